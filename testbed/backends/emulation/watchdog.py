"""A process that sleeps through the run, and tidies up if the hub is killed outright."""

import os
import select
import signal
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import pairwise
from typing import NoReturn

from testbed.backends.emulation import linux

_LONGEST_TASK = 600  # seconds


@contextmanager
def watchdog(task: Callable[[], None], descriptors: Sequence[int]) -> Iterator[None]:
    """If this process dies inside the block, a copy of it runs `task`, with only these files."""
    own = os.pidfd_open(os.getpid())
    with linux.signals_held(), warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # of forking beside threads
        process = os.fork()
        if process == 0:
            _wait_and_inherit(own, task, descriptors)
    os.close(own)
    try:
        yield
    finally:
        with suppress(ProcessLookupError, ChildProcessError):
            os.kill(process, signal.SIGKILL)
            os.waitpid(process, 0)


def _wait_and_inherit(parent: int, task: Callable[[], None], kept: Sequence[int]) -> NoReturn:
    try:
        os.setsid()
        # So that it keeps no namespace or device alive.
        bounds = [2, *sorted([parent, *kept]), os.sysconf("SC_OPEN_MAX")]
        for below, above in pairwise(bounds):
            os.closerange(below + 1, above)
        death = select.poll()
        death.register(parent, select.POLLIN)
        death.poll()
        signal.signal(signal.SIGALRM, signal.SIG_DFL)
        signal.alarm(_LONGEST_TASK)
        task()
    except Exception as error:
        print(f"error: what the killed run had collected is lost: {error}", file=sys.stderr)
    finally:
        os._exit(0)
