"""A trace in an entry of the cache."""

from pathlib import Path
from typing import Any

import numpy as np

from mobility.trace import Trace

_FILE = "trace.npz"
_ARRAYS = ("offsets", "time", "x", "y", "onward")


def save_trace(entry: Path, trace: Trace, **extras: Any) -> None:
    """Write a trace, and any further arrays, into an entry of the cache."""
    arrays = {name: getattr(trace, name) for name in _ARRAYS}
    np.savez(entry / _FILE, ids=np.array(trace.ids, dtype=str), **arrays, **extras)


def load_trace(entry: Path) -> tuple[Trace, dict[str, Any]]:
    """The trace, and whatever was saved beside it."""
    with np.load(entry / _FILE) as stored:
        arrays = dict(stored)
    return Trace(tuple(arrays.pop("ids").tolist()), *map(arrays.pop, _ARRAYS)), arrays
