"""Optimisers, and the stages of a training that they take."""
