"""The papers' evaluations. Each folder with an `experiment.toml` is a task: docs/experiments.md."""
