"""Forwarding strategies. Each public module is one, under its own name.

It defines one subclass of `testbed.Strategy`, of which each station gets an instance, and uses only
the public interface. Modules with an underscore hold what several share, and their looks.
"""

import testbed  # noqa: F401 (so that a folder of the user's with this name can be imported too)
