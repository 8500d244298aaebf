"""LightningModules: WE-PINNs, and one file for each baseline."""
