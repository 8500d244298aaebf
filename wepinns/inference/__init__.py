"""What the measurements say of the unknowns, given a network for all of their values."""
