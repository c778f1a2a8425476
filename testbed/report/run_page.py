"""The page of one run. It is made from the stored run alone."""

from pathlib import Path

import pandas as pd

from testbed.collectors.metrics import METRICS
from testbed.collectors.store import Run
from testbed.report.comparison import comparison_charts
from testbed.report.page import Code, Page, Section
from testbed.report.scene import map_chart
from testbed.report.tables import Table


def write_run_report(run: Run, folder: Path) -> Path:
    """Write a run's page, and its figures and tables as files."""
    scenario = run.scenario
    rows = [(metric.title, run.summary.get(key), metric.unit) for key, metric in METRICS.items()]
    metrics = pd.DataFrame(rows, columns=["Metric", "Value", "Unit"], dtype=object)
    charts = [*comparison_charts({scenario["strategy"]: [run]}), map_chart(run)]
    details = [Table("metrics", "Metrics", metrics), Code("To repeat it", scenario["command"])]
    return Page(
        f"{scenario['strategy']} on {scenario['topology']}",
        scenario["description"],
        sections=[Section("Delivery", charts), Section("Details", details)],  # type: ignore[arg-type]
    ).write(folder)
