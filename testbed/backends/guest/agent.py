"""Runs inside the guest: makes one call in a child process and relays its streams to the host.

A message is one byte that gives its kind, then its body. The host runs this file by path, so it
imports only the standard library before the host's `sys.path` has arrived.
"""

import fcntl
import io
import os
import pickle
import queue
import signal
import sys
import termios
import threading
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection, Pipe
from pathlib import Path
from typing import Any, NoReturn

# From the host, after the two pickles that describe the call. Empty input is its end.
INPUT, STOP = b"i", b"s"
# To the host. Each of the last three ends the call.
READY, OUTPUT, ERROR_OUTPUT, CALLBACK = b"r", b"1", b"2", b"c"
RETURNED, RAISED, DIED = b"R", b"E", b"D"

_CHUNK = 65536
_SECONDS_TO_CONNECT = 60
_SECONDS_TO_DRAIN = 3  # a process that the call left running may hold a stream open for ever


def _open_port() -> Connection:
    signal.alarm(_SECONDS_TO_CONNECT)  # ends this process, and so the guest, if the host has gone
    # The driver makes the device only once QEMU has announced the port.
    while not (ports := list(Path("/dev").glob("vport*"))):
        time.sleep(0.02)
    port = Connection(os.open(ports[0], os.O_RDWR))
    port.send_bytes(READY)  # waits until the host's end is connected
    signal.alarm(0)
    return port


def _make_call(call: bytes, parent: Connection) -> NoReturn:
    """In the child. The host's callbacks arrive as numbers, and become messages."""

    class Unpickler(pickle.Unpickler):
        def persistent_load(self, number: int) -> Callable[..., None]:
            return lambda *values: parent.send_bytes(CALLBACK + pickle.dumps((number, values)))

    try:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, {signal.SIGTERM})
        function, arguments = Unpickler(io.BytesIO(call)).load()
        outcome = RETURNED + pickle.dumps(function(*arguments))
    except BaseException as error:
        error.add_note(f"In the guest:\n{traceback.format_exc()}")
        try:
            outcome = RAISED + pickle.dumps(error)
            pickle.loads(outcome[1:])
        except Exception:
            outcome = DIED + error.__notes__[-1].encode(errors="replace")
    signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT, signal.SIGTERM})
    sys.stdout.flush()
    sys.stderr.flush()
    parent.send_bytes(outcome)
    os._exit(0)


def _fork(window: bytes | None) -> tuple[int, int, dict[bytes, int]]:
    """The child's id, its input and its outputs: a terminal of that size, or else pipes."""
    if window is not None:
        child, terminal = os.forkpty()
        if not child:
            fcntl.ioctl(0, termios.TIOCSWINSZ, window)
        return child, terminal, {OUTPUT: terminal}
    (stdin, feed), (output, stdout), (errors, stderr) = os.pipe(), os.pipe(), os.pipe()
    if not (child := os.fork()):
        os.setsid()
        for number, end in enumerate((stdin, stdout, stderr)):
            os.dup2(end, number)
        os.close(feed)
    for end in (stdin, stdout, stderr):
        os.close(end)
    return child, feed, {OUTPUT: output, ERROR_OUTPUT: errors}


class _Relay:
    """A thread for each stream, so that a full one never holds up another."""

    def __init__(self, host: Connection, child: int) -> None:
        self._host = host
        self._child = child
        self._sending = threading.Lock()
        self._typed: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        self.outcome = b""

    def send(self, message: bytes) -> None:
        with self._sending:
            self._host.send_bytes(message)

    def from_host(self) -> None:
        with suppress(EOFError, ProcessLookupError):
            while message := self._host.recv_bytes():
                if message == STOP:
                    os.kill(self._child, signal.SIGTERM)
                else:
                    self._typed.put(message[1:])
        os._exit(0)  # nobody is waiting, so power off

    def to_input(self, feed: int) -> None:
        with suppress(OSError), os.fdopen(feed, "wb") as stream:
            while text := self._typed.get():
                stream.write(text)
                stream.flush()

    def from_output(self, kind: bytes, stream: int) -> None:
        with suppress(OSError):  # how a terminal says that its other end has closed
            while text := os.read(stream, _CHUNK):
                self.send(kind + text)

    def from_child(self, child: Connection) -> None:
        with suppress(EOFError, OSError):
            while (message := child.recv_bytes())[:1] == CALLBACK:
                self.send(message)
            self.outcome = message


def _start(target: Callable[..., None], *arguments: Any) -> threading.Thread:
    thread = threading.Thread(target=target, args=arguments, daemon=True)
    thread.start()
    return thread


def main() -> None:
    host = _open_port()
    folder, sys.path[:], window = host.recv()
    call = host.recv_bytes()
    os.chdir(folder)
    ours, theirs = Pipe(duplex=False)
    signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGTERM})  # until the child can handle it
    child, feed, outputs = _fork(window)
    if not child:
        _make_call(call, theirs)
    theirs.close()

    relay = _Relay(host, child)
    _start(relay.from_host)
    _start(relay.to_input, feed)
    readers = [_start(relay.from_output, *output) for output in outputs.items()]
    readers.append(_start(relay.from_child, ours))
    # Left unreaped, its id stays valid for a late STOP.
    ended = os.waitid(os.P_PID, child, os.WEXITED | os.WNOWAIT)
    assert ended is not None
    for reader in readers:
        reader.join(_SECONDS_TO_DRAIN)
    os.sync()
    how = "status" if ended.si_code == os.CLD_EXITED else "signal"
    relay.send(relay.outcome or DIED + f"its process ended with {how} {ended.si_status}".encode())
    time.sleep(60)  # the host stops the guest once it has read everything


if __name__ == "__main__":
    main()
