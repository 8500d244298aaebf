"""Reference solutions, exact or by finite volumes. They score a run and never train it."""
