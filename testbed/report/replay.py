"""The data of the map that plays in a run's page. `assets/replay.js` plays it.

Each part has a budget, and together they keep the page under 10 MB. Whatever is sampled to meet
one is said so under the map.
"""

import base64
import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
from markupsafe import Markup

from testbed.collectors.causes import CAUSES
from testbed.collectors.migration import upgraded
from testbed.collectors.store import Run
from testbed.collectors.windows import trimmed
from testbed.report.labels import distinct
from testbed.report.marks import Marks
from testbed.report.page import render
from testbed.report.replay_requests import DATA, INTEREST, listed_requests
from testbed.report.scene import Area, parts, radio_ranges, station_names, view

MOST_POSITIONS = 450_000
MOST_MAP_POINTS = 150_000  # for streets, and as many again for buildings
MOST_HOPS = 120_000

_SHORTEST_STEP = 0.25  # seconds
_LONGEST_ID, _LONGEST_ON_THE_MAP = 120, 32
_ABSENT = 0xFFFF
_TALLIED = (("requests", "first_sent"), ("requests", "received"), ("frames", "time"))
_UNDELIVERED = 2  # a third kind of hop, after INTEREST and DATA


def _packed(values: Any, dtype: str) -> str:
    return base64.b64encode(np.ascontiguousarray(values, dtype=dtype).tobytes()).decode()


def _hops(run: Run) -> Iterator[Any]:
    """Rows of time, sender, receiver, kind and a hash of the name, a window at a time."""

    def ranks(rows: pd.DataFrame) -> Any:
        names = rows["name"].cat
        hashes = pd.util.hash_array(names.categories.to_numpy(object), categorize=False)
        return (hashes >> np.uint64(11))[names.codes.to_numpy()]

    for rows in run.windowed("arrivals").read(["time", "station", "sender", "kind", "name"]):
        own = rows[rows["sender"] != rows["station"]]
        kinds = np.where(own["kind"] == "data", DATA, INTEREST)
        yield np.column_stack([own["time"], own["sender"], own["station"], kinds, ranks(own)])
    columns = ["time", "end", "station", "to", "kind", "name", "outcome"]
    for rows in run.windowed("frames").read(columns):
        is_lost = (rows["to"] >= 0) & ~rows["outcome"].isin(["sent", "pending", "not_known"])
        own = trimmed(rows[is_lost & rows["kind"].isin(["interest", "data"])])
        times, kinds = own["end"].fillna(own["time"]), np.full(len(own), _UNDELIVERED)
        yield np.column_stack([times, own["station"], own["to"], kinds, ranks(own)])


class _Replay:
    def __init__(self, run: Run, area: Area, panes: int) -> None:
        self.run, self.panes = run, panes
        self.trace = run.trace()
        self.view = xmin, ymin, xmax, ymax = area
        # Places are 16-bit numbers on a square three times the view, which leaves room to zoom out.
        self.unit = 3 * max(xmax - xmin, ymax - ymin) / (_ABSENT - 1)
        self.origin = np.array([xmin + xmax, ymin + ymax]) / 2 - self.unit * (_ABSENT - 1) / 2
        self.notes: list[str] = []
        self.marks = Marks(run, self.on_grid)

    def data(self) -> dict[str, Any]:
        run, ids = self.run, station_names(self.run)
        data: dict[str, Any] = {
            "ids": list(map(distinct(ids, _LONGEST_ID).get, ids)),
            "labels": list(map(distinct(ids, _LONGEST_ON_THE_MAP).get, ids)),
            "parts": parts(run).tolist(),
            "ranges": radio_ranges(run),
            "wires": run.table("wires")[["one", "other"]].to_numpy().tolist(),
            "origin": self.origin.tolist(),
            "unit": self.unit,
            "view": self.view,
            "causes": [[key, *cause] for key, cause in CAUSES.items()],
            **self.movement(),
            "streets": self.outlines("streets"),
            "buildings": self.outlines("buildings"),
            "packets": self.packets(),
            "requests": self.requests(),
            "shapes": self.marks.shapes,
            "standing": self.marks.standing,
        }
        if self.panes > 1:
            data["tallies"] = self.tallies(np.linspace(0, data["end"], data["steps"] + 1))
        if not self.marks.are_all_kept:
            self.notes.append("The strategy's marks are too many: only the first are drawn.")
        return data

    def tallies(self, times: Any) -> list[list[int]]:
        """The requests made, those satisfied and the radio frames, up to each of some times."""
        counts = []
        for table, column in _TALLIED:
            own = np.zeros(len(times), dtype=np.int64)
            for rows in self.run.windowed(table).read([column]):
                own += np.sort(rows[column].dropna()).searchsorted(times, side="right")
            counts.append(own.tolist())
        return counts

    def on_grid(self, points: Any) -> Any:
        return np.clip(np.rint((points - self.origin) / self.unit), 0, _ABSENT - 1)

    def movement(self) -> dict[str, Any]:
        end, count = max(self.run.summary["ran_until"], 1e-3), len(self.trace.ids)
        steps = max(1, min(math.ceil(end / _SHORTEST_STEP), MOST_POSITIONS // count - 1, 2000))
        places = np.empty((steps + 1, count, 2), dtype=np.uint16)
        for number, time in enumerate(np.linspace(0, end, steps + 1)):
            x, y, present = self.trace.positions(time)
            places[number] = np.where(present[:, None], self.on_grid(np.c_[x, y]), _ABSENT)
        self.notes.append(f"Positions are sampled every {end / steps:.3g} s.")
        return {"end": end, "steps": steps, "places": _packed(places, "<u2")}

    def outlines(self, table: str) -> dict[str, str]:
        """The streets or buildings, the nearest to the middle first if there are too many."""
        points = self.run.table(table)
        shape = points.iloc[:, 0].to_numpy()
        places = self.on_grid(points[["x", "y"]].to_numpy())
        away = pd.Series(np.abs(places - _ABSENT // 2).max(axis=1)).groupby(shape)
        nearest = away.transform("min").to_numpy()
        kept = nearest < _ABSENT // 2
        if kept.sum() > MOST_MAP_POINTS:
            kept = nearest < np.sort(nearest)[MOST_MAP_POINTS]
            self.notes.append(f"Only the {table} nearest the middle are drawn.")
        lengths = np.unique(shape[kept], return_counts=True)[1]
        return {"lengths": _packed(lengths, "<u4"), "places": _packed(places[kept], "<u2")}

    def packets(self) -> dict[str, str]:
        """Hops that a forwarder accepted, and unicasts that never arrived."""
        # Whole names, in the order of their hashes, so that a flood is drawn whole or not at all.
        hops, count, worst = np.empty((0, 5)), 0, np.inf
        for more in _hops(self.run):
            count += len(more)
            hops = np.r_[hops, more[more[:, 4] < worst]]
            if len(hops) > MOST_HOPS:
                hops = hops[np.argsort(hops[:, 4], kind="stable")[: MOST_HOPS + 1]]
                hops, worst = hops[:-1], hops[-1, 4]
        if count > MOST_HOPS:
            whole = hops[hops[:, 4] < worst]
            hops = whole if len(whole) > MOST_HOPS // 2 else hops
            self.notes.append(
                f"Packets are sampled by name: {len(hops):,} of {count:,} hops are drawn."
            )
        hops = hops[np.argsort(hops[:, 0], kind="stable")]
        return {"times": _packed(hops[:, 0], "<f4"), "hops": _packed(hops[:, 1:4], "<u2")}

    def requests(self) -> list[dict[str, Any]]:
        listed, count = listed_requests(self.run, self.marks), len(self.run.windowed("requests"))
        if len(listed) < count:
            self.notes.append(
                f"A sample of {len(listed):,} of the {count:,} requests can be picked, "
                "with examples of each cause."
            )
        return listed


def replay(run: Run) -> Markup:
    """The map that plays, as part of a page."""
    return side_by_side({run.scenario["strategy"]: run})


def map_data(run: Run) -> dict[str, Any]:
    """What `assets/map.js` draws a run from."""
    return _Replay(run, view(run.trace()), 1).data()


def side_by_side(runs: Mapping[str, Run], remark: str = "") -> Markup:
    """A map for each of some runs of one scenario, under its title. They play on one clock."""
    trace = next(iter(runs.values())).trace()
    made = [_Replay(upgraded(run), view(trace), len(runs)) for run in runs.values()]
    every = [each.data() | {"title": title} for title, each in zip(runs, made, strict=True)]
    first, *others = every
    # The streets and the movement are usually the same, and are then in the page once.
    own = [{key: value for key, value in data.items() if value != first[key]} for data in others]
    notes = dict.fromkeys(
        note if all(note in other.notes for other in made) else f"{title}: {note}"
        for title, each in zip(runs, made, strict=True)
        for note in each.notes
    )
    return render(
        "replay.html",
        data=first | {"others": own},
        titles=list(runs),
        end=max(data["end"] for data in every),
        has_shapes=any(data["shapes"] for data in every),
        notes=" ".join([remark, *notes]).strip(),
        credit=made[0].run.scenario.get("credit"),
    )
