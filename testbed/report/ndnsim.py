"""A run in the layouts of ndnSIM's tracers, for plot scripts that exist. See docs/reports.md.

Only what the run recorded is written: a type of row that it cannot tell is left out, not zeroed.
"""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import quote

import numpy as np
import pandas as pd
import pyarrow
import pyarrow.csv

from mobility.trace import Flags, Floats
from testbed.collectors.store import Run
from testbed.ndn.link import MTU

FOLDER = "ndnsim"
FILES = ("app-delays-trace.txt", "rate-trace.txt", "cs-trace.txt")

_MOST_STATION_PERIODS = 100_000
_NEWEST_WEIGHT = 0.8  # of ndnSIM's moving average
_APP, _RADIO, _WIRE = (256, "appFace://"), (257, "netdev://radio"), (258, "netdev://wire")
_ALL = (-1, "all")
_PLURALS = {"interest": "Interests", "data": "Data"}


class _Flow(NamedTuple):
    """The packets of one type on one kind of face, and the stations that have such a face."""

    face: tuple[int, str]
    type: str
    packets: pd.DataFrame  # time, station, and size if they have one
    has_face: Flags


def export(run: Run, folder: Path) -> None:
    (folder / FOLDER).mkdir(exist_ok=True)
    for name, table in zip(FILES, (app_delays(run), rates(run), content_store(run)), strict=True):
        layout = pyarrow.csv.WriteOptions(
            include_header=False, delimiter="\t", quoting_style="none"
        )
        with (folder / FOLDER / name).open("wb") as file:
            file.write("\t".join(table.columns).encode() + b"\n")
            pyarrow.csv.write_csv(pyarrow.Table.from_pandas(table, None, False), file, layout)


def period(run: Run) -> int:
    """Seconds between rows: 1, or as few more as keep the files to some tens of megabytes."""
    cells = len(run.table("stations")) * run.summary["ran_until"]
    return max(1, math.ceil(cells / _MOST_STATION_PERIODS))


def _nodes(run: Run, stations: Any) -> Any:
    """Station ids as single words that neither R nor a spreadsheet reads anything into."""
    words = [quote(id, safe="", errors="replace") or "%" for id in run.table("stations")["id"]]
    words = ["%2D" + word[1:] if word[0] == "-" else word for word in words]
    return pd.array(words, dtype="str").take(np.asarray(stations))


def app_delays(run: Run) -> pd.DataFrame:
    requests = run.table("requests")
    done = requests[requests["satisfied"]].sort_values("received", kind="stable")
    last = done["name"].astype("str").str.extract(r"[/=](\d{1,18})$", expand=False)
    delays = done[["latency_ms", "response_ms"]].to_numpy().ravel()
    tries = np.column_stack([np.ones(len(done), np.int64), done["attempts"]]).ravel()
    return pd.DataFrame(
        {
            "Time": done["received"].to_numpy().round(9).repeat(2),
            "Node": _nodes(run, done["station"].repeat(2)),
            "AppId": done["consumer"].to_numpy().repeat(2),
            "SeqNo": last.fillna(done["request"].astype("str")).to_numpy(np.int64).repeat(2),
            "Type": np.tile(["LastDelay", "FullDelay"], len(done)),
            "DelayS": (delays / 1000).round(9),
            "DelayUS": (delays * 1000).round(3),
            "RetxCount": tries,
            "HopCount": done["hops"].to_numpy(np.int64).repeat(2),
        }
    )


def _by_period(run: Run, events: pd.DataFrame, weights: Any = None) -> Floats:
    """Sums with a row for each period and a column for each station."""
    step = period(run)
    shape = (max(1, math.ceil(run.summary["ran_until"] / step)), len(run.table("stations")))
    row = np.clip(events["time"].to_numpy() // step, 0, shape[0] - 1).astype(np.int64)
    cells = row * shape[1] + events["station"].to_numpy()
    return np.bincount(cells, weights, shape[0] * shape[1]).reshape(shape).astype(np.float64)


def _rows(run: Run, labels: list[dict[str, Any]], kept: Flags, **values: Any) -> pd.DataFrame:
    """ndnSIM's order: by time, node and label. Values are indexed [label][period, station]."""
    periods = len(next(iter(values.values()))[0])
    time, station, label = np.nonzero(np.broadcast_to(kept.T, (periods, *kept.T.shape)))
    rows = pd.DataFrame(labels).take(label).reset_index(drop=True)
    rows.insert(0, "Time", (time + 1) * period(run))
    rows.insert(1, "Node", _nodes(run, station))
    return rows.assign(
        **{key: np.array(own)[label, time, station].round(6) for key, own in values.items()}
    )


def content_store(run: Run) -> pd.DataFrame:
    arrivals, answers = run.table("arrivals"), run.table("answers")
    if "lookup" in arrivals:
        hits = _by_period(run, arrivals, arrivals["lookup"] == "hit")
        lookups = _by_period(run, arrivals, arrivals["lookup"] != "none")
    else:  # a run of format 1
        hits = _by_period(run, answers, answers["cached"])
        lookups = _by_period(run, arrivals, arrivals["kind"] == "interest")
    labels = [{"Type": "CacheHits"}, {"Type": "CacheMisses"}]
    everyone = np.ones((2, hits.shape[1]), dtype=np.bool_)
    return _rows(run, labels, everyone, Packets=[hits, np.maximum(lookups - hits, 0)])


def rates(run: Run) -> pd.DataFrame:
    labels, has_face, packets, sizes = [], [], [], []
    # One flow at a time: together they hold a copy of every frame and arrival.
    for flow in _flows(run):
        labels.append({"FaceId": flow.face[0], "FaceDescr": flow.face[1], "Type": flow.type})
        has_face.append(flow.has_face)
        packets.append(_by_period(run, flow.packets))
        size = flow.packets.get("size", np.zeros(len(flow.packets)))
        sizes.append(_by_period(run, flow.packets, size))
    counts, kilobytes = np.array(packets), np.array(sizes) / 1024
    return _rows(
        run,
        labels,
        np.array(has_face),
        Packets=_smoothed(counts / period(run)),
        Kilobytes=_smoothed(kilobytes / period(run)),
        PacketRaw=counts,
        KilobytesRaw=kilobytes,
    )


def _smoothed(per_second: Floats) -> Floats:
    averages = _NEWEST_WEIGHT * per_second
    for row in range(1, averages.shape[1]):
        averages[:, row] += (1 - _NEWEST_WEIGHT) * averages[:, row - 1]
    return averages


def _packets(frames: pd.DataFrame, kind: str) -> pd.DataFrame:
    """The frames of one kind, with the fragments of a packet joined."""
    own = frames.loc[frames["kind"] == kind, ["time", "station", "link", "to", "name", "size"]]
    if not (own["size"] == MTU).any():
        return own
    own = own.sort_values("station", kind="stable")
    keys = own[["station", "link", "to"]].assign(name=own["name"].cat.codes)
    starts = np.flatnonzero((keys != keys.shift()).any(axis=1) | (own["size"].shift() != MTU))
    return own.take(starts).assign(size=np.add.reduceat(own["size"].to_numpy(np.int64), starts))


def _flows(run: Run) -> Iterator[_Flow]:
    stations, arrivals, answers = map(run.table, ("stations", "arrivals", "answers"))
    requests, interests = run.table("requests"), run.table("interests")
    ends, count = run.table("wires")[["one", "other"]].to_numpy(np.int64), len(stations)
    has_radio = stations["radios"].to_numpy() > 0
    has_wire = np.isin(np.arange(count), ends)
    is_local = (arrivals["sender"] == arrivals["station"]).to_numpy()
    has_app = np.isin(np.arange(count), run.table("applications")["station"])
    has_app[arrivals["station"][is_local]] = True
    by_wire = np.isin(
        arrivals["sender"].to_numpy(np.int64) * count + arrivals["station"].to_numpy(),
        np.concatenate([ends, ends[:, ::-1]]) @ [count, 1],
    )
    received = requests[requests["satisfied"]].rename(columns={"received": "time"})
    produced = arrivals[is_local & (arrivals["kind"] == "data")]

    for kind, plural in _PLURALS.items():
        aired, wired = _packets(run.table("frames"), kind), _packets(run.table("wired"), kind)
        sizes = _mean_sizes(aired).combine_first(_mean_sizes(wired))
        is_kind = (arrivals["kind"] == kind).to_numpy()
        to_app = produced if kind == "interest" else received
        for face, has_face, came, went in (
            (_APP, has_app, is_local, _sized(to_app, sizes)),
            (_RADIO, has_radio, ~is_local & ~by_wire, aired),
            (_WIRE, has_wire, by_wire, wired),
        ):
            yield _Flow(face, f"In{plural}", _sized(arrivals[is_kind & came], sizes), has_face)
            yield _Flow(face, f"Out{plural}", went, has_face)

    sent = interests.assign(time=interests["time"] + interests["lifetime"])
    key = ["station", "consumer", "request", "attempt"]
    answered = pd.MultiIndex.from_frame(received.assign(attempt=received["attempts"] - 1)[key])
    in_vain = ~pd.MultiIndex.from_frame(sent[key]).isin(answered)
    expired = sent[in_vain & (sent["time"] <= run.summary["ran_until"] + 1e-6)]
    yield _Flow(_APP, "InSatisfiedInterests", received, has_app)
    yield _Flow(_APP, "InTimedOutInterests", expired, has_app)
    # A producer's answer is in both tables.
    where = ["time", "station"]
    relayed = arrivals.loc[~is_local & (arrivals["kind"] == "data"), where]
    satisfied = pd.concat([relayed, answers[where]], ignore_index=True)
    yield _Flow(_ALL, "SatisfiedInterests", satisfied, np.ones(count, dtype=np.bool_))


def _mean_sizes(packets: pd.DataFrame) -> "pd.Series[float]":
    sizes = packets.groupby("name", observed=True)["size"].mean()
    return sizes.set_axis(sizes.index.astype("str"))


def _sized(events: pd.DataFrame, sizes: "pd.Series[float]") -> pd.DataFrame:
    """What arrives is not recorded with a size, so it gets that of its name on the links."""
    names = events["name"].cat
    by_code = sizes.reindex(names.categories).fillna(0).to_numpy()
    return events[["time", "station"]].assign(size=by_code[names.codes])
