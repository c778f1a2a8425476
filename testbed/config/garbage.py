"""Pauses in garbage collection, for work that makes many objects and frees few."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def collection_paused(*, lasting: bool = False) -> Iterator[None]:
    """Importing pandas or drawing a figure would otherwise set off full collections.

    With `lasting`, what was made counts as old at once, and is not searched twice on its way there.
    """
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if lasting and not gc.get_freeze_count():
            gc.freeze()
            gc.unfreeze()
        if was_collecting:
            gc.enable()
