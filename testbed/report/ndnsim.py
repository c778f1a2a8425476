"""A run in the layouts of ndnSIM's tracers, for plot scripts that exist. See docs/reports.md.

Only what the run recorded is written: a type of row that it cannot tell is left out, not zeroed.
"""

import math
from collections.abc import Iterator
from itertools import chain, pairwise
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import quote

import numpy as np
import pandas as pd
import pyarrow
import pyarrow.csv

from mobility.trace import Flags
from testbed.collectors.equipment import point_to_point
from testbed.collectors.requests import in_order_of_arrival
from testbed.collectors.store import Run
from testbed.collectors.windows import side_by_side
from testbed.ndn.link import MTU

FOLDER = "ndnsim"
FILES = ("app-delays-trace.txt", "rate-trace.txt", "cs-trace.txt")

_MOST_STATION_PERIODS = 100_000
_ROWS_AT_A_TIME = 20_000
_NAMES_REMEMBERED = 20_000
_NEWEST_WEIGHT = 0.8  # of ndnSIM's moving average
_APP, _RADIO, _WIRE = (256, "appFace://"), (257, "netdev://radio"), (258, "netdev://wire")
_ALL = (-1, "all")
_PLURALS = {"interest": "Interests", "data": "Data"}


class _Flow(NamedTuple):
    """Some packets of one type on one kind of face."""

    face: tuple[int, str]
    type: str
    packets: pd.DataFrame  # time, station, and if they have a size: that, and `starts_packet`


def export(run: Run, folder: Path) -> None:
    """Write the three traces into a run's folder."""
    (folder / FOLDER).mkdir(exist_ok=True)
    layout = pyarrow.csv.WriteOptions(include_header=False, delimiter="\t", quoting_style="none")
    for name, trace in zip(FILES, (app_delays, rates, content_store), strict=True):
        with (folder / FOLDER / name).open("wb") as file:
            for number, rows in enumerate(trace(run)):
                if not number:
                    file.write("\t".join(rows.columns).encode() + b"\n")
                part = pyarrow.Table.from_pandas(rows, None, False, nthreads=1)
                pyarrow.csv.write_csv(part, file, layout)


def period(run: Run) -> int:
    """Seconds between rows: 1, or as few more as keep the files to some tens of megabytes."""
    cells = len(run.table("stations")) * run.summary["ran_until"]
    return max(1, math.ceil(cells / _MOST_STATION_PERIODS))


def _nodes(run: Run) -> Any:
    """Station ids as single words that neither R nor a spreadsheet reads anything into."""
    words = [quote(id, safe="", errors="replace") or "%" for id in run.table("stations")["id"]]
    words = ["%2D" + word[1:] if word[0] == "-" else word for word in words]
    return pd.array(words, dtype="str")


def app_delays(run: Run) -> Iterator[pd.DataFrame]:
    """The rows of `AppDelayTracer`, some at a time."""
    nodes = _nodes(run)
    for done in in_order_of_arrival(run.windowed("requests")):
        for start in range(0, len(done) or 1, _ROWS_AT_A_TIME // 2):
            yield _delays(done.iloc[start : start + _ROWS_AT_A_TIME // 2], nodes)


def _delays(done: pd.DataFrame, nodes: Any) -> pd.DataFrame:
    last = done["name"].astype("str").str.extract(r"[/=](\d{1,18})$", expand=False)
    delays = done[["latency_ms", "response_ms"]].to_numpy().ravel()
    tries = np.column_stack([np.ones(len(done), np.int64), done["attempts"]]).ravel()
    return pd.DataFrame(
        {
            "Time": done["received"].to_numpy().round(9).repeat(2),
            "Node": nodes.take(done["station"].to_numpy().repeat(2)),
            "AppId": done["consumer"].to_numpy().repeat(2),
            "SeqNo": last.fillna(done["request"].astype("str")).to_numpy(np.int64).repeat(2),
            "Type": np.tile(["LastDelay", "FullDelay"], len(done)),
            "DelayS": (delays / 1000).round(9),
            "DelayUS": (delays * 1000).round(3),
            "RetxCount": tries,
            "HopCount": done["hops"].to_numpy(np.int64).repeat(2),
        }
    )


class _Tally:
    """Sums with a row for each period and a column for each of some stations."""

    def __init__(self, run: Run, kept: Flags) -> None:
        self.kept, self._step, self._columns = kept, period(run), kept.cumsum() - 1
        periods = max(1, math.ceil(run.summary["ran_until"] / self._step))
        self.sums = np.zeros((periods, kept.sum()))

    def add(self, events: pd.DataFrame, weights: Any = 1.0) -> None:
        stations = events["station"].to_numpy()
        rows = np.minimum(events["time"].to_numpy() / self._step, len(self.sums) - 1)
        cells = rows.astype(np.int64) * self.sums.shape[1] + self._columns[stations]
        own, weights = self.kept[stations], np.broadcast_to(weights, len(events))
        np.add.at(self.sums.reshape(-1), cells[own], weights[own].astype(np.float64))


def _rows(run: Run, labels: list[dict[str, Any]], **values: list[_Tally]) -> Iterator[pd.DataFrame]:
    """ndnSIM's order: by time, node and label. Each value has a tally for each label."""
    first, nodes = next(iter(values.values())), _nodes(run)
    label, station = np.nonzero([tally.kept for tally in first])
    order, periods = np.argsort(station, kind="stable"), len(first[0].sums)
    step = max(1, _ROWS_AT_A_TIME // max(1, len(order)))
    for start in range(0, periods, step):
        times = np.arange(start, min(start + step, periods))
        rows = pd.DataFrame(labels).take(np.tile(label[order], len(times))).reset_index(drop=True)
        rows.insert(0, "Time", (times.repeat(len(order)) + 1) * period(run))
        rows.insert(1, "Node", nodes.take(np.tile(station[order], len(times))))
        for key, tallies in values.items():
            rows[key] = np.hstack([tally.sums[times] for tally in tallies])[:, order].ravel()
        yield rows


def content_store(run: Run) -> Iterator[pd.DataFrame]:
    """The rows of `CsTracer`, some at a time."""
    everyone = np.ones(len(run.table("stations")), dtype=np.bool_)
    hits, misses = _Tally(run, everyone), _Tally(run, everyone)
    for arrivals in run.windowed("arrivals").read(["time", "station", "lookup"]):
        hits.add(arrivals, arrivals["lookup"] == "hit")
        misses.add(arrivals, arrivals["lookup"] == "miss")
    return _rows(run, [{"Type": "CacheHits"}, {"Type": "CacheMisses"}], Packets=[hits, misses])


def rates(run: Run) -> Iterator[pd.DataFrame]:
    """The rows of `L3RateTracer`, some at a time."""
    faces = _faces(run)
    packets: dict[tuple[tuple[int, str], str], _Tally] = {}
    kilobytes = packets.copy()
    for face, type, events in _flows(run):
        if (face, type) not in packets:
            packets[face, type], kilobytes[face, type] = (_Tally(run, faces[face]) for _ in "pk")
        packets[face, type].add(events, events.get("starts_packet", 1.0))
        if "size" in events:
            kilobytes[face, type].add(events, events["size"].to_numpy() / 1024)
    labels = [{"FaceId": id, "FaceDescr": words, "Type": type} for (id, words), type in packets]
    raw = {"PacketRaw": list(packets.values()), "KilobytesRaw": list(kilobytes.values())}
    step, width = period(run), sum(tally.kept.sum() for tally in packets.values())
    averages = np.zeros((width, 2))
    for rows in _rows(run, labels, **raw):
        smoothed = _NEWEST_WEIGHT * (rows[list(raw)].to_numpy().reshape(-1, width, 2) / step)
        for own in smoothed:
            own += (1 - _NEWEST_WEIGHT) * averages
            averages = own
        for place, name in enumerate(("Packets", "Kilobytes")):
            rows.insert(len(rows.columns) - 2, name, smoothed[:, :, place].ravel())
        yield rows.round(6)


def _faces(run: Run) -> dict[tuple[int, str], Flags]:
    """For each kind of face, which stations have one."""
    stations = run.table("stations")
    addresses = np.arange(len(stations))
    has_app = np.isin(addresses, run.table("applications")["station"])
    for arrivals in run.windowed("arrivals").read(["station", "sender"]):
        has_app[arrivals["station"][arrivals["sender"] == arrivals["station"]]] = True
    return {
        _APP: has_app,
        _RADIO: stations["radios"].to_numpy() > 0,
        _WIRE: np.isin(addresses, point_to_point(run)[["one", "other"]]),
        _ALL: np.ones(len(stations), dtype=np.bool_),
    }


def _with_starts(frames: pd.DataFrame) -> pd.DataFrame:
    """A frame starts a packet, unless it goes on from a full one with the id before its own."""
    starts = np.ones(len(frames), dtype=np.bool_)
    if len(full := np.flatnonzero(frames["size"] == MTU)):
        after = pd.Index(frames["frame"]).get_indexer(
            pd.Index(frames["frame"].to_numpy()[full] + 1)
        )
        full, after = full[after >= 0], after[after >= 0]
        same = [frames[key].to_numpy() for key in ("time", "link", "to")]
        same += [frames[key].cat.codes.to_numpy() for key in ("kind", "name")]
        starts[after[np.all([own[full] == own[after] for own in same], axis=0)]] = False
    return frames.assign(starts_packet=starts)


def _stretches(run: Run) -> Iterator[dict[str, Any]]:
    """The events of one stretch of time after another, with the `sizes` of the names of late."""
    frame = ["time", "station", "link", "to", "kind", "name", "size", "frame"]
    received = in_order_of_arrival(run.windowed("requests"), ["station", "name"])
    tables = {
        "frames": run.windowed("frames").read(frame),
        "wired": run.windowed("wired").read(frame),
        "arrivals": run.windowed("arrivals").read(["time", "station", "sender", "kind", "name"]),
        "received": (rows.rename(columns={"received": "time"}) for rows in received),
    }
    sizes: dict[str, dict[str, float]] = {kind: {} for kind in _PLURALS}

    def learnt(events: dict[str, pd.DataFrame]) -> dict[str, Any]:
        for known in sizes.values():
            for name in list(known)[:-_NAMES_REMEMBERED]:
                del known[name]
        for table in ("wired", "frames"):
            events[table] = frames = _with_starts(events[table])
            for kind, known in sizes.items():
                known |= _mean_sizes(frames[frames["kind"] == kind])
        return events | {"sizes": sizes}

    # One stretch ahead, because a packet comes from an application before it is on a link.
    for events, _ in pairwise(chain(map(learnt, side_by_side(tables)), [{}])):
        yield events


def _flows(run: Run) -> Iterator[_Flow]:
    ends, count = (
        point_to_point(run)[["one", "other"]].to_numpy(np.int64),
        len(run.table("stations")),
    )
    wired_pairs = np.concatenate([ends, ends[:, ::-1]]) @ [count, 1]
    for events in _stretches(run):
        arrivals, received = events["arrivals"], events["received"]
        senders, stations = arrivals["sender"].to_numpy(np.int64), arrivals["station"].to_numpy()
        is_local, by_wire = senders == stations, np.isin(senders * count + stations, wired_pairs)
        is_data = (arrivals["kind"] == "data").to_numpy()
        for kind, plural in _PLURALS.items():
            sized = _sized(arrivals, events["sizes"][kind])
            is_kind = (arrivals["kind"] == kind).to_numpy()
            to_app = (
                _sized(received, events["sizes"][kind])
                if kind == "data"
                else sized[is_local & is_data]
            )
            aired, wired = (events[t][events[t]["kind"] == kind] for t in ("frames", "wired"))
            for face, came, went in (
                (_APP, is_local, to_app),
                (_RADIO, ~is_local & ~by_wire, aired),
                (_WIRE, by_wire, wired),
            ):
                yield _Flow(face, f"In{plural}", sized[is_kind & came])
                yield _Flow(face, f"Out{plural}", went)
        yield _Flow(_APP, "InSatisfiedInterests", received)
        yield _Flow(_APP, "InTimedOutInterests", received.iloc[:0])  # to keep its place in the file
        # A producer's answer is in `answers` too.
        yield _Flow(_ALL, "SatisfiedInterests", arrivals[~is_local & is_data])
    for answers in run.windowed("answers").read(["time", "station"]):
        yield _Flow(_ALL, "SatisfiedInterests", answers)
    for sent in run.windowed("interests").read(["time", "station", "lifetime", "answered"]):
        ended = sent.assign(time=sent["time"] + sent["lifetime"])[~sent["answered"]]
        yield _Flow(
            _APP, "InTimedOutInterests", ended[ended["time"] <= run.summary["ran_until"] + 1e-6]
        )


def _mean_sizes(frames: pd.DataFrame) -> dict[str, float]:
    names, codes = frames["name"].cat.categories, frames["name"].cat.codes.to_numpy()
    size, packets = (np.bincount(codes, frames[key]) for key in ("size", "starts_packet"))
    seen = np.flatnonzero(packets)
    return dict(zip(names[seen].tolist(), (size[seen] / packets[seen]).tolist(), strict=True))


def _sized(events: pd.DataFrame, sizes: dict[str, float]) -> pd.DataFrame:
    """What arrives is not recorded with a size, so it gets that of its name on the links."""
    names = events["name"].cat
    by_code = np.array([sizes.get(name, 0.0) for name in names.categories.tolist()])
    return events[["time", "station"]].assign(size=by_code[names.codes.to_numpy()])
