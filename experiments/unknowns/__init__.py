"""Unknowns, fitted to noisy readings: by the network, and through finite volumes."""
