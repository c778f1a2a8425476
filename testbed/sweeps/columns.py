"""The columns of `runs.csv` that a run's record fills, beyond its plain metrics."""

from collections.abc import Iterable, Mapping
from typing import Any

from testbed.collectors.causes import CAUSES

LOST_PREFIX = "lost_"  # opens the column that counts the requests lost to one cause
OWN_COLUMNS = ("topology", "strategy", "protocol", "seed", "status", "error", "run")
STATISTICS = ("count", "sum", "mean", "min", "max")
_NEVER_MEASURED = {"count": 0, "sum": 0.0}


def of_tag(column: str, tag: str) -> str:
    """The column that has the same for the stations with a tag, such as `isr[honest]`."""
    return f"{column}[{tag}]"


def keys_under(part: str, records: Iterable[Mapping[str, Any]]) -> list[str]:
    """The keys that any record has under `measures`, or the tags under `by_tag`."""
    return list(dict.fromkeys(key for record in records for key in record.get(part, ())))


def cause_columns(record: Mapping[str, Any]) -> dict[str, int]:
    """A record of an earlier release lacks the causes that came later."""
    counts = dict.fromkeys(CAUSES, 0) | record["causes"] if record.get("causes") else {}
    return {LOST_PREFIX + key: count for key, count in counts.items()}


def measure_columns(record: Mapping[str, Any], keys: Iterable[str]) -> dict[str, Any]:
    """What `measure()` recorded. A run that never saw an event has 0 of it, not no value."""
    if "measures" not in record:
        return {}
    absent = {} if record.get("measures_left_out") else _NEVER_MEASURED
    found = {key: record["measures"].get(key, absent) for key in keys}
    return {f"{key}.{each}": own.get(each) for key, own in found.items() for each in STATISTICS}


def tag_columns(record: Mapping[str, Any], keys: Mapping[str, list[str]]) -> dict[str, Any]:
    """Every column again for each tag. `keys` has those that its stations measured in any run."""
    return {
        of_tag(column, tag): value
        for tag, own in record.get("by_tag", {}).items()
        for part in (own["metrics"], cause_columns(own), measure_columns(own, keys[tag]))
        for column, value in part.items()
    }
