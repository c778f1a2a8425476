"""Where results that are slow to make are kept between runs.

An entry is a folder that appears whole, by a rename, or not at all. So processes may share the
cache, a killed one leaves no half-made entry, and the folder may be deleted between runs.
"""

import hashlib
import os
import shutil
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from mobility.errors import InputError

_FORMAT = 1  # raise it when the same key would come to give other content
_ABANDONED_AFTER = 2 * 86_400  # seconds


def cache_folder() -> Path:
    """The project's cache folder, made if it is missing."""
    if own := os.environ.get("VNDN_CACHE"):
        folder = Path(own)
    else:
        folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "vndn-testbed"
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise _unusable(folder, error) from None
    return folder.absolute()


def _unusable(folder: Path, error: OSError) -> InputError:
    return InputError(f"cannot keep a cache in {folder}: {error.strerror}. Set VNDN_CACHE")


def _digest(part: object) -> str:
    if isinstance(part, Path):
        with part.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    return repr(part)


def cached(kind: str, key: tuple[object, ...], make: Callable[[Path], object]) -> Path:
    """The folder that `make` fills for this key. A path in the key stands for its content."""
    name = hashlib.sha256(repr([_FORMAT, *map(_digest, key)]).encode()).hexdigest()[:32]
    entry = cache_folder() / kind / name
    if entry.is_dir():
        return entry
    try:
        entry.parent.mkdir(exist_ok=True)
        draft = Path(tempfile.mkdtemp(prefix="draft-", dir=entry.parent))
    except OSError as error:
        raise _unusable(entry.parent, error) from None
    try:
        _sweep_drafts(entry.parent)
        make(draft)
        try:
            draft.rename(entry)
        except OSError:
            if not entry.is_dir():  # otherwise another process made the same thing first
                raise
    finally:
        shutil.rmtree(draft, ignore_errors=True)
    return entry


def _sweep_drafts(folder: Path) -> None:
    for draft in folder.glob("draft-*"):
        try:
            if time.time() - draft.stat().st_mtime > _ABANDONED_AFTER:
                shutil.rmtree(draft, ignore_errors=True)
        except FileNotFoundError:
            continue
