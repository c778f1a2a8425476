"""Who could reach whom, and when: by wires, in cells, and within range unless obstacles prevent it.

An Interest and its Data take a radio link in opposite directions, so a path needs it both ways.

Answers are exact for the instant asked. They are quick because one graph settles a whole stretch of
time, for every question that no station's movement in that stretch could change. With obstacles,
unequal radios or cells that does not work, so among very many stations a graph then stands for half
a second.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mobility.trace import Flags, Floats, Indices
from testbed.collectors.causes.obstacles import obstacles_of
from testbed.collectors.causes.outages import StoredOutages
from testbed.collectors.causes.sources import Sources
from testbed.collectors.causes.unequal import UnequalLinks
from testbed.collectors.equipment import point_to_point, stored_radios
from testbed.collectors.store import Run
from testbed.radio.budget import ROUNDING

# Over a stretch in which a station moves more of the range than this, one graph settles little.
_MOST_DRIFT = 0.1
_MANY_STATIONS, _COARSE_STEP = 300, 0.5
# The length of a wire where only radio hops count. All of a path's wires round to nothing.
_NEXT_TO_NOTHING = 1e-6


def _cells(run: Run) -> list[tuple[Indices, Floats]]:
    """For each cellular network with edges: its links' places after the wires, and its cells."""
    if "cells" not in run.summary["tables"]:
        return []
    networks, first = run.table("cellular")["network"].to_numpy(), len(run.windowed("wires"))
    return [
        (first + np.flatnonzero(networks == network), cells[["x", "y", "reach"]].to_numpy())
        for network, cells in run.table("cells").groupby("network")
    ]


class Connectivity:
    """The stations of a run as a graph that changes with time."""

    def __init__(self, run: Run) -> None:
        self._trace = trace = run.trace()
        self._count = len(trace.ids)
        radios = stored_radios(run)
        self._unequal = None if radios is None else UnequalLinks(run, radios)
        self._range = run.radio_range * ROUNDING if self._unequal is None else self._unequal.longest
        self._has_radio = run.table("stations")["radios"].to_numpy() > 0
        self._wires = point_to_point(run)[["one", "other"]].to_numpy(np.int64)
        self._obstacles = obstacles_of(run) if self._unequal is None else None
        self._cells = _cells(run)
        self._outages = StoredOutages(run) if "outages" in run.summary["tables"] else None
        # Whether discs of one size and all wires are the whole truth, or only a bound on it.
        self._is_plain = not (self._obstacles or self._unequal or self._cells or self._outages)
        steps = np.hypot(np.diff(trace.x, prepend=0), np.diff(trace.y, prepend=0))
        steps[trace.offsets[:-1]] = 0
        self._odometer = replace(trace, x=np.cumsum(steps))
        comes_or_goes = ~trace.onward | np.roll(~trace.onward, 1)
        comes_or_goes[trace.offsets[:-1]] = True
        self._change_times = trace.time[comes_or_goes]
        self._change_stations = trace.owners[comes_or_goes]
        self._is_still = not (steps.any() or (self._change_times > 0).any() or self._outages)
        self._positions = lru_cache(maxsize=4)(trace.positions)
        self._links = lru_cache(maxsize=16)(self._links_at)
        self._hops = lru_cache(maxsize=16)(self._hops_at)

    def is_one_way(self, station: int, holders: Sources, time: float) -> bool:
        """For an Interest that reached these holders: whether unequal links left it no way back."""
        if self._unequal is None or self._unequal.are_all_alike:
            return False
        return bool(self.hops_to(holders, time)[station] == np.inf)

    def is_present(self, station: int, time: float) -> bool:
        return bool(self._positions(time)[2][station])

    def in_range(self, station: int, time: float) -> Flags:
        """Which stations hear one."""
        if self._unequal is not None:
            return self._hearers(self._unequal, station, time, in_the_open=False)
        near = self.in_disc(station, time)
        if self._obstacles is not None:
            x, y, _ = self._positions(time)
            others = np.flatnonzero(near)
            near[others] = self._obstacles.let_through(x, y, np.full(len(others), station), others)
        return near

    def in_disc(self, station: int, time: float) -> Flags:
        """Which stations are within one's disc. None are if it is off the road."""
        if self._unequal is not None:
            return self._hearers(self._unequal, station, time, in_the_open=True)
        return self._within_range(station, time)

    def _hearers(self, links: UnequalLinks, station: int, time: float, in_the_open: bool) -> Flags:
        x, y, _ = self._positions(time)
        others = np.flatnonzero(near := self._within_range(station, time))
        near[others] = links.heard(x, y, np.full(len(others), station), others, in_the_open)
        return near

    def _within_range(self, station: int, time: float) -> Flags:
        x, y, present = self._positions(time)
        able = present & self._has_radio
        near = np.hypot(x - x[station], y - y[station]) <= self._range
        if self._outages is not None:
            near &= self._outages.radios_up(station, np.arange(self._count), time)
        return np.asarray(near & able & able[station])

    def hops_to(self, sources: Sources, time: float) -> Floats:
        """Each station's fewest hops to any of the sources; infinity if there is no way."""
        if not self._is_plain and self._count > _MANY_STATIONS:
            time = math.ceil(time / _COARSE_STEP) * _COARSE_STEP
        return self._hops(sources, 0.0 if self._is_still else time, 1.0)

    def radio_hops_to(self, sources: Sources, time: float) -> Floats:
        """The same, where a wire is free."""
        return self._hops(sources, 0.0 if self._is_still else time, _NEXT_TO_NOTHING).round()

    def _hops_at(self, sources: Sources, time: float, wire_length: float) -> Floats:
        from scipy.sparse.csgraph import dijkstra

        present = self._positions(time)[2]
        starts = [source for source in sources if present[source]]
        if not starts:
            return np.full(self._count, np.inf)
        graph = self._graph(self._links(time), present, wire_length, self._covered(time))
        hops: Floats = dijkstra(graph, directed=False, indices=starts, min_only=True)
        return hops

    def _links_at(self, time: float) -> NDArray[np.int64]:
        x, y, present = self._positions(time)
        pairs = self._pairs(x, y, present, self._range)
        if self._outages is not None:
            pairs = pairs[self._outages.radios_up(pairs[:, 0], pairs[:, 1], time)]
        if self._unequal is not None:
            pairs = pairs[self._unequal.heard(x, y, pairs[:, 0], pairs[:, 1])]
            return pairs[self._unequal.heard(x, y, pairs[:, 1], pairs[:, 0])]
        if self._obstacles is None:
            return pairs
        return pairs[self._obstacles.let_through(x, y, pairs[:, 0], pairs[:, 1])]

    def _covered(self, time: float) -> Flags:
        """For each wire and cellular link, whether it is up, with its car inside some cell."""
        covered = np.ones(len(self._wires), dtype=np.bool_)
        x, y, _ = self._positions(time)
        for links, cells in self._cells:
            cars = self._wires[links, :1]
            distances = np.hypot(x[cars] - cells[:, 0], y[cars] - cells[:, 1])
            covered[links] = (distances <= cells[:, 2]).any(axis=1)
        return covered if self._outages is None else covered & self._outages.wires_up(time)

    def connects(self, times: Floats, stations: Indices, sources: Sequence[Sources]) -> Flags:
        """For each question, whether a path led from the station to a source at that time."""
        answers = self._discs_connect(times, stations, sources)
        if not self._is_plain:
            for k in np.flatnonzero(answers).tolist():
                answers[k] = self.hops_to(sources[k], float(times[k]))[stations[k]] < np.inf
        return answers

    def _discs_connect(self, times: Floats, stations: Indices, sources: Sequence[Sources]) -> Flags:
        groups = {group: number for number, group in enumerate(dict.fromkeys(sources))}
        group_of = np.array([groups[group] for group in sources], dtype=np.int64)
        members = [list(group) for group in groups]
        answers = np.zeros(len(times), dtype=np.bool_)

        def joined(asked: Indices, islands: Indices, able: Flags) -> Flags:
            found = np.zeros(len(asked), dtype=np.bool_)
            for group in np.unique(group_of[asked]):
                served = np.zeros(self._count, dtype=np.bool_)
                served[islands[members[group]][able[members[group]]]] = True
                found |= (group_of[asked] == group) & served[islands[stations[asked]]]
            return found & able[stations[asked]]

        stack = [np.argsort(times, kind="stable")]
        while stack:
            if not len(asked := stack.pop()):
                continue
            first, last = float(times[asked[0]]), float(times[asked[-1]])
            if bounds := self._bounds(first, last):
                surely, possibly = (joined(asked, *bound) for bound in bounds)
                answers[asked[surely]] = True
                asked = asked[possibly & ~surely]
            middle = (first + last) / 2
            is_early = times[asked] <= middle if middle < last else times[asked] < last
            stack += [asked[is_early], asked[~is_early]]
        return answers

    def _bounds(self, first: float, last: float) -> list[tuple[Indices, Flags]] | None:
        """Islands and presence that hold all through a stretch, then those that might at all."""
        middle = (first + last) / 2
        x, y, present = self._positions(middle)
        if first == last:
            return [(self._islands(self._pairs(x, y, present, self._range), present), present)] * 2
        changes = np.zeros(self._count, dtype=np.bool_)
        during = (first <= self._change_times) & (self._change_times <= last)
        changes[self._change_stations[during]] = True
        always, ever = present & ~changes, present | changes
        before, now, after = (self._odometer.positions(time)[0] for time in (first, middle, last))
        drift = np.where(ever, np.maximum(now - before, after - now), 0)
        if drift.max() > _MOST_DRIFT * self._range:
            return None
        pairs = self._pairs(x, y, ever, self._range + 2 * drift.max())
        one, other = pairs.T
        spare = self._range - np.hypot(x[one] - x[other], y[one] - y[other])
        doubt = drift[one] + drift[other]
        sure = pairs[(spare >= doubt) & always[one] & always[other]]
        maybe = pairs[spare >= -doubt]
        return [(self._islands(sure, always), always), (self._islands(maybe, ever), ever)]

    def _pairs(self, x: Floats, y: Floats, present: Flags, reach: float) -> NDArray[np.int64]:
        from scipy.spatial import cKDTree  # slow to import, and many runs lose nothing

        able = np.flatnonzero(present & self._has_radio)
        tree = cKDTree(np.column_stack([x[able], y[able]]), balanced_tree=False)
        pairs: NDArray[np.int64] = able[tree.query_pairs(reach, output_type="ndarray")]
        return pairs

    def _graph(
        self,
        pairs: NDArray[np.int64],
        present: Flags,
        wire_length: float = 1.0,
        covered: Flags | bool = True,
    ) -> Any:
        from scipy.sparse import csr_array

        wires = self._wires[present[self._wires].all(axis=1) & covered]
        one, other = np.concatenate([pairs, wires]).T
        # Built by hand, because scipy would sort the links and add up those that come twice.
        order = np.argsort(one.astype(np.uint16), kind="stable")
        starts = np.append(0, np.cumsum(np.bincount(one, minlength=self._count)))
        lengths = np.where(order < len(pairs), 1.0, wire_length)
        links = (lengths, other[order].astype(np.int32), starts.astype(np.int32))
        return csr_array(links, shape=(self._count, self._count))

    def _islands(self, pairs: NDArray[np.int64], present: Flags) -> Indices:
        from scipy.sparse.csgraph import connected_components

        islands: Indices = connected_components(self._graph(pairs, present), directed=False)[1]
        return islands
