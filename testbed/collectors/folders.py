"""Output folders. Nothing in one is replaced unasked, and never anything that is the user's.

Results are made in a hidden folder and then moved into place. `.vndn-files` lists what was moved,
so that `--overwrite` can tell our files from those the user has added since.
"""

import json
import os
import shutil
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

from testbed.errors import InputError

_MANIFEST = ".vndn-files"
_STAGING = ".vndn-unfinished-"


def default_folder(label: str) -> Path:
    """A new folder under `runs/`, named for what runs and when."""
    stem = f"{label}-{time.strftime('%Y%m%d-%H%M%S')}"
    names = (stem if n == 1 else f"{stem}-{n}" for n in count(1))
    return next(folder for name in names if not (folder := Path("runs", name)).exists())


def _contents(folder: Path) -> list[Path]:
    return [path for path in folder.iterdir() if not path.name.startswith(_STAGING)]


def _our_files(folder: Path) -> list[Path]:
    try:
        listed = json.loads((folder / _MANIFEST).read_bytes())["files"]
        files = [folder / name for name in [*listed, _MANIFEST]]
    except (OSError, ValueError, KeyError, TypeError):
        return []
    return [file for file in files if file.parent.resolve().is_relative_to(folder.resolve())]


def check_folder(folder: Path, overwrite: bool = False) -> None:
    """Refuse a folder that results cannot go to."""
    existing = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not existing.is_dir():
        raise InputError(f"--out {folder}: {existing} is not a folder")
    if not os.access(existing, os.W_OK | os.X_OK):
        raise InputError(f"--out {folder}: no permission to write in {existing}")
    if existing != folder or not _contents(folder):
        return
    if not _our_files(folder):
        raise InputError(f"--out {folder} is not empty. Name a new or empty folder")
    if not overwrite:
        raise InputError(f"--out {folder} already holds a run. Name another, or add --overwrite")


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
    stage = Path(tempfile.mkdtemp(prefix=_STAGING, dir=folder)).absolute()
    try:
        yield stage
    except BaseException:
        shutil.rmtree(stage, ignore_errors=True)
        for path in made:
            with suppress(OSError):
                path.rmdir()
        raise
    publish(stage, folder, overwrite)


def _names(stage: Path) -> list[str]:
    return sorted(str(file.relative_to(stage)) for file in stage.rglob("*") if not file.is_dir())


def _move(stage: Path, folder: Path, listed: list[str]) -> None:
    (stage / _MANIFEST).write_text(json.dumps({"format": 1, "files": listed}), encoding="utf-8")
    give_to_caller(stage)
    # The summary marks a whole run, so it goes last.
    for name in sorted(_names(stage), key=lambda name: name == "summary.json"):
        make_folder((folder / name).parent)
        (stage / name).replace(folder / name)


def publish(stage: Path, folder: Path, overwrite: bool) -> None:
    """Move a new run into its folder."""
    names = _names(stage)
    old = _our_files(folder) if overwrite else []
    for name in (*names, _MANIFEST):
        if os.path.lexists(folder / name) and folder / name not in old:
            raise InputError(f"{folder / name} is in the way, so the results were left in {stage}")
    for file in old:
        file.unlink(missing_ok=True)
    _move(stage, folder, names)
    shutil.rmtree(stage)


@contextmanager
def amending(folder: Path) -> Iterator[Path]:
    """A place to make files that then join a stored run's, replacing those of the same name."""
    with tempfile.TemporaryDirectory(prefix=_STAGING, dir=folder) as name:
        yield Path(name)
        kept = {str(file.relative_to(folder)) for file in _our_files(folder)} - {_MANIFEST}
        _move(Path(name), folder, sorted(kept.union(_names(Path(name)))))
