"""Conservation laws: flux, entropy pair and wave speeds, as pure tensor functions."""
