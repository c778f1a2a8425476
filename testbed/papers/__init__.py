"""A paper's evaluation: its sweeps, figures and claims. See docs/experiments.md."""
