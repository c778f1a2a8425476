"""Output folders. Nothing in one is replaced unasked, and never anything that is the user's.

Results are made in a folder `unfinished-...` and then moved into place. `.vndn-files` lists what
was moved, so that `--overwrite` can tell our files from those the user has added since. What a
killed process leaves is in plain sight, and the next run or report in that folder deals with it.
"""

import errno
import json
import os
import shutil
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

import locket

from testbed.config.errors import InputError, RunError

_MANIFEST = ".vndn-files"
_SUMMARY = "summary.json"
_STAGE = "unfinished-"
_DRAFT = ".vndn-unfinished-"  # opens the name of any file that is still being written
_LOCK = f"{_DRAFT}lock"


def default_folder(label: str) -> Path:
    """A new folder under `runs/`, named for what runs and when."""
    stem = f"{label}-{time.strftime('%Y%m%d-%H%M%S')}"
    names = (stem if n == 1 else f"{stem}-{n}" for n in count(1))
    return next(folder for name in names if not (folder := Path("runs", name)).exists())


def _contents(folder: Path) -> list[Path]:
    paths = folder.iterdir()
    return [path for path in paths if not path.name.startswith(_DRAFT) and not _is_stage(path)]


def _is_stage(path: Path) -> bool:
    """The first release hid its stages, and did not lock them."""
    if path.name.startswith(_DRAFT):
        return path.is_dir() and path.name != f"{_DRAFT}sweep"
    return path.name.startswith(_STAGE) and (path / _LOCK).exists()


def _abandoned(folder: Path) -> Iterator[Path]:
    for stage in sorted(filter(_is_stage, folder.iterdir())) if folder.is_dir() else ():
        try:
            with locket.lock_file(str(stage / _LOCK), timeout=0):
                pass
        except (locket.LockError, OSError):
            continue
        yield stage


def _is_whole(stage: Path) -> bool:
    try:
        return "format" in json.loads((stage / _SUMMARY).read_bytes())
    except (OSError, ValueError):
        return False


def recover(folder: Path) -> None:
    """Move a finished run into place, if its process was stopped before it could."""
    for stage in filter(_is_whole, _abandoned(folder)):
        if not (folder / _SUMMARY).exists():
            publish(stage, folder, overwrite=False)


def describe_remains(folder: Path) -> str:
    """A sentence on what a killed run has left in a folder, or nothing."""
    stages = [stage for stage in _abandoned(folder) if _names(stage)]
    return f". A run that was killed left its files in {stages[0]}" if stages else ""


@contextmanager
def _stage(folder: Path) -> Iterator[Path]:
    for remains in list(_abandoned(folder)):
        if not _is_whole(remains):
            if _names(remains):
                print(f"note: removing {remains}, which a killed run left", file=sys.stderr)
            shutil.rmtree(remains, ignore_errors=True)
    stage = Path(tempfile.mkdtemp(prefix=_STAGE, dir=folder)).absolute()
    try:
        with locket.lock_file(str(stage / _LOCK)):
            yield stage
    finally:
        if not _is_whole(stage):
            shutil.rmtree(stage, ignore_errors=True)


def _our_files(folder: Path) -> list[Path]:
    try:
        listed = json.loads((folder / _MANIFEST).read_bytes())["files"]
        files = [folder / name for name in [*listed, _MANIFEST]]
    except (OSError, ValueError, KeyError, TypeError):
        return []
    return [file for file in files if file.parent.resolve().is_relative_to(folder.resolve())]


def check_folder(
    folder: Path, overwrite: bool = False, *, option: str = "--out", can_overwrite: bool = True
) -> None:
    """Refuse a folder that results cannot go to. `option` is how the user named it."""
    existing = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not existing.is_dir():
        raise InputError(f"{option} {folder}: {existing} is not a folder")
    if not os.access(existing, os.W_OK | os.X_OK):
        raise InputError(f"{option} {folder}: no permission to write in {existing}")
    recover(folder)
    if existing != folder or not _contents(folder):
        return
    if not _our_files(folder):
        raise InputError(f"{option} {folder} is not empty. Name a new or empty folder")
    if not overwrite:
        advice = "Name another" + ", or add --overwrite" * can_overwrite
        raise InputError(f"{option} {folder} already holds a run. {advice}")


def give_to_caller(path: Path) -> None:
    """Under sudo, hand a file, or a folder and all in it, to the user who called sudo."""
    if hasattr(os, "geteuid") and os.geteuid() == 0 and os.environ.get("SUDO_UID", "").isdecimal():
        user, group = int(os.environ["SUDO_UID"]), int(os.environ.get("SUDO_GID") or -1)
        for each in (path, *(() if path.is_symlink() else path.rglob("*"))):
            with suppress(OSError):  # a shared folder may not keep owners
                os.chown(each, user, group, follow_symlinks=False)


def make_folder(folder: Path) -> list[Path]:
    """Make a folder and its parents, as the caller's own. Returns those made, deepest first."""
    missing = [path for path in (folder, *folder.parents) if not path.exists()]
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"--out {folder}: {error.strerror}") from None
    for path in missing[-1:]:
        give_to_caller(path)
    return missing


@contextmanager
def staging(folder: Path, overwrite: bool = False) -> Iterator[Path]:
    """A place to make results. They reach `folder` only if the block ends without an error."""
    check_folder(folder, overwrite)
    made = make_folder(folder)
    try:
        with _stage(folder) as stage:
            yield stage
            publish(stage, folder, overwrite)
    except BaseException as error:
        for path in made:
            with suppress(OSError):
                path.rmdir()
        if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
            kept = f". Make room, then run the task `report {folder}`" * _holds_a_run(folder)
            raise RunError(f"cannot store the run in {folder}: the disk is full{kept}") from None
        raise


def _holds_a_run(folder: Path) -> bool:
    return any(map(_is_whole, _abandoned(folder)))


def _names(stage: Path) -> list[str]:
    files = (file for file in stage.rglob("*") if not file.is_dir())
    return sorted({str(file.relative_to(stage)) for file in files} - {_LOCK, _MANIFEST})


def _move(stage: Path, folder: Path, listed: list[str], old: Sequence[Path] = ()) -> None:
    # All that needs room on the disk comes before anything is removed or moved.
    (stage / _MANIFEST).write_text(json.dumps({"format": 1, "files": listed}), encoding="utf-8")
    give_to_caller(stage)
    entries = [path for path in stage.iterdir() if path.name != _LOCK]
    for file in old:
        file.unlink(missing_ok=True)
    # The summary marks a whole run, so it goes last.
    for path in sorted(entries, key=lambda path: path.name == _SUMMARY):
        _merge(path, folder / path.name)
    shutil.rmtree(stage)


def _merge(source: Path, target: Path) -> None:
    if source.is_dir() and target.is_dir():
        for path in list(source.iterdir()):
            _merge(path, target / path.name)
    else:
        source.replace(target)


def publish(stage: Path, folder: Path, overwrite: bool) -> None:
    """Move a new run into its folder."""
    names = _names(stage)
    old = _our_files(folder) if overwrite else []
    for name in names:
        if os.path.lexists(folder / name) and folder / name not in old:
            raise InputError(f"{folder / name} is in the way, so the results were left in {stage}")
    moved = [name for name in _listed(folder) if not overwrite]  # before a kill
    _move(stage, folder, sorted({*names, *moved}), old)


def _listed(folder: Path) -> set[str]:
    return {str(file.relative_to(folder)) for file in _our_files(folder)} - {_MANIFEST}


@contextmanager
def amending(folder: Path) -> Iterator[Path]:
    """A place to make files that then join a stored run's, replacing those of the same name."""
    with _stage(folder) as stage:
        yield stage
        _move(stage, folder, sorted(_listed(folder).union(_names(stage))))
