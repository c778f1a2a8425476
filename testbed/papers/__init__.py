"""A paper's experiment: its sweeps, its figures and tables, and verdicts on its claims.

An `experiment` is a folder of TOML files, which the `registry` finds. `running` tries its `claims`
and `exhibits` on runs that are still pending, so that a mistake shows at once, and then makes its
sweeps. Everything after that reads the stored `results` alone. `rules` hold `quantities` against
each claim's bounds, `verdicts` combines what they find, and `summary` puts that in words. `page`
writes the report, and `export` copies its small files. At the realtime scale `agreement` takes
the place of the claims.
"""
