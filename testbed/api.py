"""A run or a sweep, from its definition to its report, for the command line and for notebooks."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from testbed.backends import Options, check_linux
from testbed.collectors.store import Run
from testbed.config.errors import InputError
from testbed.config.garbage import collection_paused
from testbed.runs.execution import execute
from testbed.scenario.plugins import Reference
from testbed.scenario.request import check_request
from testbed.sweeps.definition import Sweep, parse_sweep, read_sweep
from testbed.sweeps.engine import Execution, run_sweeps
from testbed.sweeps.measuring import measure_reference
from testbed.sweeps.results import SweepResults

if TYPE_CHECKING:
    from testbed.runs.attachment import Attachment


def run(
    topology: Reference,
    strategy: Reference,
    settings: Mapping[str, Any] | None = None,
    *,
    seed: int = 1,
    backend: str = "sim",
    out: str | os.PathLike[str] | None = None,
    shared: Any = None,
) -> Run:
    """Run one scenario, and return its `Run`. With `out`, also store it there with its report.

    The topology is a name, a file or a `build` function. The strategy is a name, a file or a class.
    `settings` has the keys of `--set`. In the simulator, strategies and applications that declare
    an oracle get the object `shared` itself, as `self.shared`.
    """
    if shared is not None and backend != "sim":
        raise InputError(f"shared works only on sim: on {backend} each station is its own process")
    request = replace(check_request(topology, strategy, settings or {}, seed), shared=shared)
    folder = None if out is None else Path(out)
    return execute(request, Options(backend), folder, report=report_run)


def attach(
    net: Any,
    strategy: Reference,
    settings: Mapping[str, Any] | None = None,
    *,
    seed: int = 1,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    watch: bool = False,
) -> "Attachment":
    """Give every node of a built Mininet-WiFi network a forwarder, for a `with` block.

    With `out`, the run is stored there as the block ends, with its report. With `watch`, a live
    map of it is served on loopback, and its address is printed.
    """
    check_linux()
    from testbed.report.live_server import serving
    from testbed.runs.attachment import Attachment

    folder = None if out is None else Path(out)
    view = serving if watch else None
    return Attachment(net, strategy, settings or {}, seed, folder, overwrite, report_run, view)


def report_run(finished: Run, folder: Path) -> None:
    """Write a run's page, figures and tables into a folder."""
    with collection_paused(lasting=True):  # matplotlib is slow to import
        from testbed.report.run_page import write_run_report

    write_run_report(finished, folder)


def sweep(
    file: str | os.PathLike[str] | None = None,
    *,
    topology: Reference | None = None,
    strategies: Sequence[Reference | Mapping[str, Any]] | None = None,
    seeds: int | Sequence[int] | None = None,
    settings: Mapping[str, Any] | None = None,
    vary: Mapping[str, Sequence[Any]] | None = None,
    keep: str | None = None,
    measure: Reference | None = None,
    backend: str = "sim",
    guest: bool = False,
    scheduler: str = "",
    workers: int | None = None,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    progress: bool = True,
) -> SweepResults:
    """Run a sweep file, or the sweep that the keywords describe, and write its report.

    It resumes in `out`, by default `runs/` and the file's name. Failed runs raise nothing: they
    are the rows of `.runs` whose `status` is "failed". `measure` may also be given with a file.
    """
    keys = ("topology", "strategies", "seeds", "set", "vary", "keep", "measure")
    values = (topology, strategies, seeds, settings, vary, keep, measure)
    given = {key: value for key, value in zip(keys, values, strict=True) if value is not None}
    if file is None:
        definition = parse_sweep(given, "sweep", "sweep()", Path.cwd())
    elif given.keys() - {"measure"}:
        raise InputError("sweep() takes a file, or keywords that describe the sweep, but not both")
    else:
        definition = read_sweep(Path(file).expanduser())
        if measure is not None:
            definition = replace(definition, measure=measure_reference(measure, Path.cwd()))
    how = Execution(backend, guest, scheduler, workers, overwrite, progress)
    results = run_and_report(definition, how, out)
    if failed := results.failures:
        count = f"{len(failed):,} of {len(results.runs):,} runs failed"
        how.say(f"warning: {count}, and are missing from the means. The first is {failed[0]}")
    return results


def run_and_report(
    definition: Sweep, how: Execution, out: str | os.PathLike[str] | None
) -> SweepResults:
    """Bring a sweep's folder up to date, and write its report."""
    with run_sweeps([(definition, how.folder(definition.name, out))], how) as (results,):
        how.say("Writing the report")
        from testbed.report.sweep_page import write_sweep_report  # matplotlib is slow to import

        write_sweep_report(results)
    return results
