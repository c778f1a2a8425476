"""Scenarios. Each public module is one, under its own name.

Its `build` returns a `Scenario`, and the parameters of `build` are its settings. Modules with an
underscore hold what several share, and what serves the topologies of one paper.
"""

import testbed  # noqa: F401 (so that a folder of the user's with this name can be imported too)
