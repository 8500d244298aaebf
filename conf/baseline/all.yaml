models: [pinn, cvpinn, cipinn]
