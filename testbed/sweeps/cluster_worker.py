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
from testbed.sweeps.local import Worker

_SECONDS_IDLE = 30  # then a process ends, since its sweep may have been killed
_SECONDS_FOR_AN_ANSWER = 600


class Parcel:
    def __init__(self, job: Job) -> None:
        self.job = job


def is_installed() -> bool:
    return True


class _Workspace:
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


_idle: list[_Workspace] = []
_idle_lock = threading.Lock()


def _take_workspace(session: str) -> _Workspace:
    from distributed import get_worker

    with _idle_lock:
        if workspace := next((each for each in _idle if each.session == session), None):
            _idle.remove(workspace)
            assert workspace.timer is not None
            workspace.timer.cancel()
            return workspace
    return _Workspace(session, get_worker().local_directory)


def _leave_workspace(workspace: _Workspace) -> None:
    def retire() -> None:
        with _idle_lock:
            if workspace not in _idle:
                return
            _idle.remove(workspace)
        workspace.close()

    with _idle_lock:
        workspace.timer = threading.Timer(_SECONDS_IDLE, retire)
        workspace.timer.daemon = True
        workspace.timer.start()
        _idle.append(workspace)


def perform(parcel: Parcel, session: str) -> JobResult:
    workspace = _take_workspace(session)
    job = replace(parcel.job, root=workspace.folder)
    try:
        return workspace.worker.perform(job, lambda *_: None)
    finally:
        _leave_workspace(workspace)
