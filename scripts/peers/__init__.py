"""Benchmarks of rdrsom against other solvers, and against its own targets."""
