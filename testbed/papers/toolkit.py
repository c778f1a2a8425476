"""What an experiment's own functions may use, in one place. docs/experiments.md describes each."""

from testbed.collectors.causes import fewest_hops
from testbed.collectors.store import Run
from testbed.papers.results import NotRunError, PaperResults
from testbed.papers.verdicts import FAILS, HOLDS, UNCLEAR, Verdict, all_of, any_of, judge
from testbed.radio.standards import DATA_OVERHEAD, STANDARDS
from testbed.report.figures import Chart, label, logarithmic, say_empty
from testbed.report.network import channel_load
from testbed.report.sweep_charts import Plot
from testbed.report.sweep_tables import with_interval
from testbed.report.tables import Table
from testbed.scenario.plugins import registered
from testbed.sweeps.results import point_text
from testbed.sweeps.statistics import Estimate, by_seed, estimate, groups, means, ratio

__all__ = [
    "FAILS", "HOLDS", "UNCLEAR", "Chart", "Estimate", "NotRunError", "PaperResults", "Plot",
    "Table", "Verdict", "airtime", "all_of", "any_of", "by_seed", "channel_load", "estimate",
    "fewest_hops", "groups", "judge", "label", "logarithmic", "means", "point_text", "ratio",
    "say_empty", "strategy_names", "with_interval",
]  # fmt: skip


def airtime(run: Run, size: int) -> float:
    """The seconds that a packet of `size` bytes, in one frame, takes on the run's radios."""
    settings = run.scenario["settings"]
    standard = STANDARDS[settings["radio.standard"]]
    return standard.airtime(settings["radio.bitrate"], size + DATA_OVERHEAD)


def strategy_names() -> list[str]:
    """The names of the installed strategies."""
    return list(registered("strategy"))
