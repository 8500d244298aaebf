"""The bodies in a 2D flow, and their conditions."""
