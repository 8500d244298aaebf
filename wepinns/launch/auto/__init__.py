"""What takes the place of `auto` in a config: the model, the strategy and the optimiser."""
