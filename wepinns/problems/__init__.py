"""A law on a domain with its initial and boundary data, from the user's file to O(1) units."""
