"""The link budget: what a receiver needs, what the path takes, and so a power or a range.

Powers are in milliwatts. The default thresholds are those of ns-3.37, so that the two can be
compared.
"""

import math
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np

from testbed.config.errors import InputError
from testbed.radio.curves import Curve
from testbed.radio.error_rates import needed_sinr_db
from testbed.radio.path_loss import Loss, path_loss, rated_path_loss, ratio
from testbed.radio.settings import RadioSettings
from testbed.radio.standards import STANDARDS

DETECTION_SINR_DB = 4.0
DETECTION_TIME = 4e-6  # from a frame's start until others notice it
SENSE_DBM_IN_20_MHZ = -82.0  # all signals together; scaled down for a narrower channel
CUTOFF_DBM_IN_20_MHZ = -101.0  # a weaker signal is ignored altogether; scaled likewise
ROUNDING = 1 + 1e-9  # a station placed at the very range is within it

_THERMAL_NOISE = 1.380649e-23 * 290 * 1e3  # milliwatts a hertz
_CUTOFF_MARGIN_DB = 10.0  # the least by which the cut-off lies under a receiver's thresholds
_ENERGY_OVER_SENSITIVITY_DB = 20.0  # for a signal whose preamble was missed; 802.11, 17.3.10.6
_SHADOWING_DEVIATIONS = 3.5  # one draw in 4,000 is further up
_LEAST_RANGE = 1e-3


@dataclass(frozen=True)
class LinkBudget:
    """Between two radios that are alike. `path` is their mean loss."""

    noise: float
    detection: float
    sense: float
    cutoff: float
    transmit: float
    path: Loss


@lru_cache(maxsize=4096)
def link_budget(settings: RadioSettings) -> LinkBudget:
    """The powers that follow from the settings."""
    width = min(1.0, STANDARDS[settings.standard].bandwidth / 20e6)
    detection = ratio(settings.sensitivity)
    sense = min(ratio(SENSE_DBM_IN_20_MHZ) * width, detection)
    if settings.carrier_sense is not None:
        sense = ratio(settings.carrier_sense)
    elif settings.errors is not None:  # a receiver that is not ns-3's senses as the standard says
        sense = detection * ratio(_ENERGY_OVER_SENSITIVITY_DB)
    under_both = min(sense, detection) / ratio(_CUTOFF_MARGIN_DB)
    power = settings.power
    return LinkBudget(
        noise=_noise(settings),
        detection=detection,
        sense=sense,
        cutoff=min(ratio(CUTOFF_DBM_IN_20_MHZ) * width, under_both),
        transmit=power_for_range(settings, settings) if power is None else ratio(power),
        path=path_loss(settings, settings.antenna_height),
    )


def _noise(settings: RadioSettings) -> float:
    return _THERMAL_NOISE * STANDARDS[settings.standard].bandwidth * ratio(settings.noise_figure)


def needed_power(sender: RadioSettings, receiver: RadioSettings) -> float:
    """The mean signal at the edge of the range: the sensitivity, or more if decoding needs it."""
    if receiver.errors is None:
        sinr_db = _theory_needs(sender.standard, sender.bitrate)
    else:
        sinr_db = _curve_needs(receiver.errors)
    return max(ratio(receiver.sensitivity), _noise(receiver) * ratio(sinr_db))


@cache
def _theory_needs(standard: str, bitrate: float) -> float:
    return needed_sinr_db(STANDARDS[standard], bitrate)


def _curve_needs(errors: Curve) -> float:
    """The SINR at which half of the frames decode. A measured curve may never reach 99%."""
    under = np.flatnonzero(errors.y <= 0.5)
    if not len(under) or under[0] == 0:
        return -math.inf
    pair = [under[0], under[0] - 1]
    return float(np.interp(0.5, errors.y[pair], errors.x[pair]))


def power_for_range(sender: RadioSettings, receiver: RadioSettings) -> float:
    """The power with which a radio has its `range` towards that receiver."""
    gain = rated_path_loss(sender, receiver.antenna_height).gain(sender.range * ROUNDING)
    if gain < 1e-100:
        raise InputError(
            f"{sender.channel}: no signal gets as far as radio.range, {sender.range:g} m. "
            "Set a shorter range, or radio.power"
        )
    return needed_power(sender, receiver) / gain


def link_range(sender: RadioSettings, receiver: RadioSettings) -> float:
    """Metres, inclusive, up to which the mean signal is what the receiver needs."""
    if sender.power is None and sender == receiver:
        return sender.range * ROUNDING
    gain = needed_power(sender, receiver) / link_budget(sender).transmit
    return max(_LEAST_RANGE, rated_path_loss(sender, receiver.antenna_height).distance(gain))


def weakest_mean(sender: RadioSettings, cutoff: float, faintest: float) -> float:
    """A signal whose mean is weaker than this is ignored.

    That is the `cutoff`, unless shadowing could lift it to the `faintest` that any radio acts on.
    """
    return min(cutoff, faintest / ratio(_SHADOWING_DEVIATIONS * sender.shadowing))
