"""LightningModules: WE-PINN and the baselines."""
