"""One job, done in a worker process: check its code, run it, and say what came of it."""

import os
import pickle
import sys
import tempfile
import traceback
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import locket

from mobility.cache import cache_folder
from testbed.backends import Options, check_emulated_size
from testbed.config.errors import InputError, PartialRunError, RunError
from testbed.config.mirror import Mirror
from testbed.config.reads import at_home
from testbed.config.scripts import Script, Workspace
from testbed.runs.execution import Reporter, execute
from testbed.scenario.planning import make_plan
from testbed.scenario.plugins import names_a_file
from testbed.scenario.request import Request, check_request
from testbed.sweeps import sources
from testbed.sweeps.jobs import Job, JobResult, failure
from testbed.sweeps.measuring import Measure, file_of, load_measure, title_of
from testbed.sweeps.record import record_of

_LIBRARIES = {"numpy", "pandas", "scipy", *sys.stdlib_module_names}

# Modules are imported once, so what counts is how they were when this process first met them.
_loaded_digest = cache(sources.module_digest)


def perform(
    job: Job, progress: Callable[[float], None], report_run: Reporter, mirror: Mirror | None = None
) -> JobResult:
    """Do a job. A fault of the run's is a result too, and is not raised."""
    with ExitStack() as stack:
        try:
            if mirror is None:
                os.chdir(job.directory)
            else:
                stack.enter_context(mirror.entered(str(job.directory)))
                job = _moved(job, mirror)
            _check_code(job)
            workspace = Workspace()
            with ExitStack() as importing:
                if any(isinstance(part, bytes) for part in _parts(job)):
                    importing.enter_context(Script(workspace).importing())
                    # A pickle may name modules that lie in the notebook's folder.
                    sys.path.append(str(Path.cwd()))
                where, how, measure = (
                    pickle.loads(part) if isinstance(part, bytes) else part for part in _parts(job)
                )
            request = check_request(where, how, job.settings, job.seed, workspace=workspace)
            outcome = _perform(job, request, measure, progress, report_run)
        except (InputError, RunError, OSError) as error:
            return failure(at_home(str(error)), is_bad_input=isinstance(error, InputError))
        except (Exception, SystemExit) as error:
            return failure(at_home(f"{_place_of(error)}: {type(error).__name__}: {error}"))
    reads = workspace.reads
    return replace(outcome, reads=reads.listed(), written=frozenset(reads.written))


def _parts(job: Job) -> tuple[Any, Any, Any]:
    return job.topology, job.strategy, job.measure


def _moved(job: Job, mirror: Mirror) -> Job:
    topology, strategy = (
        mirror.place(part) if isinstance(part, str) and names_a_file(part) else part
        for part in (job.topology, job.strategy)
    )
    if file := file_of(job.measure):
        job = replace(job, measure=str(job.measure).replace(str(file), mirror.place(str(file)), 1))
    settings = {key: mirror.moved(value) for key, value in job.settings.items()}
    return replace(job, topology=topology, strategy=strategy, settings=settings)


def _place_of(error: BaseException) -> str:
    """The last line on the error's way that is not a library's, which is the one to mend."""
    steps = list(traceback.walk_tb(error.__traceback__))
    frame, line = next(
        (frame, line)
        for frame, line in reversed(steps)
        if frame.f_globals.get("__name__", "").partition(".")[0] not in _LIBRARIES
    )
    return f"{frame.f_code.co_filename}, line {line}"


def _check_code(job: Job) -> None:
    """A result stored under the digest of other code would be a wrong number."""
    for module, expected in job.code.items():
        if _loaded_digest(module) != expected:
            what = module.strip(sources.SHIPPED) or "vndn-testbed, numpy or SUMO"
            if job.root is None:
                raise RunError(f"{what} changed while the sweep ran. Start it again")
            raise InputError(f"a worker has another version of {what}. Install the same on all")


def _perform(
    job: Job,
    request: Request,
    measure: str | Measure,
    progress: Callable[[float], None],
    report_run: Reporter,
) -> JobResult:
    with ExitStack() as stack, ExitStack() as making_movement:
        making_movement.enter_context(_turn_to_make(job.movement))
        if job.only_check:
            plan = make_plan(request)
            if job.backend != "sim":
                check_emulated_size(plan)
            return JobResult({"status": "ok", "end": plan.end})

        def report(time: float) -> None:
            making_movement.close()
            progress(min(1.0, time / request.settings["duration"]))

        options = Options(job.backend, guest=job.guest, progress=report)
        folder = None
        if job.keep or job.backend != "sim":
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="vndn-"))) / "run"
        try:
            run = execute(request, options, folder, report=report_run if job.keep else None)
        except PartialRunError as error:  # what was collected goes with the temporary folder
            raise RunError(error.cause) from None
        making_movement.close()
        files = _kept_files(folder) if folder and job.keep else {}
        if folder:  # a measure may look there, and it is no input
            request.workspace.reads.written.add(str(folder))
        # Loaded only now, so that it is not among the inputs of a kept run.
        function = load_measure(measure, request.workspace) if measure else None
        return JobResult(record_of(run, function, title_of(measure)), files)


@contextmanager
def _turn_to_make(movement: str) -> Iterator[None]:
    """The first worker makes a seed's movement; the others wait, and then find it in the cache."""
    with ExitStack() as held:
        with suppress(OSError, InputError):  # without the lock, only time is lost
            folder = cache_folder() / "locks"
            folder.mkdir(exist_ok=True)
            held.enter_context(locket.lock_file(str(folder / movement[:3])))
        yield


def _kept_files(folder: Path) -> dict[str, bytes]:
    files = (file for file in folder.rglob("*") if file.is_file())
    return {file.relative_to(folder).as_posix(): file.read_bytes() for file in files}
