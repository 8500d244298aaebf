"""Sampling, optimising, checkpointing and logging: one run from its parts to its folder."""
