"""Benchmarks of the control step. docs/performance.md gives the commands and their results."""
