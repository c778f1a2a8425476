"""Workers on a Dask cluster, which shares no disk with the user.

Workers ask for the user's files as their runs read them, through a queue on the scheduler.
"""

import hashlib
import logging
import os
import threading
import uuid
from asyncio import CancelledError
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from testbed.config.errors import InputError, RunError
from testbed.config.files import Read
from testbed.sweeps.cluster_worker import WrappedJob, is_installed, perform
from testbed.sweeps.jobs import Job, JobResult, Progress, failure

MOST_BYTES = 2 * 2**30  # they pass through the memory of the scheduler
_CHUNK = 4 * 2**20
_SECONDS_TO_CONNECT = 10
_SECONDS_FOR_A_WORKER = 60


class ClusterWorkers:
    """The workers of the Dask scheduler at an address."""

    def __init__(self, address: str) -> None:
        from distributed import Client

        self._address, self._session = address, uuid.uuid4().hex
        self._sizes: dict[str, int] = {}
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
        threading.Thread(target=self._answer_workers, daemon=True).start()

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

    def run(self, jobs: list[Job], progress: Progress) -> Iterator[tuple[Job, JobResult]]:
        """Each job with its result, as it ends. A cluster tells of no progress in between."""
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
        key = f"{'check' if job.only_check else 'run'}-{job.id}-{self._session}"
        return self._client.submit(
            perform, WrappedJob(job), self._session, key=key, priority=-place
        )

    def _answer_workers(self) -> None:
        from distributed import Queue

        with suppress(Exception, CancelledError):  # the sweep is over, or `run` says why not
            questions: Any = Queue(self._session, self._client)  # type: ignore[no-untyped-call]
            while True:
                name, *read = map(os.fsdecode, questions.get())
                self._answer(Read(*read), Queue(name, self._client))  # type: ignore[no-untyped-call]

    def _answer(self, read: Read, answers: Any) -> None:
        """The state and perhaps a refusal, then the content in chunks, then an empty one."""
        state, content, refusal = read.state(), b"", ""
        if read.kind == "content" and state:
            try:
                self._sizes[read.path] = Path(read.path).stat().st_size
                if sum(self._sizes.values()) > MOST_BYTES:
                    refusal = f"{read.path}: at most 2 GB of input can travel to a cluster"
                else:
                    content = Path(read.path).read_bytes()
                    state = hashlib.sha256(content).hexdigest()
            except OSError as error:
                refusal = f"cannot read {read.path}: {error.strerror}"
        answers.put([os.fsencode(state), os.fsencode(refusal)])
        for start in () if refusal else range(0, len(content), _CHUNK):
            answers.put(content[start : start + _CHUNK])
        answers.put(b"")
        answers.close()

    def close(self) -> None:
        """Leave the scheduler, which drops the jobs that remain."""
        with suppress(Exception):
            self._client.close(timeout=_SECONDS_TO_CONNECT)
