"""A worker process, and both ends of the pipes to it.

Pickled jobs come on its input, and progress and results go on its output. On a cluster it also asks
there for each of the user's files that a run reads. It ends as soon as its input closes, so a sweep
that is killed leaves nothing running.
"""

import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import FrameType
from typing import Any

from testbed.config.errors import InputError
from testbed.config.files import Read
from testbed.config.mirror import Mirror, Source
from testbed.runs.execution import Reporter
from testbed.sweeps.jobs import MOST_ATTEMPTS, Job, JobResult, Progress, failure
from testbed.sweeps.performing import perform

_SECONDS_TO_CLEAN_UP = 120  # an emulated network may have to be taken down
_SECONDS_BETWEEN_REPORTS = 0.2
# A worker has one core, so its libraries must not each start a thread for every core.
_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "ARROW_IO_THREADS"), "1"
)


class Worker:
    """One process, started when it is first needed. One thread uses it; any may close it."""

    def __init__(self, source: Source | None = None) -> None:
        self._source = source
        self._process: subprocess.Popen[bytes] | None = None
        self._is_closed = False
        self._lock = threading.Lock()

    def perform(self, job: Job, progress: Progress) -> JobResult:
        """Do a job. If the process dies, it is replaced and the job is tried again."""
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
        """End the process, and wait for it to clean up."""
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
