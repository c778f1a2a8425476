"""Workers on this machine: a process for each core, reached by pipes. Nothing listens on a port.

A worker that dies is replaced and its job is tried again.
"""

import os
import pickle
import queue
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Iterator
from contextlib import suppress

from testbed.config.errors import InputError
from testbed.config.files import Read
from testbed.config.mirror import Source
from testbed.sweeps.jobs import MOST_ATTEMPTS, Job, JobResult, Progress, failure

# A worker has one core, so its libraries must not each start a thread for every core.
_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "ARROW_IO_THREADS"), "1"
)


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class Worker:
    """One process, started when it is first needed. One thread uses it; any may close it."""

    def __init__(self, source: Source | None = None) -> None:
        self._source = source
        self._process: subprocess.Popen[bytes] | None = None
        self._is_closed = False
        self._lock = threading.Lock()

    def perform(self, job: Job, progress: Progress) -> JobResult:
        status = None
        for _ in range(MOST_ATTEMPTS):
            if (process := self._running()) is None:
                break
            try:
                return self._exchange(process, job, progress)
            except (EOFError, OSError, ValueError, pickle.UnpicklingError):
                status = _stop(process)
                self._process = None
        how = f"signal {-status}" if status and status < 0 else f"exit status {status}"
        hint = ", as when memory runs out" if status == -9 else ""
        return failure(f"its worker died {MOST_ATTEMPTS} times, last with {how}{hint}")

    def _running(self) -> "subprocess.Popen[bytes] | None":
        with self._lock:
            if self._is_closed:
                return None
            if self._process is None:
                # -P: no file in the user's folder may hide a library.
                self._process = subprocess.Popen(
                    [sys.executable, "-P", "-c", "import vndn_testbed; vndn_testbed.work()"],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    env=os.environ | _ONE_THREAD,
                )
            return self._process

    def _exchange(
        self, process: "subprocess.Popen[bytes]", job: Job, progress: Progress
    ) -> JobResult:
        assert process.stdout is not None
        _send(process, job)
        while not isinstance(said := pickle.load(process.stdout), JobResult):
            if not isinstance(said, Read):
                progress(job.id, said)
                continue
            assert self._source is not None
            try:
                _send(process, self._source(said))
            except InputError as error:
                _send(process, error)
        return said

    def close(self) -> None:
        with self._lock:
            self._is_closed, process = True, self._process
        if process is not None:
            _stop(process)


def _send(process: "subprocess.Popen[bytes]", value: object) -> None:
    assert process.stdin is not None
    message = pickle.dumps(value)
    process.stdin.write(len(message).to_bytes(8, "big") + message)
    process.stdin.flush()


def _stop(process: "subprocess.Popen[bytes]") -> int:
    assert process.stdin is not None
    assert process.stdout is not None
    with suppress(OSError):
        process.stdin.close()
    status = process.wait()
    process.stdout.close()
    return status


class LocalWorkers:
    def __init__(self, count: int) -> None:
        self._workers = [Worker() for _ in range(count)]
        self._waiting: deque[Job] = deque()

    def run(self, jobs: list[Job], progress: Progress) -> Iterator[tuple[Job, JobResult]]:
        self._waiting.extend(jobs)
        # Bounded, so that finished runs never pile up in memory, where a kill would lose them.
        finished: queue.Queue[tuple[Job, JobResult]] = queue.Queue(maxsize=1)
        for worker in self._workers:
            arguments = (worker, finished, progress)
            threading.Thread(target=self._serve, args=arguments, daemon=True).start()
        for _ in jobs:
            yield finished.get()

    def _serve(
        self, worker: Worker, finished: "queue.Queue[tuple[Job, JobResult]]", progress: Progress
    ) -> None:
        while True:
            try:
                job = self._waiting.popleft()
            except IndexError:
                return
            try:
                outcome = worker.perform(job, progress)
            except Exception as error:  # or the sweep would wait for this job for ever
                outcome = failure(f"no worker could take it: {error}")
            finished.put((job, outcome))

    def close(self) -> None:
        self._waiting.clear()
        for worker in self._workers:
            worker.close()
