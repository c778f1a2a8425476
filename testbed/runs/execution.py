"""One run, from a checked request to stored results."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from tqdm import tqdm

from testbed import backends
from testbed.backends import Options
from testbed.collectors.causes import explain
from testbed.collectors.metrics import measure
from testbed.collectors.store import FORMAT, Run, write_run
from testbed.collectors.tabulation import event_tables, scene_tables
from testbed.config.errors import InputError, PartialRunError, RunError
from testbed.config.reads import at_home
from testbed.engine.recorder import Recording
from testbed.runs import provenance
from testbed.runs.folders import amending, check_folder, publish, staging
from testbed.runs.inputs import note_settings, store_inputs
from testbed.scenario.plan import RunPlan
from testbed.scenario.planning import make_plan
from testbed.scenario.request import Request

# Writes a stored run's report into a folder.
Reporter = Callable[[Run, Path], object]


def execute(
    request: Request,
    options: Options,
    out: Path | None,
    *,
    overwrite: bool = False,
    report: Reporter | None = None,
    show_progress: bool = False,
) -> Run:
    """A run that stops early is stored as partial, then raises RunError or KeyboardInterrupt."""
    backends.check(options)
    if out is None and options.pcap:
        raise InputError("a capture needs an output folder")
    if out is not None:
        check_folder(out, overwrite)
    plan = make_plan(request)
    note_settings(request)

    def collect(recording: Recording) -> Run:
        return _collect(plan, recording, provenance.describe(request, plan, options))

    if out is None:
        recording = _record(plan, options, show_progress)
        finished = collect(recording)
    else:
        with staging(out, overwrite) as stage:

            def store(recording: Recording) -> Run:
                recording.warnings += store_inputs(request, stage)
                finished = collect(recording)
                tables = {name: finished.table(name) for name in finished.summary["tables"]}
                write_run(stage, finished.summary, tables)
                return finished

            def rescue(recording: Recording) -> None:
                store(recording)
                publish(stage, out, overwrite)

            recording = _record(plan, replace(options, folder=stage, rescue=rescue), show_progress)
            finished = replace(store(recording), folder=out)
        if report is not None:
            _report(report, finished, out)
    if recording.partial:
        kept = "" if out is None else f". What was collected is in {out}, marked as partial"
        if recording.interrupted:
            raise KeyboardInterrupt(f"{recording.partial}{kept}")
        raise PartialRunError(recording.partial, kept)
    return finished


@contextmanager
def _progress_bar(plan: RunPlan, options: Options, shown: bool) -> Iterator[Options]:
    layout = "{percentage:3.0f}%|{bar}| {n:.0f}/{total:.0f} s of the run [{elapsed}<{remaining}]"
    hidden = not shown or options.shell or not sys.stderr.isatty()
    with tqdm(total=plan.end, bar_format=layout, disable=hidden, leave=False) as bar:

        def progress(time: float) -> None:
            options.progress(time)
            bar.update(min(time, plan.end) - bar.n)

        yield replace(options, progress=progress)


def _record(plan: RunPlan, options: Options, show_progress: bool) -> Recording:
    with _progress_bar(plan, options, show_progress) as reporting:
        return backends.run(plan, reporting)


def _collect(plan: RunPlan, recording: Recording, scenario: dict[str, Any]) -> Run:
    started = time.process_time()
    tables = event_tables(recording)
    metrics = measure(tables["requests"], tables["frames"], tables["arrivals"])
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
    tables["requests"], findings = explain(Run(summary, None, tables))
    return Run(summary | findings, None, tables)


def _report(report: Reporter, finished: Run, folder: Path) -> None:
    """The run is in its folder by now, so that a report never costs it."""
    try:
        with amending(folder) as draft:
            report(finished, draft)
    except KeyboardInterrupt:
        text = f"interrupted. The run is in {folder}, without its report"
        raise KeyboardInterrupt(text) from None
    except Exception as fault:
        cause = fault.strerror if isinstance(fault, OSError) and fault.strerror else repr(fault)
        raise RunError(
            f"the run is in {folder}, but its report failed: {cause}. "
            f"The task `report {folder}` tries again"
        ) from fault
