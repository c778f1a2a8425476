"""Which links within range the buildings or corners break: those whose mean signal is too weak."""

from functools import lru_cache

import numpy as np

from mobility.trace import Flags, Floats, Indices
from testbed.collectors.equipment import usual_radio
from testbed.collectors.store import Run
from testbed.radio.budget import link_range
from testbed.radio.buildings import Buildings, walls_of
from testbed.radio.path_loss import rated_path_loss
from testbed.radio.settings import RadioSettings
from testbed.radio.street_coverage import StreetCoverage

Link = tuple[RadioSettings, RadioSettings]  # a sender and a receiver


@lru_cache(maxsize=256)
def _spare(sender: RadioSettings, receiver: RadioSettings) -> tuple[Floats, Floats]:
    """Distances within range, and the dB that a signal can lose there and still be enough."""
    distances = np.geomspace(1, max(1.0, link_range(sender, receiver)), 512)
    path = rated_path_loss(sender, receiver.antenna_height)
    gains = np.maximum([path.gain(distance) for distance in distances], 1e-300)
    return distances, 10 * np.log10(gains / gains[-1])


class Walls:
    """The buildings of a run, as its radio met them."""

    def __init__(self, run: Run) -> None:
        settings = run.scenario["settings"]
        outlines = run.table("buildings")
        ends = np.flatnonzero(np.diff(outlines["building"])) + 1
        rings = [ring.tolist() for ring in np.split(outlines[["x", "y"]].to_numpy(), ends)]
        losses = settings["radio.wall_loss"], settings["radio.inside_loss"]
        self._buildings = Buildings(walls_of(rings), *losses)
        self._usual = (usual_radio(run),) * 2

    def let_through(
        self, x: Floats, y: Floats, one: Indices, other: Indices, link: Link | None = None
    ) -> Flags:
        """For each pair of stations within range, whether they have a link."""
        distances = np.hypot(x[one] - x[other], y[one] - y[other])
        spare = np.interp(distances, *_spare(*link or self._usual)).tolist()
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
        self._coverage = StreetCoverage.stored(run.table("streets"), usual_radio(run))

    def let_through(
        self, x: Floats, y: Floats, one: Indices, other: Indices, link: Link | None = None
    ) -> Flags:
        reach = None if link is None else link_range(*link)
        clear = np.zeros(len(one), dtype=np.bool_)
        order = np.argsort(one, kind="stable")
        for pairs in np.split(order, np.flatnonzero(np.diff(one[order])) + 1) if len(one) else ():
            sender = one[pairs[0]]
            clear[pairs] = self._coverage.in_range(x[sender], y[sender], x, y, reach)[other[pairs]]
        return clear


def obstacles_of(run: Run) -> Walls | CornerStreets | None:
    """None if nothing but distance weakened the mean signal."""
    settings = run.scenario["settings"]
    if settings["radio.medium"] == "ideal":
        return None
    if settings["radio.channel"] == "corner":
        return CornerStreets(run)
    return Walls(run) if settings["radio.buildings"] and len(run.table("buildings")) else None
