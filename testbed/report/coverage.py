"""Maps of the `corner` channel's mean signal round a junction."""

from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from numpy.typing import NDArray

from mobility.trace import Floats
from testbed.collectors.equipment import usual_radio
from testbed.collectors.store import Run
from testbed.radio.street_coverage import StreetCoverage
from testbed.radio.street_plan import StreetPlan
from testbed.report.figures import Chart
from testbed.report.styles import VERMILION

_PIXELS = 330
_DOWN_THE_STREET = 40.0  # metres
_STRONGEST_SHOWN = 25.0  # dB above the signal at the range
_NO_SIGNAL = "#d5d8de"


def coverage_charts(run: Run) -> list[Chart]:
    """For a run's streets and radio: a sender in a central junction, and one just outside it."""
    coverage = StreetCoverage.stored(run.table("streets"), usual_radio(run))
    junction, street = _central_junction(coverage.plan)
    caption = (
        "Mean signal, before fading. The line on the scale is the signal at "
        f"{run.radio_range:g} m in line of sight. Grey streets get none."
    )
    senders = [
        ("coverage-junction", "Coverage from a junction", junction),
        ("coverage-street", f"Coverage from {_DOWN_THE_STREET:g} m down the street", street),
    ]
    half = 1.1 * run.radio_range
    return [
        Chart(name, title, partial(_draw, coverage, junction, half, at), caption, height=2.9)
        for name, title, at in senders
    ]


def _central_junction(plan: StreetPlan) -> tuple[Floats, Floats]:
    """The crossing nearest the middle of the map, and a place on its longest street."""
    corners = plan.sites[: len(plan.radii), :2]
    arms = np.minimum(np.bincount(plan.ends.ravel()), 4)
    off_centre = np.hypot(*(corners - np.median(corners, axis=0)).T)
    chosen = np.lexsort((off_centre, -arms))[0]
    others = plan.ends[:, ::-1][plan.ends == chosen]
    arm = max(corners[others] - corners[chosen], key=lambda chord: float(chord @ chord))
    return corners[chosen], corners[chosen] + arm * min(1, _DOWN_THE_STREET / np.hypot(*arm))


def _on_streets(plan: StreetPlan, x: Floats, y: Floats) -> NDArray[np.bool_]:
    """Which points of a grid with these axes lie on a street."""
    paved = np.zeros((len(y), len(x)), dtype=np.bool_)
    margins = np.maximum(plan.clearances, 1.5 * (x[1] - x[0]))
    for (start, end), margin in zip(plan.sites[plan.ends, :2], margins, strict=True):
        low, high = np.minimum(start, end) - margin, np.maximum(start, end) + margin
        columns = slice(*np.searchsorted(x, (low[0], high[0])))
        rows = slice(*np.searchsorted(y, (low[1], high[1])))
        east, north, chord = x[columns] - start[0], y[rows, None] - start[1], end - start
        share = np.clip((east * chord[0] + north * chord[1]) / (chord @ chord), 0, 1)
        paved[rows, columns] |= (
            np.hypot(east - share * chord[0], north - share * chord[1]) <= margin
        )
    return paved


def _draw(coverage: StreetCoverage, centre: Floats, half: float, at: Floats, axes: Axes) -> None:
    offsets = np.linspace(-half, half, _PIXELS)
    x, y = centre[0] + offsets, centre[1] + offsets
    paved = _on_streets(coverage.plan, x, y)
    rows, columns = np.nonzero(paved)
    signal = np.full(paved.shape, np.nan)
    signal[paved] = coverage.signal(at[0], at[1], x[columns], y[rows])[0]
    place: dict[str, Any] = {
        "origin": "lower",
        "extent": (-half, half, -half, half),
        "interpolation": "nearest",
    }
    axes.imshow(np.where(paved, 0.0, np.nan), cmap=ListedColormap([_NO_SIGNAL]), **place)
    strongest = coverage.usable + _STRONGEST_SHOWN
    image = axes.imshow(signal, cmap="viridis", vmin=coverage.cutoff, vmax=strongest, **place)
    axes.plot(*(at - centre), "^", color=VERMILION, markeredgecolor="white", markersize=6)
    axes.set(xlabel="east of the junction (m)", ylabel="north of the junction (m)")
    axes.grid(visible=False)
    scale = axes.figure.colorbar(image, ax=axes, label="dBm", extend="max", shrink=0.8)
    scale.ax.axhline(coverage.usable, color=VERMILION)
