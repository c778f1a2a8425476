"""The power with which one frame arrives at each station near its sender.

Mean path loss, then fading and shadowing, drawn anew for each frame and receiver, then buildings.
The `corner` channel stands for the buildings itself.
"""

import cython
import numpy as np

from mobility import StreetMap
from testbed.engine.arrays import Arrays, Floats
from testbed.radio.budget import link_budget
from testbed.radio.buildings import Buildings, walls_of
from testbed.radio.corner import Corners
from testbed.radio.curves import LOG_STEP
from testbed.radio.lookups import RandomStream, generator
from testbed.radio.path_loss import TabulatedLoss, path_loss, ratio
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
_PLACES_A_LOG_SQUARE = 0.5 / LOG_STEP


def _fading(m: float, seed: int) -> RandomStream:
    random = generator(seed, f"fading {m}")
    return RandomStream(lambda count: random.gamma(m, 1 / m, size=count))


def _rice_fading(factor: float, seed: int) -> RandomStream:
    random = generator(seed, f"rice {factor}")
    return RandomStream(
        lambda count: random.noncentral_chisquare(2, 2 * factor, count) / (2 + 2 * factor)
    )


class Emission:
    """A radio's mean signal at antennas of one height: its path loss, from squared distances."""

    def __init__(self, settings: RadioSettings, height: float) -> None:
        path, transmit = path_loss(settings, height), link_budget(settings).transmit
        self.power_at_one_metre = transmit * path.gain_at_one_metre
        self.free_space = settings.channel in ("friis", "tworay")
        self.fades = settings.channel == "nakagami"
        self.shadowing = settings.shadowing * _DECIBEL
        self.last_place = 0
        if isinstance(path, TabulatedLoss):
            self.transmit = transmit
            self.last_place = len(path.gains) - 1
            self.memory = Arrays()
            self.gains = self.memory.floats(path.gains)
            return
        self.break_square = path.breakpoint * path.breakpoint
        self.near_exponent = path.near_exponent / 2  # of squared distances
        self.far_exponent = path.far_exponent / 2
        self.power_at_break = transmit * path.gain(min(path.breakpoint, 1e9))

    def power(self, square: float) -> float:
        square = max(square, _NEAREST_SQUARE)
        if self.last_place:
            place: float = log(square) * _PLACES_A_LOG_SQUARE
            if place >= self.last_place:
                return 0.0
            below = int(place)
            step = self.gains[below + 1] - self.gains[below]
            return self.transmit * (self.gains[below] + (place - below) * step)
        if square <= self.break_square:
            power: float = self.power_at_one_metre * pow(square, -self.near_exponent)
        else:
            power = self.power_at_break * pow(square / self.break_square, -self.far_exponent)
        return power

    def fill(self, near: Neighbours, powers: Floats) -> None:
        """`power` for each station found, without `pow` where it can be."""
        if not self.free_space:
            for i in range(near.found):
                powers[i] = self.power(near.squares[i])
            return
        at_one_metre = self.power_at_one_metre
        break_square = self.break_square
        for i in range(near.found):
            inverse = 1 / max(near.squares[i], _NEAREST_SQUARE)
            powers[i] = at_one_metre * inverse * min(1.0, break_square * inverse)


class Propagation:
    """Milliwatts at the stations that a search found. Call `follow` first."""

    def __init__(self, settings: RadioSettings, street_map: StreetMap, seed: int) -> None:
        self.shadows = RandomStream(generator(seed, "shadowing").standard_normal)
        self.near_fading = _fading(_NEAR_M, seed)
        self.far_fading = _fading(_FAR_M, seed)
        self.corners: Corners | None = None
        self.streets = None
        self.wavelength = LIGHT_SPEED / STANDARDS[settings.standard].frequency
        if settings.channel == "corner":
            self.streets = street_plan([(each.lanes, each.shape) for each in street_map.streets])
            self.near_fading = _rice_fading(ratio(settings.rice_factor), seed)
            self.far_fading = _fading(_RAYLEIGH_M, seed)
        has_walls = settings.buildings and self.streets is None
        walls = walls_of(street_map.buildings if has_walls else ())
        self.buildings: Buildings | None = None
        if len(walls):
            self.buildings = Buildings(walls, settings.wall_loss, settings.inside_loss)

    def follow(self, cutoff: float, weakest_share: float) -> None:
        """Follow signals down to the `cutoff`, and to that share of their power at one metre."""
        self.cutoff = cutoff
        if self.streets is not None:
            self.corners = Corners(self.streets, self.wavelength, weakest_share)

    def fill(self, emission: Emission, near: Neighbours, powers: Floats) -> None:
        if self.corners is not None:
            self.fill_by_streets(self.corners, emission.power_at_one_metre, near, powers)
        else:
            emission.fill(near, powers)
        if emission.shadowing:
            for i in range(near.found):
                powers[i] *= exp(emission.shadowing * self.shadows.draw())
        if emission.fades:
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

    def fill_by_streets(
        self, corners: Corners, at_one_metre: float, near: Neighbours, powers: Floats
    ) -> None:
        corners.make_room(near.count)
        corners.spread(near.x, near.y, near.found, near.stations, near.xs, near.ys, powers)
        for i in range(near.found):
            if corners.turns[i] == 0:
                powers[i] *= at_one_metre * self.near_fading.draw()
            elif corners.turns[i] > 0:
                powers[i] *= at_one_metre * self.far_fading.draw()
