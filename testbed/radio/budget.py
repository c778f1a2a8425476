"""The link budget: what a receiver needs, what the path takes, and so the transmit power.

Powers are in milliwatts. The thresholds are those of ns-3.37, so that the two can be compared.
"""

import math
from dataclasses import dataclass

from testbed.radio.error_rates import needed_sinr_db
from testbed.radio.settings import RadioSettings
from testbed.radio.standards import LIGHT_SPEED, STANDARDS

DETECTION_DBM = -82.0  # the weakest preamble that a receiver locks on to
DETECTION_SINR_DB = 4.0
DETECTION_TIME = 4e-6  # from a frame's start until others notice it
SENSE_DBM_IN_20_MHZ = -82.0  # all signals together; scaled down for a narrower channel
CUTOFF_DBM_IN_20_MHZ = -101.0  # a weaker signal is ignored altogether; scaled likewise
NOISE_FIGURE_DB = 7.0
ANTENNA_HEIGHT = 1.5
ROUNDING = 1 + 1e-9  # a station placed at the very range is within it

_THERMAL_NOISE = 1.380649e-23 * 290 * 1e3  # milliwatts a hertz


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


def path_loss(channel: str, frequency: float, exponent: float) -> PathLoss:
    """The mean loss of a `radio.channel`."""
    wavelength = LIGHT_SPEED / frequency
    free_space = (wavelength / (4 * math.pi)) ** 2
    return {
        "friis": PathLoss(free_space, 2),
        "corner": PathLoss(free_space, 2),  # in line of sight
        "tworay": PathLoss(free_space, 2, 4 * math.pi * ANTENNA_HEIGHT**2 / wavelength, 4),
        "logdistance": PathLoss(free_space, exponent),
        # ns-3's three-slope defaults, whose last two slopes are the same, taken to hold at 5.9 GHz.
        "nakagami": PathLoss(ratio(-46.6777) * (5.9e9 / frequency) ** 2, 1.9, 200, 3.8),
    }[channel]


def rated_path_loss(channel: str, frequency: float, exponent: float) -> PathLoss:
    """The loss that `radio.range` refers to. A fading channel has no edge, so two-ray stands in."""
    return path_loss("tworay" if channel == "nakagami" else channel, frequency, exponent)


@dataclass(frozen=True)
class LinkBudget:
    """`reach` is the distance at which the mean power has fallen to `cutoff`."""

    noise: float
    detection: float
    sense: float
    cutoff: float
    transmit: float
    path: PathLoss
    reach: float


def link_budget(settings: RadioSettings) -> LinkBudget:
    """The powers that follow from the settings."""
    standard = STANDARDS[settings.standard]
    width = min(1.0, standard.bandwidth / 20e6)
    noise = _THERMAL_NOISE * standard.bandwidth * ratio(NOISE_FIGURE_DB)
    detection = ratio(DETECTION_DBM)
    needed = max(detection, noise * ratio(needed_sinr_db(standard, settings.bitrate)))
    rated = rated_path_loss(settings.channel, standard.frequency, settings.exponent)
    transmit = needed / rated.gain(settings.range * ROUNDING)
    path = path_loss(settings.channel, standard.frequency, settings.exponent)
    cutoff = ratio(CUTOFF_DBM_IN_20_MHZ) * width
    return LinkBudget(
        noise=noise,
        detection=detection,
        sense=ratio(SENSE_DBM_IN_20_MHZ) * width,
        cutoff=cutoff,
        transmit=transmit,
        path=path,
        reach=path.distance(cutoff / transmit),
    )
