"""Benchmarks: each bench_NAME.py measures its ratios in one run."""
