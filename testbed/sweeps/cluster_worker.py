"""What runs on a Dask worker.

It does the job in a process of its own, as a local sweep does, and asks the user's machine for each
file that the run reads.
"""

import os
import shutil
import tempfile
import threading
import uuid
from dataclasses import replace
from pathlib import Path

from testbed.config.errors import InputError
from testbed.config.files import Read
from testbed.sweeps.jobs import Job, JobResult
from testbed.sweeps.worker import Worker

_SECONDS_IDLE = 30  # then a process ends, since its sweep may have been killed
_SECONDS_FOR_AN_ANSWER = 600


class WrappedJob:
    """Keeps Dask from taking a job apart in search of tasks, as it does with a dataclass."""

    def __init__(self, job: Job) -> None:
        self.job = job


def is_installed() -> bool:
    """Fails to reach a worker that lacks the testbed."""
    return True


class _Slot:
    """A process and a folder for files, which one of a Dask worker's threads uses for one sweep."""

    def __init__(self, session: str, parent: str) -> None:
        self.session = session
        self.worker = Worker(self._ask)
        self.folder = Path(tempfile.mkdtemp(prefix="vndn-", dir=parent))
        self.timer: threading.Timer | None = None

    def _ask(self, read: Read) -> tuple[str, bytes]:
        from distributed import Queue, get_client

        name = uuid.uuid4().hex
        answers, questions = (Queue(each, get_client()) for each in (name, self.session))  # type: ignore[no-untyped-call]
        try:
            questions.put([name, *map(os.fsencode, read)])  # type: ignore[no-untyped-call]
            state, refusal = map(os.fsdecode, answers.get(_SECONDS_FOR_AN_ANSWER))  # type: ignore[no-untyped-call]
            if refusal:
                raise InputError(refusal)
            return state, b"".join(iter(lambda: answers.get(_SECONDS_FOR_AN_ANSWER), b""))  # type: ignore[no-untyped-call]
        finally:
            answers.close()  # type: ignore[no-untyped-call]

    def close(self) -> None:
        self.worker.close()
        shutil.rmtree(self.folder, ignore_errors=True)


_idle: list[_Slot] = []
_idle_lock = threading.Lock()


def _take_slot(session: str) -> _Slot:
    from distributed import get_worker

    with _idle_lock:
        if slot := next((each for each in _idle if each.session == session), None):
            _idle.remove(slot)
            assert slot.timer is not None
            slot.timer.cancel()
            return slot
    return _Slot(session, get_worker().local_directory)


def _leave_slot(slot: _Slot) -> None:
    def retire() -> None:
        with _idle_lock:
            if slot not in _idle:
                return
            _idle.remove(slot)
        slot.close()

    with _idle_lock:
        slot.timer = threading.Timer(_SECONDS_IDLE, retire)
        slot.timer.daemon = True
        slot.timer.start()
        _idle.append(slot)


def perform(wrapped: WrappedJob, session: str) -> JobResult:
    """Do a job in one of the processes that this Dask worker keeps for the sweep."""
    slot = _take_slot(session)
    job = replace(wrapped.job, root=slot.folder)
    try:
        return slot.worker.perform(job, lambda *_: None)
    finally:
        _leave_slot(slot)
