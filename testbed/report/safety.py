"""A run's beacons and warnings, and the bytes that each technology carried."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter

from testbed.collectors.channel_use import carried
from testbed.collectors.store import Run
from testbed.report import styles
from testbed.report.figures import Chart, say_empty
from testbed.report.page import Section, Tile
from testbed.report.text import shown

_KINDS = {
    "data": ("Data", styles.INDIGO),
    "interest": ("Interests", styles.GREEN),
    "beacon": ("beacons", styles.GREY),
    "warning": ("warnings", styles.VERMILION),
    "control": ("control", styles.WINE),
    "nack": ("Nacks", "black"),
}
_TILES = {
    "beacon_delivery": ("Beacons delivered", "", "within range"),
    "beacon_age_ms": ("Age of information", "ms", "of neighbours within range"),
    "warning_reach": ("Area warned", "", "of the stations in it"),
    "warning_delay_ms": ("Time to warn", "ms", "the mean of those warned"),
    "busy_ratio": ("Channel busy", "", "of the time"),
}


def safety_sections(run: Run) -> list[Section]:
    """One section, if the run had beacons or warnings."""
    charts = []
    if "by_distance" in run.summary["tables"]:
        charts += [
            Chart(
                "delivery-by-distance",
                "Beacons delivered, by distance",
                partial(_draw_by_distance, run, "delivered", "Share decoded"),
                "In bins of 25 m. The dashed line is the radio's range.",
            ),
            Chart(
                "age-by-distance",
                "Age of information, by distance",
                partial(_draw_by_distance, run, "age_ms", "Mean age (ms)"),
                "How old the latest beacon from a neighbour within range is, at a random moment.",
            ),
        ]
    if "by_delay" in run.summary["tables"]:
        caption = "Of the stations that were in a warning's area as it was made."
        charts.append(Chart("area-warned", "The area warned", partial(_draw_warned, run), caption))
    return [Section("Beacons and warnings", list(charts))] if charts else []


def safety_tiles(run: Run) -> list[Tile]:
    """The headline figures of beacons and warnings, if there were any."""
    tiles = [
        Tile(title, shown(run.summary[key]), unit * (run.summary[key] is not None), note)
        for key, (title, unit, note) in _TILES.items()
        if key in run.summary
    ]
    return tiles if len(tiles) > 1 else []


def technology_charts(run: Run) -> list[Chart]:
    """One chart, if the run had a cellular link."""
    if "cellular" not in run.summary["tables"]:
        return []
    caption = "Each hop counts, and a retry does not."
    return [Chart("bytes-by-technology", "Bytes by technology", partial(_draw_bytes, run), caption)]


def _draw_by_distance(run: Run, column: str, label: str, axes: Axes) -> None:
    table = run.table("by_distance")
    if (known := table.dropna(subset=[column])).empty:
        return say_empty(axes, "No station was near enough")
    axes.plot(table["distance_m"], table[column], marker=".", color=styles.INDIGO)
    axes.axvline(run.radio_range, color=styles.GREY, linestyle="--", linewidth=0.8)
    top = 1.03 if column == "delivered" else 1.1 * known[column].max()
    axes.set(
        xlabel="Distance (m)", ylabel=label, xlim=(0, table["distance_m"].max()), ylim=(0, top)
    )


def _draw_warned(run: Run, axes: Axes) -> None:
    table = run.table("by_delay").dropna()
    if table.empty:
        return say_empty(axes, "No station was in the area")
    axes.plot(table["delay_ms"], table["reached"], drawstyle="steps-post", color=styles.VERMILION)
    axes.set(xscale="log", xlabel="Time since the warning (ms)", ylabel="Share warned")
    axes.set_ylim(0, 1.03)
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))


def _draw_bytes(run: Run, axes: Axes) -> None:
    megabytes = carried(run) / 1e6
    if megabytes.empty:
        return say_empty(axes, "No frame was sent")
    names = [run.scenario["settings"]["radio.standard"], "cellular", "wires"]
    below = np.zeros(len(names))
    for kind, (label, colour) in _KINDS.items():
        if kind in megabytes:
            bars = axes.bar(names, megabytes[kind], 0.6, bottom=below, color=colour, label=label)
            below = below + megabytes[kind].to_numpy()
    axes.bar_label(bars, [shown(total) for total in below], padding=2, size=7)
    axes.set(ylabel="Megabytes", ylim=(0, 1.15 * below.max()))
    axes.grid(axis="x", visible=False)
