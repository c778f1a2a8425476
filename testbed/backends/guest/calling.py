"""Calls one function in a fresh guest, as if it ran here.

Its output appears as it is written, its result or exception comes back, and an interrupt is passed
on so that it can save what it has. A second interrupt stops the guest at once.
"""

import fcntl
import io
import os
import pickle
import select
import signal
import sys
import termios
import threading
import time
import tty
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any, TypeVar, cast

from testbed.backends.emulation.watchdog import watchdog
from testbed.backends.guest import agent, kernel, machine
from testbed.backends.guest.programs import say
from testbed.config.errors import RunError
from testbed.config.scripts import pickling_by_value

T = TypeVar("T")
Rescue = Callable[[Any], object] | None

_SECONDS_TO_BOOT = {True: 60, False: 300}  # with KVM, and without
_SECONDS_TO_STOP = 120
_STDIN = 0


def call(
    function: Callable[..., T],
    *arguments: object,
    writable: Sequence[Path] = (),
    callbacks: Sequence[Callable[..., object]] = (),
    interactive: bool = False,
    megabytes: int = 2048,
    rescue: Rescue = None,
) -> T:
    """`function(*arguments)` as root in a guest that sees this machine's files.

    Only writes under the `writable` folders reach this machine. Any of `callbacks` found among the
    arguments still runs here. With `interactive` the function gets our standard input. If this
    process is killed, the function is interrupted, and another gives its result to `rescue`.
    """
    pickled = _pickle((function, arguments), callbacks)
    folders = sorted({folder.resolve() for folder in writable})
    image = kernel.fetch()
    for kvm in (True, False) if machine.has_kvm() else (False,):
        with machine.start(image, folders, megabytes, kvm) as guest:
            with watchdog(partial(_after_kill, guest, None), [guest.process]):
                is_up = _booted(guest, _SECONDS_TO_BOOT[kvm])
            if is_up:
                return cast(T, _converse(guest, pickled, callbacks, interactive, rescue))
            last_words = guest.last_words()
        if kvm:
            say("warning: the guest did not boot with KVM, so its CPU will be emulated")
    raise RunError(f"the guest did not boot. Its last lines:\n{last_words}")


def _pickle(value: object, callbacks: Sequence[Callable[..., object]]) -> bytes:
    """The user's classes travel by value: the guest could not import them by name."""
    import cloudpickle

    numbers = {id(callback): number for number, callback in enumerate(callbacks)}

    class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
        def persistent_id(self, part: object) -> int | None:
            return numbers.get(id(part))

    buffer = io.BytesIO()
    with pickling_by_value():
        Pickler(buffer).dump(value)
    return buffer.getvalue()


def _booted(guest: machine.Machine, seconds: float) -> bool:
    try:
        return guest.channel.poll(seconds) and guest.channel.recv_bytes() == agent.READY
    except (EOFError, ConnectionError):
        return False


@contextmanager
def _raw_terminal() -> Iterator[bytes]:
    """Hand every key to the guest's terminal, Ctrl-C too. Yields the window's size."""
    before = termios.tcgetattr(_STDIN)
    try:
        tty.setraw(_STDIN, termios.TCSANOW)
        yield fcntl.ioctl(_STDIN, termios.TIOCGWINSZ, bytes(8))
    finally:
        with suppress(termios.error):  # it has hung up
            termios.tcsetattr(_STDIN, termios.TCSADRAIN, before)


@contextmanager
def _first_interrupt() -> Iterator[int]:
    """A descriptor that the first interrupt makes readable: raising could cut a message in two."""
    readable, writable = os.pipe()
    interrupts: list[int] = []

    def note(number: int, frame: object) -> None:
        if interrupts:
            raise KeyboardInterrupt
        interrupts.append(number)
        os.write(writable, b"!")

    with ExitStack() as stack:
        stack.callback(os.close, readable)
        stack.callback(os.close, writable)
        is_main = threading.current_thread() is threading.main_thread()
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            if is_main and signal.getsignal(number) not in (signal.SIG_IGN, None):
                stack.callback(signal.signal, number, signal.signal(number, note))
        yield readable


def _converse(
    guest: machine.Machine,
    pickled: bytes,
    callbacks: Sequence[Callable[..., object]],
    interactive: bool,
    rescue: Rescue,
) -> Any:
    channel = guest.channel
    streams = {agent.OUTPUT: sys.stdout, agent.ERROR_OUTPUT: sys.stderr}
    with ExitStack() as stack:
        on_terminal = interactive and os.isatty(_STDIN)
        window = stack.enter_context(_raw_terminal()) if on_terminal else None
        interrupt = stack.enter_context(_first_interrupt())
        watched = [channel.fileno(), interrupt, *([_STDIN] if interactive else [])]
        deadline = None
        with _expecting_life(guest):
            channel.send((Path.cwd(), sys.path, window))
            channel.send_bytes(pickled)
            if not interactive:
                channel.send_bytes(agent.INPUT)
        stack.enter_context(
            watchdog(partial(_after_kill, guest, rescue), [channel.fileno(), guest.process])
        )
        while True:
            patience = None if deadline is None else max(0.0, deadline - time.monotonic())
            if not (ready := select.select(watched, [], [], patience)[0]):
                raise KeyboardInterrupt
            with _expecting_life(guest):
                if interrupt in ready:
                    watched.remove(interrupt)
                    deadline = time.monotonic() + _SECONDS_TO_STOP
                    channel.send_bytes(agent.STOP)
                if _STDIN in ready:
                    channel.send_bytes(agent.INPUT + (typed := os.read(_STDIN, 4096)))
                    if not typed:
                        watched.remove(_STDIN)
                if channel.fileno() not in ready:
                    continue
                message = channel.recv_bytes()
            kind, body = message[:1], message[1:]
            if kind in streams:
                streams[kind].flush()
                streams[kind].buffer.write(body)
                streams[kind].buffer.flush()
            elif kind == agent.CALLBACK:
                number, values = pickle.loads(body)
                callbacks[number](*values)
            elif kind == agent.RETURNED:
                return pickle.loads(body)
            elif kind == agent.RAISED:
                raise pickle.loads(body)
            else:
                cause = f"{body.decode()}\n{guest.last_words()}".strip()
                raise RunError(f"the run in the guest failed: {cause}")


@contextmanager
def _expecting_life(guest: machine.Machine) -> Iterator[None]:
    try:
        yield
    except (EOFError, OSError):
        raise RunError(f"the guest stopped unexpectedly\n{guest.last_words()}".strip()) from None


def _after_kill(guest: machine.Machine, rescue: Rescue) -> None:
    """In the watchdog of a caller that was killed."""
    try:
        if rescue is not None:
            guest.channel.send_bytes(agent.STOP)
            deadline, message = time.monotonic() + _SECONDS_TO_STOP, b""
            while message[:1] not in (agent.RETURNED, agent.RAISED, agent.DIED):
                if (left := deadline - time.monotonic()) < 0 or not guest.channel.poll(left):
                    raise TimeoutError("the guest did not stop")
                message = guest.channel.recv_bytes()
            if message[:1] == agent.RETURNED:
                rescue(pickle.loads(message[1:]))
    finally:
        with suppress(ProcessLookupError):
            signal.pidfd_send_signal(guest.process, signal.SIGKILL)
