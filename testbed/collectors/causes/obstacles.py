"""Which links within range the buildings or corners break: those whose mean signal is too weak."""

import numpy as np

from mobility.trace import Flags, Floats, Indices
from testbed.collectors.store import Run
from testbed.radio.budget import ROUNDING, rated_path_loss
from testbed.radio.buildings import Buildings, walls_of
from testbed.radio.standards import STANDARDS
from testbed.radio.street_coverage import StreetCoverage


class Walls:
    """The buildings of a run, as its radio met them."""

    def __init__(self, run: Run) -> None:
        settings = run.scenario["settings"]
        outlines = run.table("buildings")
        ends = np.flatnonzero(np.diff(outlines["building"])) + 1
        rings = [ring.tolist() for ring in np.split(outlines[["x", "y"]].to_numpy(), ends)]
        losses = settings["radio.wall_loss"], settings["radio.inside_loss"]
        self._buildings = Buildings(walls_of(rings), *losses)
        self._distances = np.geomspace(1, settings["radio.range"] * ROUNDING, 512)
        frequency = STANDARDS[settings["radio.standard"]].frequency
        path = rated_path_loss(settings["radio.channel"], frequency, settings["radio.exponent"])
        gains = np.array([path.gain(distance) for distance in self._distances])
        self._spare = 10 * np.log10(gains / gains[-1])

    def let_through(self, x: Floats, y: Floats, one: Indices, other: Indices) -> Flags:
        """For each pair of stations within range, whether they have a link."""
        distances = np.hypot(x[one] - x[other], y[one] - y[other])
        spare = np.interp(distances, self._distances, self._spare).tolist()
        order = np.argsort(one, kind="stable").tolist()
        senders, receivers, xs, ys = one.tolist(), other.tolist(), x.tolist(), y.tolist()
        clear, looking_from = [False] * len(order), -1
        for k in order:
            if senders[k] != looking_from:
                looking_from = senders[k]
                self._buildings.look_from(xs[looking_from], ys[looking_from])
            loss = self._buildings.loss(xs[receivers[k]], ys[receivers[k]], spare[k])
            clear[k] = loss <= spare[k]
        return np.array(clear, dtype=np.bool_)


class CornerStreets:
    """The streets of a run on the `corner` channel, along which alone a signal travels."""

    def __init__(self, run: Run) -> None:
        self._coverage = StreetCoverage.stored(run.table("streets"), run.scenario["settings"])

    def let_through(self, x: Floats, y: Floats, one: Indices, other: Indices) -> Flags:
        clear = np.zeros(len(one), dtype=np.bool_)
        order = np.argsort(one, kind="stable")
        for pairs in np.split(order, np.flatnonzero(np.diff(one[order])) + 1) if len(one) else ():
            sender = one[pairs[0]]
            clear[pairs] = self._coverage.in_range(x[sender], y[sender], x, y)[other[pairs]]
        return clear


def obstacles_of(run: Run) -> Walls | CornerStreets | None:
    """None if nothing but distance weakened the mean signal."""
    settings = run.scenario["settings"]
    if settings["radio.medium"] == "ideal":
        return None
    if settings["radio.channel"] == "corner":
        return CornerStreets(run)
    return Walls(run) if settings["radio.buildings"] and len(run.table("buildings")) else None
