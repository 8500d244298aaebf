"""The paper's studies and the benchmarks, each one command."""
