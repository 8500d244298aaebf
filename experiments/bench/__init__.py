"""Error against time, step time and memory, for several ways to solve the 1D cases."""
