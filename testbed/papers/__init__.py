"""A paper's experiment: its sweeps, its figures and tables, and verdicts on its claims.

An `experiment` is a folder of TOML files, which the `registry` finds. `running` tries its `claims`
and `exhibits` on runs that are still pending, so that a mistake shows at once, and then makes its
sweeps. Everything after that reads the stored `results` alone: `rules` judge confidence intervals
against each claim's bounds, `page` writes the report, and `export` copies its small files.
"""
