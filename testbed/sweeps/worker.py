"""The process that does jobs: pickled jobs come on its input, progress and outcomes on its output.

On a cluster it also asks, on its output, for each of the user's files that a run reads.
It ends as soon as its input closes, so a sweep that is killed leaves nothing running.
"""

import importlib
import math
import os
import pickle
import queue
import signal
import sys
import tempfile
import threading
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from functools import cache
from pathlib import Path
from types import FrameType
from typing import Any

import locket
import numpy as np
import pandas as pd

from mobility.cache import cache_folder
from testbed.backends import Options, check_emulated_size
from testbed.collectors.store import Run
from testbed.config.errors import InputError, PartialRunError, RunError
from testbed.config.files import Read
from testbed.config.mirror import Mirror
from testbed.config.reads import at_home
from testbed.config.scripts import Script, Workspace
from testbed.runs.execution import Reporter, execute
from testbed.scenario.planning import make_plan
from testbed.scenario.plugins import names_a_file
from testbed.scenario.request import Request, check_request
from testbed.sweeps import sources
from testbed.sweeps.jobs import Job, JobResult, failure

_LIBRARIES = {"numpy", "pandas", "scipy", *sys.stdlib_module_names}
_MOST_SERIES_CELLS = 50_000
_NOT_METRICS = ("format", "ran_until", "partial")
_NEWER_METRICS = ("store_hit_ratio",)  # a measure that already had such a name keeps it
_SECONDS_TO_CLEAN_UP = 120  # an emulated network may have to be taken down
_SECONDS_BETWEEN_REPORTS = 0.2

# Modules are imported once, so what counts is how they were when this process first met them.
_loaded_digest = cache(sources.module_digest)


def perform(
    job: Job, progress: Callable[[float], None], report_run: Reporter, mirror: Mirror | None = None
) -> JobResult:
    """Never raises for a fault of the run's: that is an outcome too."""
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
                if isinstance(job.topology, bytes) or isinstance(job.strategy, bytes):
                    importing.enter_context(Script(workspace).importing())
                    # A pickle may name modules that lie in the notebook's folder.
                    sys.path.append(str(Path.cwd()))
                where, how = (pickle.loads(p) if isinstance(p, bytes) else p for p in _parts(job))
            request = check_request(where, how, job.settings, job.seed, workspace=workspace)
            outcome = _perform(job, request, progress, report_run)
        except (InputError, RunError, OSError) as error:
            return failure(at_home(str(error)), is_bad_input=isinstance(error, InputError))
        except (Exception, SystemExit) as error:
            return failure(at_home(f"{_place_of(error)}: {type(error).__name__}: {error}"))
    reads = workspace.reads
    return replace(outcome, reads=reads.listed(), written=frozenset(reads.written))


def _parts(job: Job) -> tuple[Any, Any]:
    return job.topology, job.strategy


def _moved(job: Job, mirror: Mirror) -> Job:
    topology, strategy = (
        mirror.place(part) if isinstance(part, str) and names_a_file(part) else part
        for part in _parts(job)
    )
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
    job: Job, request: Request, progress: Callable[[float], None], report_run: Reporter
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
        record = _record(run, job.measure)
        return JobResult(record, _kept_files(folder) if folder and job.keep else {})


@contextmanager
def _turn_to_make(movement: str) -> Iterator[None]:
    """The first worker makes a seed's movement; the others wait, and then find it in the cache."""
    with ExitStack() as held:
        with suppress(OSError, InputError):  # without the lock, only time is lost
            folder = cache_folder() / "locks"
            folder.mkdir(exist_ok=True)
            held.enter_context(locket.lock_file(str(folder / movement[:3])))
        yield


def _record(run: Run, measure: str) -> dict[str, Any]:
    summary = run.summary
    metrics = {
        key: value
        for key, value in summary.items()
        if key not in _NOT_METRICS and (value is None or isinstance(value, int | float))
    }
    requests = metrics["requests"] = len(run.table("requests"))
    frames = sum(summary[f"frames_{kind}"] for kind in ("interest", "data", "control"))
    metrics["frames_per_request"] = frames / requests if requests else None
    series: dict[str, Any] = {}
    if measure:
        module, _, function = measure.partition(":")
        for key, value in getattr(importlib.import_module(module), function)(run).items():
            if key in metrics and key not in _NEWER_METRICS:
                raise RunError(f"{measure} gives '{key}', which is a metric of every run")
            if isinstance(value, pd.DataFrame):
                series[key] = _series(key, value)
            else:
                metrics[key] = _stored(value)
    scenario = run.scenario
    return {
        "status": "ok",
        "metrics": metrics,
        "causes": summary.get("causes") or {},
        "series": series,
        "warnings": summary["warnings"],
        **{key: scenario[key] for key in ("command", "description", "credit", "oracle")},
    }


def _stored(value: Any) -> Any:
    value = value.item() if isinstance(value, np.generic) else value
    is_missing = value is pd.NA or (isinstance(value, float) and not math.isfinite(value))
    return None if is_missing else value


def _series(key: str, table: pd.DataFrame) -> dict[str, list[Any]]:
    if table.size > _MOST_SERIES_CELLS:
        raise RunError(f"'{key}' has {table.size:,} cells; the limit is {_MOST_SERIES_CELLS:,}")
    return {str(name): [_stored(value) for value in column] for name, column in table.items()}


def _kept_files(folder: Path) -> dict[str, bytes]:
    files = (file for file in folder.rglob("*") if file.is_file())
    return {file.relative_to(folder).as_posix(): file.read_bytes() for file in files}


def _stop_once(signal_number: int, frame: FrameType | None) -> None:
    # Ctrl-C and the closing of the input both arrive; the second must not cut the clean-up short.
    for each in (signal.SIGINT, signal.SIGTERM):
        signal.signal(each, lambda *_: None)
    raise KeyboardInterrupt


def _listen(descriptor: int, jobs: "queue.SimpleQueue[Any]") -> None:
    try:
        # Unbuffered: a buffer's lock, held by this thread, would hang the interpreter's exit.
        stream = os.fdopen(descriptor, "rb", buffering=0)
        while size := int.from_bytes(_read(stream, 8), "big"):
            jobs.put(pickle.loads(_read(stream, size)))
    finally:
        jobs.put(None)
        os.kill(os.getpid(), signal.SIGTERM)
        time.sleep(_SECONDS_TO_CLEAN_UP)
        os._exit(1)


def _read(stream: Any, size: int) -> bytes:
    data = bytearray()
    while len(data) < size and (more := stream.read(min(size - len(data), 1 << 20))):
        data += more
    return bytes(data)


def main(report_run: Reporter) -> None:
    """Do jobs until the input closes. `report_run` draws the runs that are kept."""
    # A strategy may print or read; that must not touch the pipes.
    incoming, outgoing = os.dup(0), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    jobs: queue.SimpleQueue[Any] = queue.SimpleQueue()
    last_report = 0.0

    def send(message: object) -> None:
        pickle.dump(message, outgoing)
        outgoing.flush()

    def progress(share: float) -> None:
        nonlocal last_report
        if time.monotonic() - last_report > _SECONDS_BETWEEN_REPORTS:
            last_report = time.monotonic()
            send(share)

    def ask(read: Read) -> tuple[str, bytes | Path]:
        send(read)
        if isinstance(answer := jobs.get(), Exception):
            raise answer
        return answer  # type: ignore[no-any-return]

    mirror_at = cache(lambda root: root and Mirror(root, ask))
    try:
        for each in (signal.SIGINT, signal.SIGTERM):
            signal.signal(each, _stop_once)
        threading.Thread(target=_listen, args=(incoming, jobs), daemon=True).start()
        while job := jobs.get():
            outcome = perform(job, progress, report_run, mirror_at(job.root))
            sys.stdout.flush()
            send(outcome)
    except (KeyboardInterrupt, BrokenPipeError):
        pass
    finally:
        os._exit(0)
