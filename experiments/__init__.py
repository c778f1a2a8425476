"""The papers' evaluations. Each folder with an `experiment.toml` is a task: docs/experiments.md.

Its TOML files declare sweeps, figures and claims, and name the functions beside them: `prepare`
edits the sweeps, `measures` reduces each run to numbers, and `exhibits` draws what TOML cannot.
"""

import testbed  # noqa: F401 (so that a folder of the user's with this name can be imported too)
