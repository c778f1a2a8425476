"""A run's metrics, split by its stations' tags."""

import pandas as pd

from testbed.collectors.causes import CAUSES
from testbed.collectors.metrics import METRICS
from testbed.collectors.store import Run
from testbed.report.page import Section
from testbed.report.tables import Table

MEANING = (
    "A request belongs to the station that made it, and a frame to the station that sent it. "
    "A station with several tags counts under each, and one with none is untagged."
)


def tags_section(run: Run) -> list[Section]:
    """A table with a column for each tag, or nothing if no station has one."""
    if not run.by_tag:
        return []
    parts = [run.summary, *run.by_tag.values()]
    rows = [
        [metric.title + f" ({metric.unit})" * bool(metric.unit), *(own.get(key) for own in parts)]
        for key, metric in METRICS.items()
        if any(own.get(key) is not None for own in parts[1:])
    ]
    rows += [
        [f"Requests lost: {CAUSES[key].title.lower()}", *(own["causes"][key] for own in parts)]
        for key, count in run.summary["causes"].items()
        if count
    ]
    rows += [
        [f"{key}, {each}", *(own["measures"].get(key, {}).get(each) for own in parts)]
        for key in run.measures
        for each in ("sum", "mean")
    ]
    frame = pd.DataFrame(rows, columns=["Metric", "All stations", *run.by_tag], dtype=object)
    return [Section("By tag", [Table("by-tag", "Metrics by tag", frame)], MEANING)]
