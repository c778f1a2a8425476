"""From what stations recorded to tables, metrics, causes and the stored run.

Collectors only listen. A table of events may not fit in memory, so it is a `WindowedTable`, which
gives its rows some tens of thousands at a time: from the run's spool at first, and from Parquet
once the run has been opened again. `tabulation` makes the tables, and `requests` joins Interests to
their Data. `metrics` and `causes` go through the windows, and keep only sums and what is still
open. `store` has the `Run` and its folder, and `migration` all that format 1 did in another way.
"""
