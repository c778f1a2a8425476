"""A path that docs/api.md promises. The code is in `testbed.papers`."""
