"""The `corner` channel's mean signal between any places, outside a run."""

from collections.abc import Iterable
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from testbed.radio.budget import ROUNDING, link_budget
from testbed.radio.corner import Corners
from testbed.radio.settings import RadioSettings
from testbed.radio.standards import LIGHT_SPEED, STANDARDS
from testbed.radio.street_plan import Shape, street_plan


class StreetCoverage:
    """`shapes` are each street's lanes and points. `usable` is the dBm at `radio.range`."""

    def __init__(self, shapes: Iterable[Shape], settings: RadioSettings) -> None:
        budget = link_budget(settings)
        self.plan = street_plan(shapes)
        self._at_one_metre = budget.transmit * budget.path.gain_at_one_metre
        self._at_range = (settings.range * ROUNDING) ** -2
        self.usable = float(10 * np.log10(self._at_one_metre * self._at_range))
        self.cutoff = float(10 * np.log10(budget.cutoff))
        self._wavelength = wavelength = LIGHT_SPEED / STANDARDS[settings.standard].frequency
        self._heard = Corners(self.plan, wavelength, budget.cutoff / self._at_one_metre)
        self._in_range: dict[float, Corners] = {}

    @classmethod
    def stored(cls, streets: Any, settings: RadioSettings) -> Self:
        """From a run's `streets` table and its usual radio."""
        shapes: dict[int, tuple[int, list[tuple[float, float]]]] = {}
        columns = (streets[name].tolist() for name in ("street", "lanes", "x", "y"))
        for street, lanes, x, y in zip(*columns, strict=True):
            shapes.setdefault(street, (lanes, []))[1].append((x, y))
        return cls(shapes.values(), settings)

    def signal(
        self, x: float, y: float, xs: ArrayLike, ys: ArrayLike
    ) -> tuple[NDArray[np.float64], NDArray[np.intc]]:
        """Mean dBm from a sender, and the corners on the way: -inf and -1 below the cut-off."""
        gains, turns = self._heard.gains_from(x, y, xs, ys)
        with np.errstate(divide="ignore"):
            return 10 * np.log10(gains * self._at_one_metre), turns

    def in_range(
        self, x: float, y: float, xs: ArrayLike, ys: ArrayLike, reach: float | None = None
    ) -> NDArray[np.bool_]:
        """Where the mean signal is at least that at the range, or at `reach`, in line of sight."""
        least = self._at_range if reach is None else reach**-2
        if least not in self._in_range:
            self._in_range[least] = Corners(self.plan, self._wavelength, least)
        return self._in_range[least].gains_from(x, y, xs, ys)[0] > 0
