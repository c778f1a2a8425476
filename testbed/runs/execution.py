"""One run, from a checked request to stored results."""

import sys
from dataclasses import replace
from pathlib import Path

from tqdm import tqdm

from testbed import backends
from testbed.backends import Options
from testbed.collectors.store import Run
from testbed.config.errors import InputError, PartialRunError
from testbed.engine.recorder import Recording
from testbed.runs import provenance
from testbed.runs.collection import collect
from testbed.runs.folders import check_folder
from testbed.runs.inputs import note_settings, store_shared
from testbed.runs.storage import Reporter, add_report, destination
from testbed.runs.watching import LiveView, announce
from testbed.scenario.plan import RunPlan
from testbed.scenario.planning import make_plan
from testbed.scenario.request import Request

__all__ = ["Reporter", "execute"]


def execute(
    request: Request,
    options: Options,
    out: Path | None,
    *,
    overwrite: bool = False,
    report: Reporter | None = None,
    show_progress: bool = False,
    view: LiveView | None = None,
) -> Run:
    """A run that stops early is stored as partial, then raises RunError or KeyboardInterrupt.

    With a `view`, it is shown there as it goes on.
    """
    _check(options, out, overwrite)
    plan = make_plan(request)
    note_settings(request)
    if plan.shared is not None and not plan.oracles:
        raise InputError(
            "shared was given, but no strategy or application says what for in its `uses_oracle`"
        )

    def record(plan: RunPlan, options: Options) -> Recording:
        if view is None:
            return _record(plan, options, show_progress)
        with view() as served:
            watch = announce(served, plan, provenance.describe(request, plan, options))
            return _record(plan, replace(options, watch=watch), show_progress)

    def finish(recording: Recording) -> Run:
        actual = replace(plan, **recording.came_about)
        return collect(actual, recording, provenance.describe(request, actual, options))

    if out is None:
        recording = record(plan, options)
        finished = finish(recording)
    else:
        with destination(request, out, overwrite) as place:
            plan = replace(plan, warnings=(*plan.warnings, *store_shared(request, place.stage)))
            staged = replace(options, folder=place.stage, rescue=lambda r: place.rescue(finish(r)))
            recording = record(plan, staged)
            finished = place.store(finish(recording))
        if report is not None:
            add_report(report, finished, out)
    _raise_if_partial(recording, out)
    return finished


def _check(options: Options, out: Path | None, overwrite: bool) -> None:
    backends.check(options)
    if out is not None:
        check_folder(out, overwrite)
    elif options.pcap:
        raise InputError("a capture needs an output folder")


def _record(plan: RunPlan, options: Options, show_progress: bool) -> Recording:
    layout = "{percentage:3.0f}%|{bar}| {n:.0f}/{total:.0f} s of the run [{elapsed}<{remaining}]"
    hidden = not show_progress or options.shell or not sys.stderr.isatty()
    with tqdm(total=plan.end, bar_format=layout, disable=hidden, leave=False) as bar:

        def progress(time: float) -> None:
            options.progress(time)
            bar.update(min(time, plan.end) - bar.n)

        return backends.run(plan, replace(options, progress=progress))


def _raise_if_partial(recording: Recording, out: Path | None) -> None:
    if recording.partial:
        kept = "" if out is None else f". What was collected is in {out}, marked as partial"
        if recording.interrupted:
            raise KeyboardInterrupt(f"{recording.partial}{kept}")
        raise PartialRunError(recording.partial, kept)
