"""The realtime scale: each emulated run beside its simulated twin."""

from functools import partial

import pandas as pd
from matplotlib.axes import Axes

from testbed.papers.results import PaperResults
from testbed.report.figures import Chart, label, say_empty
from testbed.report.page import Block, Section
from testbed.report.sweep_tables import with_interval
from testbed.report.tables import Table
from testbed.report.text import shown
from testbed.sweeps import statistics
from testbed.sweeps.results import point_text

_USUAL = ("isr", "latency_ms", "frames_per_request")


def compared_metrics(paper: PaperResults) -> tuple[str, ...]:
    """Those that the experiment's `agreement` names. Each must be in one of its sweeps."""
    table = paper.experiment.table
    metrics = table.names("agreement") or _USUAL
    with paper.blaming(table):
        statistics.check_columns(paper.runs, metrics)
    return metrics


def _pairs(paper: PaperResults) -> pd.DataFrame:
    """A row for each metric of each run that ended well on both back ends."""
    rows = []
    metrics = compared_metrics(paper)
    for name, twin in paper.twins.items():
        emulated = paper.sweeps[name]
        varied = [key for key in emulated.varied if emulated.runs[key].nunique() > 1]
        for real, simulated in zip(
            *(r.runs.to_dict("records") for r in (emulated, twin)), strict=True
        ):
            if real["status"] == simulated["status"] == "ok":
                case = [name] * (len(paper.twins) > 1)
                case += [point_text({paper.heading(key): real[key]}) for key in varied]
                run = (real["strategy"], ", ".join(case), real["seed"])
                rows += [(*run, m, real[m], simulated[m]) for m in metrics if m in real]
    return pd.DataFrame(rows, columns=["strategy", "case", "seed", "metric", "emulated", "sim"])


def _backend(paper: PaperResults) -> str:
    index = next(iter(paper.sweeps.values())).index
    return f"{index['backend']}{' in a guest' * bool(index.get('guest'))}"


def agreement_table(paper: PaperResults) -> Table:
    """For each metric and strategy, both means and their paired difference."""
    pairs, rows = _pairs(paper), []
    for metric in compared_metrics(paper):
        own = pairs[pairs["metric"] == metric]
        for point, runs in statistics.groups(own, ["strategy", "case"]):
            # The runs are paired, so only the difference's interval says anything about agreement.
            means = (shown(runs[side].astype("float64").mean()) for side in ("emulated", "sim"))
            difference = with_interval(statistics.estimate(runs["emulated"] - runs["sim"]))
            rows.append((paper.heading(metric), *point.values(), *means, difference))
    columns = ["Metric", "Strategy", "Case", "Emulated", "Simulated", "Difference"]
    frame = pd.DataFrame(rows, columns=columns)
    caption = (
        f"Each run was made on {_backend(paper)}, in real time, and again in the simulator with "
        "the same seed. The difference is the emulated value minus the simulated one."
    )
    cells = frame if pairs["case"].any() else frame.drop(columns="Case")
    return Table("agreement", "The emulator beside the simulator", cells, caption, pairs)


def agreement_section(paper: PaperResults) -> Section:
    """The table, and a figure for each metric."""
    pairs = _pairs(paper)
    blocks: list[Block] = [agreement_table(paper)]
    caption = "Each mark is one run. On the line, the two back ends agree."
    for metric in compared_metrics(paper):
        draw = partial(_draw, paper, metric, pairs[pairs["metric"] == metric].dropna())
        blocks.append(Chart(f"agreement-{metric}", paper.heading.title(metric), draw, caption))
    return Section("Agreement", blocks)


def _draw(paper: PaperResults, metric: str, pairs: pd.DataFrame, axes: Axes) -> None:
    if pairs.empty:
        return say_empty(axes, "No run gave a value")
    for point, runs in statistics.groups(pairs, ["strategy"]):
        name = point["strategy"]
        axes.plot(runs["sim"], runs["emulated"], label=label(name), **paper.looks[name].points)
    top = 1.06 * float(pairs[["sim", "emulated"]].to_numpy(float).max()) or 1
    axes.plot([0, top], [0, top], color="#8a8f98", linewidth=0.7, zorder=1)
    axes.set(xlim=(0, top), ylim=(0, top), ylabel=f"On {_backend(paper)}")
    axes.set_xlabel(f"{paper.heading(metric)} in the simulator")
