"""The checkout's error and time beside those of a release, over the whole gallery."""
