"""What `make docs` adds to the pages in docs/. It is no part of the installed package."""
