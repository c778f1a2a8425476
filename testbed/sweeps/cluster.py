"""Workers on a Dask cluster, which shares no disk with the user.

The user's files travel as tasks, so the scheduler can make them again when a worker is lost.
"""

import logging
import uuid
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from testbed.errors import InputError, RunError
from testbed.sweeps import sources
from testbed.sweeps.cluster_worker import Parcel, is_installed, perform
from testbed.sweeps.jobs import Job, Outcome, Progress, failure

MOST_BYTES = 2 * 2**30  # the scheduler holds them all in memory
_CHUNK = 4 * 2**20
_SECONDS_TO_CONNECT = 10
_SECONDS_FOR_A_WORKER = 60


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
            self._client.run(is_installed)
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
            perform, Parcel(job), contents, self._session, key=key, priority=-place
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
