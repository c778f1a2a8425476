"""The groups of stations by which metrics are split: one for each tag, and one for the rest."""

from collections.abc import Sequence

import pandas as pd

UNTAGGED = "untagged"
MOST_TAGS = 20


def tags_table(tags: Sequence[Sequence[str]]) -> pd.DataFrame:
    """A row for each tag of each station, given in the order of their addresses."""
    rows = [(station, tag) for station, own in enumerate(tags) for tag in dict.fromkeys(own)]
    return pd.DataFrame(rows, columns=["station", "tag"]).astype({"station": "int32", "tag": "str"})


def stations_by_tag(tags: pd.DataFrame, stations: int) -> dict[str, list[int]]:
    """The addresses that have each tag. Those with none are `untagged`, if there are any."""
    groups = {str(tag): own.tolist() for tag, own in tags.groupby("tag")["station"]}
    if rest := sorted(set(range(stations)) - set(tags["station"])):
        groups[UNTAGGED] = [*groups.get(UNTAGGED, ()), *rest]
    return groups
