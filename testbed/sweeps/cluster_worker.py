"""What runs on a Dask worker.

It lays the user's files out under a folder of its own as they lie at home, and does the job in a
process of its own, as a local sweep does.
"""

import os
import re
import shutil
import tempfile
import threading
from dataclasses import replace
from pathlib import Path
from typing import Any

from testbed.sweeps import sources
from testbed.sweeps.jobs import Job, Outcome
from testbed.sweeps.local import Worker

_SECONDS_IDLE = 30  # then a process ends, since its sweep may have been killed
_MAY_NAME_FILES = (".py", ".sumocfg", ".cfg")


class Parcel:
    def __init__(self, job: Job) -> None:
        self.job = job


def is_installed() -> bool:
    return True


class _Workspace:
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


def perform(parcel: Parcel, contents: list[list[bytes]], session: str) -> Outcome:
    workspace = _take_workspace(session)
    try:
        return workspace.worker.perform(_moved(parcel.job, contents, workspace), lambda *_: None)
    finally:
        _leave_workspace(workspace)


def _moved(job: Job, contents: list[list[bytes]], workspace: _Workspace) -> Job:
    """The job with its files laid out on this worker, and its paths pointing at them."""

    def here(value: Any) -> Any:
        if isinstance(value, tuple):
            return tuple(map(here, value))
        if isinstance(value, Path):
            return workspace.folder.joinpath(*Path(os.path.normpath(value)).parts[1:])
        return value

    names = sorted((re.escape(os.fsencode(file)) for file in job.files), key=len, reverse=True)
    absolute = re.compile(rb"(?<=[\"', ])(?=" + b"|".join(names) + b")")
    for file, chunks in zip(job.files, contents, strict=True):
        if file not in workspace.placed:
            if file.suffix in _MAY_NAME_FILES:
                chunks = [absolute.sub(lambda _: os.fsencode(workspace.folder), b"".join(chunks))]
            here(file).parent.mkdir(parents=True, exist_ok=True)
            with here(file).open("wb") as stream:
                stream.writelines(chunks)
            workspace.placed[file] = sources.digest(here(file))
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
        files={here(file): workspace.placed[file] for file in job.files},
        root=workspace.folder,
        directory=here(job.directory),
    )
