"""Error against time, step time and memory, for five ways to solve the 1D cases."""
