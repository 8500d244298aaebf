"""The conditions on the sides of a domain."""
