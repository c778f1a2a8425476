"""Each radio's own set-up: the run's settings, with what a topology changes for it."""

import math
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from testbed.config.errors import InputError, unknown
from testbed.config.limits import Setting
from testbed.config.scripts import Workspace
from testbed.config.settings import Field, fields_of_class
from testbed.radio.budget import ROUNDING, link_budget, link_range, power_for_range
from testbed.radio.curves import Curve, read_error_curve, read_path_loss
from testbed.radio.settings import RadioSettings

_SHARED = ("medium", "standard", "access", "count", "blind_relays")
_OF_THE_MAP = ("buildings", "wall_loss", "inside_loss", "rice_factor")
_FIELDS = {
    **fields_of_class(RadioSettings, ""),
    "channel_number": Field("channel_number", int, None, Setting(at_least=0, at_most=255)),
}


class Radio(NamedTuple):
    """Radios hear each other if their `channel_number` is the same."""

    channel_number: int
    settings: RadioSettings


class RadioMaker:
    """Makes the radios of one run. `usual` is the run's settings, with its files read."""

    def __init__(self, settings: RadioSettings, workspace: Workspace | None = None) -> None:
        self._workspace = workspace or Workspace()
        self._errors: dict[Path, Curve] = {}
        self._losses: dict[Path, Curve] = {}
        if settings.error_curve is not None and settings.errors is not None:
            self._errors[settings.error_curve] = settings.errors
        if isinstance(settings.channel, Path) and settings.losses is not None:
            self._losses[settings.channel] = settings.losses
        self.usual = self._with_files(settings)
        link_budget(self.usual)  # which refuses a range that no power gives
        if settings.power is not None:
            self.usual = replace(self.usual, range=_plain_range(self.usual, self.usual))

    def own(self, number: int, changes: Mapping[str, Any]) -> Radio:
        """A station's radio of this number. Its `range` is towards a radio of the usual kind.

        It keeps the run's power, unless it is given a power or a range.
        """
        usual, checked = self.usual, {key: _check(key, value) for key, value in changes.items()}
        channel_number = checked.pop("channel_number", number)
        own = self._with_files(replace(usual, **checked))
        if (own.channel == "corner") != (usual.channel == "corner"):
            raise InputError("radio.channel=corner holds for all radios of a run, or for none")
        if own == usual and "range" not in checked:
            return Radio(channel_number, usual)
        if checked.get("power") is None:
            power = link_budget(usual).transmit
            if "range" in checked:
                power = power_for_range(own, usual)
            own = replace(own, power=10 * math.log10(power))
        return Radio(channel_number, replace(own, range=_plain_range(own, usual)))

    def _with_files(self, settings: RadioSettings) -> RadioSettings:
        errors = losses = None
        if (file := settings.error_curve) is not None:
            with self._workspace.reads.watching():
                errors = self._errors[file] = self._errors.get(file) or read_error_curve(file)
        if isinstance(law := settings.channel, Path):
            losses = self._losses.get(law) or read_path_loss(law, self._workspace)
            self._losses[law] = losses
        return replace(settings, errors=errors, losses=losses)


def _check(key: str, value: Any) -> Any:
    if key in _SHARED or key in _OF_THE_MAP:
        raise InputError(f"a radio cannot have its own {key}: set radio.{key} for the whole run")
    if key not in _FIELDS:
        raise unknown("radio setting", str(key), set(_FIELDS) - {*_SHARED, *_OF_THE_MAP})
    return _FIELDS[key].check(value)


def _plain_range(sender: RadioSettings, receiver: RadioSettings) -> float:
    return round(link_range(sender, receiver) / ROUNDING, 6)
