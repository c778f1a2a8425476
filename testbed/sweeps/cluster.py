"""Workers on a Dask cluster, which shares no disk with the user.

The user's files travel as tasks, so the scheduler can make them again when a worker is lost. A
worker lays them out under a folder of its own as they lie at home, and does the job in a process
of its own, as a local sweep does.
"""

import logging
import os
import re
import shutil
import tempfile
import threading
import uuid
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from testbed.errors import InputError, RunError
from testbed.sweeps import sources
from testbed.sweeps.jobs import Job, Outcome, Progress, failure
from testbed.sweeps.local import Worker

MOST_BYTES = 2 * 2**30  # the scheduler holds them all in memory
_CHUNK = 4 * 2**20
_SECONDS_TO_CONNECT = 10
_SECONDS_FOR_A_WORKER = 60
_SECONDS_IDLE = 30  # then a process ends, since its sweep may have been killed
_MAY_NAME_FILES = (".py", ".sumocfg", ".cfg")


class ClusterWorkers:
    def __init__(self, address: str) -> None:
        from distributed import Client

        self._address, self._session = address, uuid.uuid4().hex
        self._chunks: dict[str, list[Any]] = {}
        self._sent = 0
        # We say what went wrong once, ourselves.
        logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
        try:
            self._client: Any = Client(  # type: ignore[no-untyped-call]
                address, timeout=_SECONDS_TO_CONNECT, set_as_default=False
            )
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            raise InputError(f"--scheduler {address}: no Dask scheduler there ({error})") from None
        try:
            self._check_workers()
        except BaseException:
            self.close()
            raise

    def _check_workers(self) -> None:
        try:
            self._client.wait_for_workers(1, timeout=_SECONDS_FOR_A_WORKER)
        except TimeoutError:
            raise InputError(
                f"--scheduler {self._address} has had no worker for {_SECONDS_FOR_A_WORKER} s. "
                f"Start one with `dask worker {self._address}`"
            ) from None
        try:
            self._client.run(_is_installed)
        except ImportError:
            raise InputError(
                f"--scheduler {self._address}: install vndn-testbed on every worker"
            ) from None

    def run(self, jobs: list[Job], progress: Progress) -> Iterator[tuple[Job, Outcome]]:
        from distributed import KilledWorker, as_completed

        pending = {self._submit(job, place): job for place, job in enumerate(jobs)}
        for future in as_completed(list(pending), loop=self._client.loop):  # type: ignore[no-untyped-call]
            job = pending.pop(future)
            try:
                outcome = future.result()
            except KilledWorker:
                outcome = failure("every worker that took it was lost")
            except Exception as error:
                if future.status != "error":
                    raise self._lost() from None
                outcome = failure(f"on a worker: {type(error).__name__}: {error}")
            yield job, outcome
            future.release()

    def _lost(self) -> RunError:
        return RunError(
            f"lost the scheduler at {self._address}. Finished runs are kept: "
            "give the same command again to resume"
        )

    def _submit(self, job: Job, place: int) -> Any:
        contents = [self._shipped(file, digest) for file, digest in job.files.items()]
        key = f"{'check' if job.only_check else 'run'}-{job.id}-{self._session}"
        # Wrapped, since Dask would take a dataclass apart in search of tasks.
        return self._client.submit(
            _perform, _Parcel(job), contents, self._session, key=key, priority=-place
        )

    def _shipped(self, file: Path, digest: str) -> list[Any]:
        if digest not in self._chunks:
            self._sent += file.stat().st_size
            if self._sent > MOST_BYTES:
                raise InputError(f"{file}: at most 2 GB of input can travel to a cluster")
            with file.open("rb") as stream:
                self._chunks[digest] = [
                    self._client.submit(bytes, chunk, key=f"input-{digest}-{n}-{self._session}")
                    for n, chunk in enumerate(iter(lambda: stream.read(_CHUNK), b""))
                ]
            if sources.digest(file) != digest:
                raise RunError(f"{file} changed while the sweep ran. Start it again")
        return self._chunks[digest]

    def close(self) -> None:
        with suppress(Exception):
            self._client.close(timeout=_SECONDS_TO_CONNECT)


class _Parcel:
    def __init__(self, job: Job) -> None:
        self.job = job


def _is_installed() -> bool:
    return True


class _Bench:
    """A process and a folder for files, which one of a Dask worker's threads uses for one sweep."""

    def __init__(self, session: str, parent: str) -> None:
        self.session = session
        self.worker = Worker()
        self.folder = Path(tempfile.mkdtemp(prefix="vndn-", dir=parent))
        self.placed: dict[Path, str] = {}
        self.timer: threading.Timer | None = None

    def close(self) -> None:
        self.worker.close()
        shutil.rmtree(self.folder, ignore_errors=True)


_idle: list[_Bench] = []
_idle_lock = threading.Lock()


def _take_bench(session: str) -> _Bench:
    from distributed import get_worker

    with _idle_lock:
        if bench := next((each for each in _idle if each.session == session), None):
            _idle.remove(bench)
            assert bench.timer is not None
            bench.timer.cancel()
            return bench
    return _Bench(session, get_worker().local_directory)


def _leave_bench(bench: _Bench) -> None:
    def retire() -> None:
        with _idle_lock:
            if bench not in _idle:
                return
            _idle.remove(bench)
        bench.close()

    with _idle_lock:
        bench.timer = threading.Timer(_SECONDS_IDLE, retire)
        bench.timer.daemon = True
        bench.timer.start()
        _idle.append(bench)


def _perform(parcel: _Parcel, contents: list[list[bytes]], session: str) -> Outcome:
    bench = _take_bench(session)
    try:
        return bench.worker.perform(_moved(parcel.job, contents, bench), lambda *_: None)
    finally:
        _leave_bench(bench)


def _moved(job: Job, contents: list[list[bytes]], bench: _Bench) -> Job:
    """The job with its files laid out on this worker, and its paths pointing at them."""

    def here(value: Any) -> Any:
        if isinstance(value, tuple):
            return tuple(map(here, value))
        if isinstance(value, Path):
            return bench.folder.joinpath(*Path(os.path.normpath(value)).parts[1:])
        return value

    names = sorted((re.escape(os.fsencode(file)) for file in job.files), key=len, reverse=True)
    absolute = re.compile(rb"(?<=[\"', ])(?=" + b"|".join(names) + b")")
    for file, chunks in zip(job.files, contents, strict=True):
        if file not in bench.placed:
            if file.suffix in _MAY_NAME_FILES:
                chunks = [absolute.sub(lambda _: os.fsencode(bench.folder), b"".join(chunks))]
            here(file).parent.mkdir(parents=True, exist_ok=True)
            with here(file).open("wb") as stream:
                stream.writelines(chunks)
            bench.placed[file] = sources.digest(here(file))
    here(job.directory).mkdir(parents=True, exist_ok=True)
    topology, strategy = (
        str(here(Path(reference)))
        if isinstance(reference, str) and Path(reference) in job.files
        else reference
        for reference in (job.topology, job.strategy)
    )
    return replace(
        job,
        topology=topology,
        strategy=strategy,
        settings={key: here(value) for key, value in job.settings.items()},
        files={here(file): bench.placed[file] for file in job.files},
        root=bench.folder,
        directory=here(job.directory),
    )
