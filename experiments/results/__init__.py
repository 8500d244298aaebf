"""The manual's table of results and its pictures, from one commit."""
