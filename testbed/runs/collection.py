"""From what a back end recorded to a finished run: its tables, metrics, causes and summary."""

import time
from typing import Any

from testbed.collectors.causes import explain
from testbed.collectors.metrics import measure
from testbed.collectors.store import FORMAT, Run
from testbed.collectors.tabulation import event_tables, scene_tables
from testbed.config.reads import at_home
from testbed.engine.recorder import Recording
from testbed.scenario.plan import RunPlan


def collect(plan: RunPlan, recording: Recording, scenario: dict[str, Any]) -> Run:
    """The run that a recording shows. `scenario` is its provenance."""
    started = time.process_time()
    tables = event_tables(recording)
    metrics = measure(tables)
    metrics["run_cpu_s"] = recording.cpu_s + time.process_time() - started
    tables |= scene_tables(plan)
    warnings = [*plan.warnings, *recording.warnings]
    if not metrics["interests_sent"] and not warnings:
        warnings.append("No Interest was sent: no consumer was on the road when it was to ask.")
    summary = {
        "format": FORMAT,
        **metrics,
        "partial": recording.partial,
        "ran_until": recording.ran_until,
        "warnings": list(map(at_home, warnings)),
        "scenario": scenario,
        "backend": recording.facts,
        "tables": sorted(tables),
    }
    explained, findings = explain(Run(summary, None, tables), recording.spool)
    return Run(summary | findings, None, tables | explained)
