"""The traffic's results, in a run whose SUMO was live: the table `trips`, and its means."""

from collections.abc import Collection, Sequence

import pandas as pd

from mobility.sumo.trips import Trip
from testbed.collectors.metrics import Metrics
from testbed.collectors.store import Run

_MEANS = ("travel_time_s", "time_lost_s", "stops", "co2_g")


def trips_table(trips: Sequence[Trip]) -> pd.DataFrame:
    """A row for each vehicle that was a station."""
    table = pd.DataFrame(list(trips), columns=Trip._fields, dtype="float64")
    return table.astype({"station": "int32", "stops": "int32"})


def counted_trips(run: Run, stations: Collection[int] | None = None) -> pd.DataFrame:
    """Those of some stations, or of all, that had not ended before `metrics.start`."""
    trips = run.table("trips")
    trips = trips[~(trips["arrival"] < run.warm_up)]
    return trips if stations is None else trips[trips["station"].isin(stations)]


def trip_metrics(run: Run, stations: Collection[int] | None = None) -> Metrics:
    """The means of those trips. One that is still under way counts as far as it has come.

    To leave it out would make a jam look quick.
    """
    if "trips" not in run.summary["tables"]:
        return {}
    trips = counted_trips(run, stations)
    means = {key: trips[key].mean() for key in _MEANS}
    means["arrived_share"] = trips["arrival"].notna().mean()
    return {key: None if pd.isna(mean) else float(mean) for key, mean in means.items()}
