"""A sweep's folder while it is written. A file appears whole, by a rename, or not at all.

`sweep.json` lists the runs that are wanted, and `results/ID.json` holds each that has ended. A
result is never deleted, so going back to an earlier sweep file costs nothing.
"""

import json
import os
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import locket

from testbed.collectors.store import check_format
from testbed.config.errors import InputError
from testbed.runs.folders import check_folder, give_to_caller, make_folder
from testbed.sweeps.jobs import ID_LENGTH, JobResult
from testbed.sweeps.sources import combined

FORMAT = 2
INDEX = "sweep.json"
RESULTS = "results"
KEPT = "runs"
_REPORT_FILES = ".vndn-report"
_WORK = ".vndn-unfinished-sweep"  # `check_folder` does not count what begins like this


def write_whole(file: Path, content: str | bytes) -> None:
    """Write a file so that a kill leaves either the old content or the new."""
    make_folder(file.parent)
    draft = file.with_name(f".vndn-unfinished-{file.name}")
    with draft.open("wb") as stream:
        stream.write(content.encode() if isinstance(content, str) else content)
        stream.flush()
        os.fsync(stream.fileno())
    give_to_caller(draft)
    draft.replace(file)


def write_json(file: Path, value: dict[str, Any]) -> None:
    """Write a table whole, with the number of its format."""
    text = json.dumps({"format": FORMAT, **value}, allow_nan=False, separators=(",", ":"))
    write_whole(file, text + "\n")


def read_json(file: Path) -> dict[str, Any]:
    """A stored table. A damaged file, or one of a newer format, is refused."""
    try:
        value = json.loads(file.read_bytes())
    except (OSError, ValueError, RecursionError) as error:
        raise InputError(f"{file} is damaged: {error}") from None
    check_format(value.get("format") if isinstance(value, dict) else None, FORMAT, file)
    return dict(value)


def check_destination(
    folder: Path, index: str = INDEX, option: str = "--out"
) -> dict[str, Any] | None:
    """Refuse a folder that holds anything but our own kind of results. Returns their index."""
    if (folder / index).is_file():
        if not os.access(folder, os.W_OK | os.X_OK):
            raise InputError(f"{option} {folder}: no permission to write there")
        return read_json(folder / index)
    check_folder(folder, option=option, can_overwrite=False)
    return None


def check_export(folder: Path) -> None:
    """A copy of a report goes to a new folder, or over an earlier copy."""
    if (folder / RESULTS).exists() or (folder / "report.html").exists():
        raise InputError(f"--export {folder} holds results. Name a folder of its own")
    check_destination(folder, _REPORT_FILES, "--export")


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Make the folder, and keep a second sweep out of it. The lock dies with the process."""
    make_folder(folder)
    lock = locket.lock_file(str(folder / f"{_WORK}.lock"), timeout=0)
    try:
        lock.acquire()
    except locket.LockError:
        raise InputError(f"--out {folder}: another sweep is running there") from None
    try:
        give_to_caller(folder / f"{_WORK}.lock")
        yield
    finally:
        lock.release()


def finished_record(folder: Path, id: str, with_tables: bool) -> dict[str, Any] | None:
    """The stored result, if it can stand for the run. A failed or damaged one is run again."""
    try:
        record = read_json(folder / RESULTS / f"{id}.json")
    except InputError:
        return None
    is_whole = not with_tables or (folder / KEPT / id).is_dir()
    return record if record.get("status") == "ok" and "metrics" in record and is_whole else None


def place_of(folder: Path, id: str, is_current: Callable[[dict[str, Any]], bool]) -> str:
    """The id under which a job's result is, or will be, stored.

    What a run reads is known only afterwards. A result that read other files keeps its id, and the
    next id is derived from it.
    """
    while (record := finished_record(folder, id, with_tables=False)) and not is_current(record):
        id = combined([id])[:ID_LENGTH]
    return id


def store(folder: Path, id: str, outcome: JobResult) -> None:
    """The record comes last, so a run that has one is whole."""
    if outcome.files:
        draft, place = folder / _WORK, folder / KEPT / id
        shutil.rmtree(draft, ignore_errors=True)
        for name, content in outcome.files.items():
            # Over what an earlier attempt left, file by file: the user may have added to it.
            write_whole((place if place.exists() else draft) / name, content)
        if draft.exists():
            make_folder(place.parent)
            draft.rename(place)
    write_json(folder / RESULTS / f"{id}.json", outcome.record)


def withdraw_report(folder: Path) -> None:
    """Remove the files of the last report, which would no longer match the results."""
    with suppress(InputError):
        for name in read_json(folder / _REPORT_FILES).get("files", ()):
            if (folder / name).parent.resolve().is_relative_to(folder.resolve()):
                (folder / name).unlink(missing_ok=True)


@contextmanager
def new_report(folder: Path) -> Iterator[Path]:
    """A place to write a report. Its files replace the last report's when the block ends."""
    draft = folder / _WORK
    shutil.rmtree(draft, ignore_errors=True)
    make_folder(draft)
    try:
        yield draft
        give_to_caller(draft)
        names = [file.relative_to(draft).as_posix() for file in draft.rglob("*") if file.is_file()]
        withdraw_report(folder)
        write_json(folder / _REPORT_FILES, {"files": sorted(names)})
        for name in names:
            make_folder((folder / name).parent)
            (draft / name).replace(folder / name)
    finally:
        shutil.rmtree(draft, ignore_errors=True)
