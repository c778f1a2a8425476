"""Runs SUMO's programs. None outlives the call, or the process that made it."""

import ctypes
import os
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from mobility.errors import InputError

_PR_SET_PDEATHSIG = 1

_LOG = "errors+.log"  # no file of the user's is staged under such a name
# A car that jumped would relay from where it never drove.
NEVER_TELEPORT = (
    "--time-to-teleport=-1",
    "--collision.action=none",
    "--ignore-junction-blocker=10",
)


def quietly_seeded(seed: int) -> tuple[str, ...]:
    """What every simulation is started with."""
    no_schemas = ("--xml-validation.net=never", "--xml-validation.routes=never")
    return ("--no-step-log", "--no-warnings", f"--seed={seed % 2**31}", *no_schemas)


def sumo_home() -> Path:
    """The installed wheel's folder. Importing the wheel would change our environment."""
    spec = find_spec("sumo")
    if spec is None or spec.origin is None:
        raise InputError("SUMO is missing: install the Python package eclipse-sumo")
    return Path(spec.origin).parent


@cache
def sumo_version() -> str:
    """Part of every cache key."""
    from importlib.metadata import version

    return version("eclipse-sumo")


def _dies_with_us() -> Callable[[], object] | None:
    if sys.platform != "linux":
        return None
    prctl = ctypes.CDLL(None).prctl
    return lambda: prctl(_PR_SET_PDEATHSIG, int(signal.SIGKILL))


@contextmanager
def _interrupt_put_off() -> Iterator[None]:
    """Python drops a KeyboardInterrupt that is raised in a fork's hooks, so Ctrl-C must wait."""
    handler = signal.getsignal(signal.SIGINT)
    if not callable(handler) or threading.current_thread() is not threading.main_thread():
        yield
        return
    caught: list[int] = []
    signal.signal(signal.SIGINT, lambda number, frame: caught.append(number))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
        if caught:
            signal.raise_signal(signal.SIGINT)


def started(
    command: list[str], folder: Path, stack: ExitStack, **how: Any
) -> "subprocess.Popen[bytes]":
    """A process in SUMO's environment, which `stack` kills. `how` is for `Popen`."""
    home = sumo_home()
    proj = str(home / "data" / "proj")
    own = {"SUMO_HOME": str(home), "PROJ_DATA": proj, "PROJ_LIB": proj, "OPENBLAS_NUM_THREADS": "1"}
    with _interrupt_put_off():
        process = subprocess.Popen(
            command,
            cwd=folder,
            env={**os.environ, **own},
            stdin=subprocess.DEVNULL,
            preexec_fn=_dies_with_us(),
            **how,
        )
        stack.enter_context(process)
        stack.callback(process.kill)
    return process


@contextmanager
def running(
    program: str, arguments: Sequence[object], folder: Path
) -> Iterator["subprocess.Popen[bytes]"]:
    """The real program, not the wheel's wrapper, at work in `folder` with its output piped."""
    # Validation would fetch the schemas that files name.
    command = [str(sumo_home() / "bin" / program), "--xml-validation=never", *map(str, arguments)]
    with ExitStack() as stack:
        with (folder / _LOG).open("wb") as errors:
            process = started(command, folder, stack, stdout=subprocess.PIPE, stderr=errors)
        yield process


def complaint(log: str) -> str:
    """The first error in what a program has written, on one line."""
    said = " ".join(log[max(log.find("Error: "), 0) :].partition("Quitting")[0].split())
    return said.removeprefix("Error: ").partition(" Error: ")[0][:400]


def check(process: "subprocess.Popen[bytes]", folder: Path, subject: object) -> None:
    """Wait for a program, and pass on its complaint if it failed."""
    process.communicate()
    if process.returncode in (-signal.SIGINT, -signal.SIGTERM):
        raise KeyboardInterrupt
    if process.returncode:
        said = complaint((folder / _LOG).read_text(errors="replace"))
        raise InputError(f"{subject}: SUMO cannot use it: {said or f'exit {process.returncode}'}")


def run(program: str, arguments: Sequence[object], folder: Path, subject: object) -> bytes:
    """Run a program to its end, and return its output."""
    with running(program, arguments, folder) as process:
        output = process.stdout.read() if process.stdout else b""
        check(process, folder, subject)
    return output
