"""What the user gives us: settings, scripts and the files that those read.

A setting is an annotated attribute or parameter. `settings` finds it, and checks a value against
its type and its `limits`; bad input raises one of the `errors`. `scripts` runs a user's Python file
with its own neighbours, while `reads` notes each file that it looks at. Those notes tell when a
stored result is stale, and let `mirror` lay the same files out elsewhere, for a cluster or a rerun.
"""
