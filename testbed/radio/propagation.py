"""The power with which one frame arrives at each station near its sender.

Mean path loss, then fading, drawn anew for each frame and receiver, then buildings. The `corner`
channel stands for the buildings itself.
"""

import cython
import numpy as np

from mobility import StreetMap
from testbed.engine.arrays import Floats
from testbed.radio.budget import LinkBudget, ratio
from testbed.radio.buildings import Buildings, walls_of
from testbed.radio.corner import Corners
from testbed.radio.lookups import RandomStream, generator
from testbed.radio.positions import Neighbours
from testbed.radio.settings import RadioSettings
from testbed.radio.standards import LIGHT_SPEED, STANDARDS
from testbed.radio.street_plan import street_plan

if cython.compiled:
    from cython.cimports.libc.math import exp, log, pow
else:
    from math import exp, log, pow

_NEAREST_SQUARE = 1.0  # the laws hold from one metre on
_DECIBEL = float(np.log(10) / 10)  # as a natural logarithm
# Nakagami's m, as in ns-3.
_NEAR_M = 1.5
_FAR_M = 0.75
_NEAR_M_METRES = 80.0
_RAYLEIGH_M = 1.0


def _fading(m: float, seed: int) -> RandomStream:
    random = generator(seed, f"fading {m}")
    return RandomStream(lambda count: random.gamma(m, 1 / m, size=count))


def _rice_fading(factor: float, seed: int) -> RandomStream:
    random = generator(seed, f"rice {factor}")
    return RandomStream(
        lambda count: random.noncentral_chisquare(2, 2 * factor, count) / (2 + 2 * factor)
    )


class Propagation:
    """Milliwatts at the stations that a search found."""

    def __init__(
        self, settings: RadioSettings, budget: LinkBudget, street_map: StreetMap, seed: int
    ) -> None:
        path = budget.path
        self.cutoff = budget.cutoff
        self.power_at_one_metre = budget.transmit * path.gain_at_one_metre
        self.break_square = path.breakpoint * path.breakpoint
        self.near_exponent = path.near_exponent / 2  # of squared distances
        self.far_exponent = path.far_exponent / 2
        self.power_at_break = budget.transmit * path.gain(min(path.breakpoint, budget.reach))
        self.free_space = settings.channel in ("friis", "tworay")
        self.fades = settings.channel == "nakagami"
        self.near_fading = _fading(_NEAR_M, seed)
        self.far_fading = _fading(_FAR_M, seed)
        self.corners: Corners | None = None
        if settings.channel == "corner":
            self.corners = Corners(
                street_plan([(street.lanes, street.shape) for street in street_map.streets]),
                LIGHT_SPEED / STANDARDS[settings.standard].frequency,
                self.cutoff / self.power_at_one_metre,
            )
            self.near_fading = _rice_fading(ratio(settings.rice_factor), seed)
            self.far_fading = _fading(_RAYLEIGH_M, seed)
        has_walls = settings.buildings and self.corners is None
        walls = walls_of(street_map.buildings if has_walls else ())
        self.buildings: Buildings | None = None
        if len(walls):
            self.buildings = Buildings(walls, settings.wall_loss, settings.inside_loss)

    def fill(self, near: Neighbours, powers: Floats) -> None:
        if self.corners is not None:
            self.fill_by_streets(self.corners, near, powers)
            return
        self.path_powers(near, powers)
        if self.fades:
            for i in range(near.found):
                if near.squares[i] < _NEAR_M_METRES * _NEAR_M_METRES:
                    powers[i] *= self.near_fading.draw()
                else:
                    powers[i] *= self.far_fading.draw()
        buildings = self.buildings
        if buildings is not None:
            buildings.look_from(near.x, near.y)
            for i in range(near.found):
                if powers[i] >= self.cutoff:
                    spare = log(powers[i] / self.cutoff) / _DECIBEL
                    loss = buildings.loss(near.xs[i], near.ys[i], spare)
                    powers[i] = 0.0 if loss > spare else powers[i] * exp(-loss * _DECIBEL)

    def fill_by_streets(self, corners: Corners, near: Neighbours, powers: Floats) -> None:
        corners.make_room(near.count)
        corners.spread(near.x, near.y, near.found, near.stations, near.xs, near.ys, powers)
        for i in range(near.found):
            if corners.turns[i] == 0:
                powers[i] *= self.power_at_one_metre * self.near_fading.draw()
            elif corners.turns[i] > 0:
                powers[i] *= self.power_at_one_metre * self.far_fading.draw()

    def path_powers(self, near: Neighbours, powers: Floats) -> None:
        """`PathLoss.gain`, from squared distances, and without `pow` where it can be."""
        at_one_metre = self.power_at_one_metre
        break_square = self.break_square
        if self.free_space:
            for i in range(near.found):
                inverse = 1 / max(near.squares[i], _NEAREST_SQUARE)
                powers[i] = at_one_metre * inverse * min(1.0, break_square * inverse)
            return
        for i in range(near.found):
            square = max(near.squares[i], _NEAREST_SQUARE)
            if square <= break_square:
                powers[i] = at_one_metre * pow(square, -self.near_exponent)
            else:
                powers[i] = self.power_at_break * pow(square / break_square, -self.far_exponent)
