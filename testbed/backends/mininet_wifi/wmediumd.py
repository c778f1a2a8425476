"""What a run on wmediumd can say of its radios."""

import math
import sys
from collections.abc import Mapping
from typing import Any

from testbed.backends.mininet_wifi.survey import Survey, propagation_model

NOTICE = (
    "wmediumd carried the frames, so their airtime and the causes of losses are not known. If the "
    "strategy overhears, each unicast was followed by a copy for the neighbours."
)

_WEAKEST = -90  # dBm: wmediumd delivers nothing below it
NOISE = -91  # dBm, from which it counts that
_LIGHT = 299_792_458.0
_BY_POSITION = 3  # Mininet-WiFi's number for wmediumd_mode=interference


def loss_at_one_metre(megahertz: float) -> float:
    """In dB, in free space."""
    return 20 * math.log10(4 * math.pi * megahertz * 1e6 / _LIGHT)


def _follows_positions() -> bool:
    return bool(sys.modules["mn_wifi.wmediumdConnector"].wmediumd_mode.mode == _BY_POSITION)


def settings_of_script(
    survey: Survey, given: Mapping[str, Any], warnings: list[str]
) -> dict[str, Any]:
    """The settings of a run on a script's own wmediumd. `radio.range` is what strategies assume."""
    settings = {**given, "radio.medium": "wmediumd"}
    if given.get("radio.medium", "wmediumd") != "wmediumd":
        warnings.append("radio.medium has no effect: the script has started wmediumd.")
    if "radio.exponent" in given:
        warnings.append("radio.exponent has no effect: the script's propagation model decides.")
    model = propagation_model()
    exponent = {"logDistance": model.exp, "logNormalShadowing": model.exp, "friis": 2}
    radios = [(each.node.wintfs[0], each.radios[0]) for each in survey.found if each.radios]
    if not _follows_positions():
        warnings.append(
            "wmediumd takes no notice of positions, without wmediumd_mode=interference."
        )
    elif "radio.range" in given:
        warnings.append("radio.range is only what strategies assume: wmediumd decides who hears.")
    elif model.model in exponent and radios:
        # It rounds the loss down, so a signal passes until it is 1 dB below the limit.
        spare = min(
            own.txpower + 2 * own.antennaGain - loss_at_one_metre(tuning.megahertz)
            for own, tuning in radios
        ) - (_WEAKEST - 1 + model.noise_th - NOISE)
        reach = round(10 ** (spare / (10 * exponent[model.model])))
        settings["radio.range"] = min(max(reach, 1), 10_000)
    else:
        warnings.append(
            f"The reach of {model.model} is not known here. Set radio.range, which strategies read."
        )
    return settings


def refresh(survey: Survey) -> None:
    """Have wmediumd work out its losses anew: until a radio has sent, it assumes 2.4 GHz."""
    nodes = [each.node for each in survey.found if each.radios]
    if nodes and _follows_positions():
        nodes[0].lastpos = None
        nodes[0].set_pos_wmediumd(nodes[0].position)
