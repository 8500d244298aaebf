models: [pinn]
