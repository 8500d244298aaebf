"""A law on a domain with its initial and boundary data, in the user's units."""
