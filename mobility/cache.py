"""Where results that are slow to make are kept between runs.

An entry is a folder that appears whole, by a rename, or not at all. So processes may share the
cache, a killed one leaves no half-made entry, and the folder may be deleted between runs. An
entry holds a checksum of its files, and is made again if they no longer match it.
"""

import hashlib
import os
import shutil
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import locket

from mobility.errors import InputError

_FORMAT = 1  # raise it when the same key would come to give other content
_CHECKSUM = "checksum"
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
    if _is_sound(entry):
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
            (draft / _CHECKSUM).write_bytes(_checksum(draft, name))
            _put_in_place(draft, entry)
        except OSError as error:
            raise _unusable(entry.parent, error) from None
    finally:
        shutil.rmtree(draft, ignore_errors=True)
    return entry


def _checksum(folder: Path, name: str) -> bytes:
    files = sorted(set(folder.rglob("*")) - {folder / _CHECKSUM})
    listed = [(str(file.relative_to(folder)), _digest(file)) for file in files if file.is_file()]
    return hashlib.sha256(repr([name, listed]).encode()).hexdigest().encode()


def _is_sound(entry: Path) -> bool:
    try:
        return (entry / _CHECKSUM).read_bytes() == _checksum(entry, entry.name)
    except OSError:
        return False


def _put_in_place(draft: Path, entry: Path) -> None:
    try:
        draft.rename(entry)
    except OSError:
        # The place is taken, by a damaged entry or by a sound one that another process has just
        # made. The lock keeps us from removing a sound one, which someone may be reading.
        with locket.lock_file(str(entry.parents[1] / "repair.lock")):
            if _is_sound(entry):
                return
            with tempfile.TemporaryDirectory(prefix="draft-", dir=entry.parent) as bin:
                entry.rename(Path(bin) / "damaged")
            try:
                draft.rename(entry)
            except OSError:
                if not _is_sound(entry):
                    raise


def _sweep_drafts(folder: Path) -> None:
    for draft in folder.glob("draft-*"):
        try:
            if time.time() - draft.stat().st_mtime > _ABANDONED_AFTER:
                shutil.rmtree(draft, ignore_errors=True)
        except FileNotFoundError:
            continue
