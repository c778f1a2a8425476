"""The mean loss of each `radio.channel`, as the share of the power that arrives at a distance."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from testbed.config.errors import InputError
from testbed.radio.curves import DISTANCES, LOG_STEP, Curve
from testbed.radio.settings import RadioSettings
from testbed.radio.standards import LIGHT_SPEED, STANDARDS

_WINNER_SURROUNDINGS = 0.5  # metres, which WINNER+ takes off each antenna's height
_WINNER_NEAREST = 3.0  # metres


def ratio(decibels: float) -> float:
    """A ratio of powers, from decibels."""
    return math.pow(10, decibels / 10)


@dataclass(frozen=True)
class PathLoss:
    """Power falls with distance to one exponent up to a breakpoint, and to another beyond it."""

    gain_at_one_metre: float
    near_exponent: float
    breakpoint: float = math.inf
    far_exponent: float = 0.0

    def gain(self, distance: float) -> float:
        """The share of the power that arrives at this distance."""
        near = self.gain_at_one_metre * math.pow(
            min(distance, self.breakpoint), -self.near_exponent
        )
        return near * math.pow(max(1.0, distance / self.breakpoint), -self.far_exponent)

    def distance(self, gain: float) -> float:
        """Where the gain has fallen to this."""
        near = math.pow(self.gain_at_one_metre / gain, 1 / self.near_exponent)
        if near <= self.breakpoint:
            return near
        return self.breakpoint * math.pow(self.gain(self.breakpoint) / gain, 1 / self.far_exponent)


class TabulatedLoss:
    """Any loss, from its dB at each of `DISTANCES`. Nothing gets further than the last."""

    def __init__(self, decibels: NDArray[np.float64]) -> None:
        self.gains = np.append(10 ** (-decibels[:-1] / 10), 0.0)
        self.gain_at_one_metre = float(self.gains[0])

    def gain(self, distance: float) -> float:
        """The share of the power that arrives at this distance."""
        place = min(math.log(max(distance, 1.0)) / LOG_STEP, len(self.gains) - 1.5)
        here, there = self.gains[int(place) : int(place) + 2]
        return float(here + place % 1 * (there - here))

    def distance(self, gain: float) -> float:
        """Where the gain falls to this for the last time."""
        if not len(enough := np.flatnonzero(self.gains >= gain)):
            return 0.0
        here, there = self.gains[enough[-1] : enough[-1] + 2]
        return math.exp(LOG_STEP * (enough[-1] + (here - gain) / (here - there)))


Loss = PathLoss | TabulatedLoss


def path_loss(settings: RadioSettings, other_height: float) -> Loss:
    """The mean loss from a radio to an antenna at that height."""
    return _law(settings.channel, settings, other_height)


def rated_path_loss(settings: RadioSettings, other_height: float) -> Loss:
    """The loss by which a range is meant. A fading channel has no edge, so two-ray stands in."""
    channel = "tworay" if settings.channel == "nakagami" else settings.channel
    return _law(channel, settings, other_height)


def _law(channel: object, settings: RadioSettings, other_height: float) -> Loss:
    if settings.losses is not None:
        return _users(settings.losses)
    frequency = STANDARDS[settings.standard].frequency
    if channel == "winner":
        return _winner(frequency, settings.antenna_height, other_height)
    wavelength = LIGHT_SPEED / frequency
    free_space = (wavelength / (4 * math.pi)) ** 2
    if channel == "tworay":
        crossover = 4 * math.pi * (settings.antenna_height * other_height) / wavelength
        return PathLoss(free_space, 2, crossover, 4)
    if channel == "logdistance":
        return PathLoss(free_space, settings.exponent)
    if channel == "nakagami":
        # ns-3's three-slope defaults, whose last two slopes are the same, taken to hold at 5.9 GHz.
        return PathLoss(ratio(-46.6777) * (5.9e9 / frequency) ** 2, 1.9, 200, 3.8)
    return PathLoss(free_space, 2)  # friis, and corner in line of sight


@lru_cache(maxsize=16)
def _users(losses: Curve) -> TabulatedLoss:
    return TabulatedLoss(losses.y)


@lru_cache(maxsize=256)
def _winner(frequency: float, one_height: float, other_height: float) -> TabulatedLoss:
    """WINNER+ B1 in line of sight, and never less than its free-space loss."""
    if min(one_height, other_height) <= _WINNER_SURROUNDINGS:
        raise InputError("every antenna_height must be above 0.5 m for the channel winner")
    heights = (one_height - _WINNER_SURROUNDINGS) * (other_height - _WINNER_SURROUNDINGS)
    metres, gigahertz = np.log10(np.maximum(DISTANCES, _WINNER_NEAREST)), np.log10(frequency / 1e9)
    near = 22.7 * metres + 27 + 20 * gigahertz
    far = 40 * metres + 7.56 - 17.3 * np.log10(heights) + 2.7 * gigahertz
    free_space = 20 * metres + 46.4 + 20 * np.log10(frequency / 5e9)
    is_near = 4 * heights * frequency / LIGHT_SPEED > DISTANCES
    return TabulatedLoss(np.maximum(np.where(is_near, near, far), free_space))
