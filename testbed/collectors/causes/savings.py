"""The hops that content stores saved: those to the nearest producer, less those that Data made.

Here a wire is a hop too. Data counts only its radio hops, so its wires are found in `arrivals`.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from mobility.trace import Floats, Indices
from testbed.collectors.causes.excerpts import Excerpts, batch_size
from testbed.collectors.causes.fates import Surroundings
from testbed.collectors.causes.journeys import Index
from testbed.collectors.store import Run
from testbed.collectors.windows import joined
from testbed.engine.records import NO_FRAME, NOBODY

_HEAD_START = 5.0  # seconds before a request in which its Data may have set out, for another


def with_hops_saved(
    around: Surroundings, windows: Iterator[pd.DataFrame]
) -> Iterator[pd.DataFrame]:
    """Requests with `hops_saved`, which is missing if one failed or had no path to a producer."""
    run, size = around.run, batch_size(around.run)
    for rows in windows:
        saved = np.where(rows["satisfied"], 0.0, np.nan)
        cached = np.flatnonzero(rows["cached"])
        for start in range(0, len(cached), size):
            batch = cached[start : start + size]
            own = rows.take(batch)
            saved[batch] = _to_a_producer(around, own) - own["hops"] - _wires_crossed(run, own)
        yield rows.assign(hops_saved=saved)


def _to_a_producer(around: Surroundings, requests: pd.DataFrame) -> Floats:
    """One graph stands for each second, or there would be one for each request."""
    times, stations = requests["received"].to_numpy(), requests["station"].to_numpy()
    sources = around.sources.of(requests.assign(time=times, destination=NOBODY))
    groups: dict[tuple[float, tuple[int, ...]], list[int]] = {}
    for place, key in enumerate(zip(times.round().tolist(), sources, strict=True)):
        groups.setdefault(key, []).append(place)
    hops = np.empty(len(requests))
    for (time, own), places in sorted(groups.items()):
        hops[places] = around.network.hops_to(own, time)[stations[places]]
    return np.where(np.isfinite(hops), hops, np.nan)


def _wires_crossed(run: Run, requests: pd.DataFrame) -> Indices:
    """Follows each request's Data back, all at once, until a station that answered."""
    wires = np.zeros(len(requests), dtype=np.int64)
    if not len(run.windowed("wired")):
        return wires
    waits = requests.assign(time=requests["first_sent"], deadline=requests["received"])
    excerpts, count = Excerpts(run, waits), len(run.table("stations"))
    columns = ["time", "station", "name"]
    came = excerpts.of("arrivals", [*columns, "sender", "frame", "kind"], _HEAD_START)
    came = came[came["kind"] == "data"].drop(columns="kind")
    wired = excerpts.of("wired", [*columns, "frame"], _HEAD_START)
    answers = excerpts.of("answers", columns, _HEAD_START)
    answers = answers.assign(sender=answers["station"], frame=NO_FRAME)
    events = joined([came, answers]).sort_values("time", kind="stable", ignore_index=True)
    when, sender = events["time"].to_numpy(), events["sender"].to_numpy()
    sent = pd.Index(wired["frame"]).get_indexer(pd.Index(events["frame"]))
    left_at = np.append(wired["time"].to_numpy(), np.nan)[sent]  # for those that came by wire
    is_an_arrival = sender != events["station"].to_numpy()
    indexes = [Index(own, excerpts.names, count) for own in (events[is_an_arrival], events)]
    rows_of = [np.flatnonzero(is_an_arrival)[indexes[0].rows], indexes[1].rows]

    going = np.arange(len(requests))
    names = excerpts.names.get_indexer(pd.Index(requests["name"].astype("str"))) * count
    station, time, radio_hops = (
        requests[key].to_numpy(copy=True) for key in ("station", "received", "hops")
    )
    for _ in range(count):
        key, row = names[going] + station[going], np.full(len(going), -1)
        # While radio hops are left to explain, an answer on the way was someone else's.
        for index, own, uses in zip(indexes, rows_of, (True, False), strict=True):
            first, after = index.place(key, -1.0), index.place(key, np.nextafter(time[going], 1e99))
            is_found = ((radio_hops[going] > 0) == uses) & (after > first)
            row[is_found] = own[after[is_found] - 1]
        going, row = going[row >= 0], row[row >= 0]
        by_wire = ~np.isnan(left_at[row])
        goes_on = by_wire | (radio_hops[going] > 0)
        going, row, by_wire = going[goes_on], row[goes_on], by_wire[goes_on]
        if not len(going):
            break
        wires[going] += by_wire
        radio_hops[going] -= ~by_wire
        station[going], time[going] = sender[row], np.where(by_wire, left_at[row], when[row])
    return wires
