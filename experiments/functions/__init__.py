"""Unknown functions from noisy readings, by the network and through finite volumes."""
