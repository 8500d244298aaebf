"""Conservation, entropy and total variation, for any function of space and time."""
