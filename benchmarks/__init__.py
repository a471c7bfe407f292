"""Reproduces every figure in docs/benchmarks.md. Run a module with `python -m benchmarks.NAME`."""
