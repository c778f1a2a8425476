"""The comparison's tables. A page shows each figure with its interval; the CSV has them apart."""

import math
from collections.abc import Callable
from typing import Any

import pandas as pd

from experiments.compare.marks import SIGNS, marks_of, signed
from experiments.compare.standings import (
    AGAIN,
    ONCE,
    Entry,
    by_scenario,
    road_of,
    saturates,
    shortest_cost,
    unbeaten,
)
from experiments.compare.targets import OURS
from testbed.papers.toolkit import Estimate, PaperResults, Table, with_interval

# A column's key in the CSV, its heading, and its value.
_STANDINGS: dict[str, tuple[str, Callable[[Entry], Estimate]]] = {
    "delivery_ratio": ("Delivery ratio", lambda entry: entry.delivery),
    "isr": ("ISR", lambda entry: entry.mean("isr")),
    "path_share": ("Had a path", lambda entry: entry.mean("path_share")),
    "latency_ms": ("Latency (ms)", lambda entry: entry.mean("latency_ms")),
    "response_ms": ("Response time (ms)", lambda entry: entry.mean("response_ms")),
    "jitter_ms": ("Jitter (ms)", lambda entry: entry.mean("jitter_ms")),
    "frames_per_satisfied": ("Frames a satisfied request", lambda entry: entry.cost),
    "bytes_per_satisfied": (
        "Bytes a satisfied request",
        lambda e: e.per("bytes_sent", "data_received"),
    ),
    "times_shortest": ("Frames ÷ shortest paths'", lambda e: e.per("frames", "shortest_frames")),
    "channel_load": ("Load at the busiest radio", lambda entry: entry.mean("channel_load")),
}


def _table(
    name: str, title: str, rows: list[dict[str, Any]], headings: list[str], caption: str = ""
) -> Table:
    """Each `Estimate` is one cell on the page, and four columns in the CSV."""
    cells = [[with_interval(v) if isinstance(v, Estimate) else v for v in r.values()] for r in rows]
    exact: list[dict[str, Any]] = [{} for _ in rows]
    for own, row in zip(exact, rows, strict=True):
        for key, value in row.items():
            ends = ("", "_low", "_high", "_seeds")
            parts = zip(ends, value, strict=True) if isinstance(value, Estimate) else [("", value)]
            own |= {key + end: part for end, part in parts}
    return Table(name, title, pd.DataFrame(cells, columns=headings), caption, pd.DataFrame(exact))


def standings(paper: PaperResults, sweep: str = ONCE) -> list[Table]:
    """A table for each scenario, with a row for each strategy."""
    marks, tables = marks_of(paper[sweep]), []
    # With one Interest for each request, ISR is the delivery ratio and latency the response time.
    repeated = ("delivery_ratio", "response_ms") if sweep == ONCE else ("latency_ms", "jitter_ms")
    columns = {key: column for key, column in _STANDINGS.items() if key not in repeated}
    legend = ", ".join(f"{sign} {mark}" for mark, sign in SIGNS.items()) + "."
    headings = ["Strategy", "Marks", "Unbeaten", *(heading for heading, _ in columns.values())]
    for scenario, entries in by_scenario(paper, sweep).items():
        best = unbeaten(entries)
        rows = [
            {
                "strategy": entry.label,
                "marks": "".join(SIGNS[mark] for mark in marks[entry.label]),
                "unbeaten": "yes" * (entry.label in best),
                **{key: value_of(entry) for key, (_, value_of) in columns.items()},
            }
            for entry in entries
        ]
        lacking = sum(int((entry.runs["status"] != "ok").sum()) for entry in entries)
        caption = legend + f" Runs that failed, or were not made: {lacking}." * bool(lacking)
        name, title = scenario.replace(" ", "-"), scenario.capitalize()
        if sweep == AGAIN:
            name, title = f"{name}-retransmitting", f"{title}, when consumers retransmit"
        tables.append(_table(name, title, rows, headings, caption))
    return tables


def standings_with_retransmissions(paper: PaperResults) -> list[Table]:
    """The standings when consumers retransmit."""
    return standings(paper, AGAIN)


def scenarios(paper: PaperResults) -> pd.DataFrame:
    """What each scenario allows, and which strategies do best in it."""
    marks = marks_of(paper["roads"])
    return pd.DataFrame(
        {
            "Scenario": scenario,
            "Had a path when made": with_interval(road_of(entries).mean("connected")),
            "Frames on a shortest path": with_interval(shortest_cost(entries)),
            "Airtime that they need": with_interval(road_of(entries).mean("needed_airtime")),
            "Saturates": "yes" if saturates(entries) else "no",
            "Highest ISR": signed(entries[0].label, marks),
            "Unbeaten": ", ".join(signed(label, marks) for label in unbeaten(entries)),
        }
        for scenario, entries in by_scenario(paper).items()
    )


def marks(paper: PaperResults) -> pd.DataFrame:
    """Each strategy's marks, with their reasons."""
    rows = [
        (label, f"{SIGNS[mark]} {mark}", why)
        for label, own in marks_of(paper["roads"]).items()
        for mark, why in own.items()
    ]
    return pd.DataFrame(rows, columns=["Strategy", "Mark", "Why"])


def ablation(paper: PaperResults) -> Table:
    """How each variant of our strategy differs from the whole one."""
    rows, scenarios = [], by_scenario(paper, "ablation")
    variants = paper["ablation"].runs.groupby("strategy", sort=False)
    together = [Entry(str(label), runs) for label, runs in variants]
    for scenario, entries in {"all": together, **scenarios}.items():
        whole = next(entry for entry in entries if entry.label == OURS)
        rows += [
            {
                "variant": entry.label,
                "scenario": scenario,
                "isr_change": entry.less(whole, "isr"),
                "frames_times": entry.times(whole, "frames"),
                "latency_change_ms": entry.less(whole, "latency_ms"),
            }
            for entry in entries
            if entry is not whole
        ]
    order = [entry.label for entry in together]
    rows.sort(key=lambda row: order.index(str(row["variant"])))
    headings = ["Variant", "Scenario", "Change in ISR", "Frames, times", "Change in latency (ms)"]
    caption = f"{OURS} without one mechanism, against {OURS} with all, paired by seed. "
    caption += "The scenario 'all' is the mean of the others, within each seed."
    return _table("ablation", "What each mechanism adds", rows, headings, caption)


def elsewhere(paper: PaperResults) -> Table:
    """The standings in the scenarios of the sweep `elsewhere`."""
    keys = ("isr", "path_share", "latency_ms", "frames_per_satisfied", "times_shortest")
    rows = [
        {
            "scenario": scenario,
            "saturates": "yes" if saturates(entries) else "no",
            "strategy": entry.label,
            **{key: _STANDINGS[key][1](entry) for key in keys},
        }
        for scenario, entries in by_scenario(paper, "elsewhere").items()
        for entry in entries
    ]
    headings = ["Scenario", "Saturates", "Strategy", *(_STANDINGS[key][0] for key in keys)]
    return _table("elsewhere", "On the street grid, under other conditions", rows, headings)


def overview(paper: PaperResults, sweep: str = ONCE) -> pd.DataFrame:
    """Means alone, with the strategy that delivers most over all the scenarios first."""
    marks, scenarios = marks_of(paper[sweep]), by_scenario(paper, sweep)
    cells: dict[str, dict[str, str]] = {label: {} for label in marks}
    for scenario, entries in scenarios.items():
        for entry in entries:
            isr, cost = entry.delivery.mean, entry.cost.mean
            frames = "–" if math.isnan(cost) else f"{cost:,.1f}"
            cells[entry.label][scenario.capitalize()] = (
                "–" if math.isnan(isr) else f"{isr:.3f} ({frames})"
            )
    order = (
        paper[sweep]
        .runs.groupby("strategy")["delivery_ratio"]
        .mean()
        .sort_values(ascending=False, kind="stable")
    )
    return pd.DataFrame({"Strategy": signed(label, marks), **cells[label]} for label in order.index)


def overview_with_retransmissions(paper: PaperResults) -> pd.DataFrame:
    """The overview when consumers retransmit."""
    return overview(paper, AGAIN)
