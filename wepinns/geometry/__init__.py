"""Boxes, and the shapes of bodies."""
