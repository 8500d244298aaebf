"""The trial solution: input features, a multilayer perceptron and an ansatz."""
