"""The Linux calls that emulation needs and Python 3.11 lacks. No other program is run."""

import ctypes
import fcntl
import os
import signal
import socket
import struct
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

CLONE_NEWNS, CLONE_NEWPID, CLONE_NEWNET = 0x20000, 0x20000000, 0x40000000
STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
LONGEST_READ = 65_600  # more than any interface's MTU allows

_OWN_NAMESPACE = "/proc/thread-self/ns/net"
_TUNSETIFF, _IFF_TAP, _IFF_NO_PI = 0x400454CA, 0x2, 0x1000
_SIOCGIFFLAGS, _SIOCSIFFLAGS, _SIOCSIFHWADDR, _SIOCSIFTXQLEN = 0x8913, 0x8914, 0x8924, 0x8943
_IFF_UP, _ARPHRD_ETHER, _SIOCSIFADDR = 1, 1, 0x8916
_SO_SNDBUFFORCE, _SO_RCVBUFFORCE, _SOL_PACKET, _PACKET_STATISTICS = 32, 33, 263, 6
_PR_SET_PDEATHSIG, _PR_SET_CHILD_SUBREAPER = 1, 36
_MS_REC, _MS_SLAVE = 0x4000, 0x80000
_CLOCK_MONOTONIC, _TFD_TIMER_ABSTIME = 1, 1
_SOCKET_BUFFER = 8 << 20
_TAP_QUEUE = 4096

_libc = ctypes.CDLL(None, use_errno=True)


def _call(name: str, *arguments: Any) -> int:
    result: int = getattr(_libc, name)(*arguments)
    if result < 0:
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))
    return result


@contextmanager
def signals_held() -> Iterator[None]:
    """Ctrl-C and its like wait until the block ends."""
    before = signal.pthread_sigmask(signal.SIG_BLOCK, STOP_SIGNALS)
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


# Namespaces


def unshare(kinds: int) -> None:
    _call("unshare", kinds)


def join(namespace: int) -> None:
    _call("setns", namespace, 0)


def enter(namespace: str) -> None:
    with Path(namespace).open("rb") as file:
        join(file.fileno())


@contextmanager
def _returning() -> Iterator[None]:
    with signals_held(), Path(_OWN_NAMESPACE).open("rb") as home:
        try:
            yield
        finally:
            with suppress(PermissionError):  # then it never left
                join(home.fileno())


@contextmanager
def inside(namespace: str) -> Iterator[None]:
    """Run the block, on this thread alone, in another network namespace."""
    with _returning():
        enter(namespace)
        yield


def new_namespace() -> int:
    """The descriptor of a new network namespace, which lasts while anything uses it."""
    with _returning():
        unshare(CLONE_NEWNET)
        with suppress(OSError):  # no IPv6, or a container's read-only /proc/sys
            Path("/proc/sys/net/ipv6/conf/default/disable_ipv6").write_text("1")
        return os.open(_OWN_NAMESPACE, os.O_RDONLY)


def keep_mounts_private() -> None:
    """From now on, what this process and its children mount is seen by them alone."""
    unshare(CLONE_NEWNS)
    _call("mount", None, b"/", None, ctypes.c_ulong(_MS_REC | _MS_SLAVE), None)


def mount_memory(folder: str) -> None:
    """Cover a folder with an empty one."""
    _call("mount", b"tmpfs", os.fsencode(folder), b"tmpfs", ctypes.c_ulong(0), None)


def mount_proc() -> None:
    _call("mount", b"proc", b"/proc", b"proc", ctypes.c_ulong(0), None)


# Interfaces


def _request(name: str, layout: str, *values: Any) -> bytes:
    return struct.pack(f"16s{layout}", name.encode(), *values).ljust(40, b"\0")


def _configure(command: int, request: bytes) -> bytes:
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as handle:
        return fcntl.ioctl(handle, command, request)


def bring_up(name: str) -> None:
    (flags,) = struct.unpack_from("H", _configure(_SIOCGIFFLAGS, _request(name, "")), 16)
    _configure(_SIOCSIFFLAGS, _request(name, "H", flags | _IFF_UP))


def set_address(name: str, address: str) -> None:
    """Give an interface an IPv4 address, with the mask of its class."""
    _configure(_SIOCSIFADDR, _request(name, "HH4s", socket.AF_INET, 0, socket.inet_aton(address)))


def open_tap(name: str, address: bytes) -> int:
    """Make a TAP device in the current namespace. It lasts until its descriptor is closed."""
    tap = os.open("/dev/net/tun", os.O_RDWR | os.O_NONBLOCK)
    try:
        fcntl.ioctl(tap, _TUNSETIFF, _request(name, "H", _IFF_TAP | _IFF_NO_PI))
        _configure(_SIOCSIFHWADDR, _request(name, "H6s", _ARPHRD_ETHER, address))
        _configure(_SIOCSIFTXQLEN, _request(name, "i", _TAP_QUEUE))
        bring_up(name)
    except BaseException:
        os.close(tap)
        raise
    return tap


def read_tap(tap: int) -> bytes | None:
    try:
        return os.read(tap, LONGEST_READ)
    except BlockingIOError:
        return None


def write_tap(tap: int, frame: bytes) -> None:
    try:  # noqa: SIM105, for speed
        os.write(tap, frame)
    except OSError:
        pass  # a program on the station has taken the interface down


def close_taps(taps: Iterable[int]) -> None:
    """Close them side by side: the kernel takes tens of milliseconds to remove each."""
    with ThreadPoolExecutor(32) as pool:
        list(pool.map(os.close, taps))


def packet_socket(interface: str, ethertype: int) -> socket.socket:
    """A non-blocking socket for whole frames of one type."""
    raw = socket.socket(socket.AF_PACKET, socket.SOCK_RAW | socket.SOCK_NONBLOCK, 0)
    for forced, capped in (
        (_SO_SNDBUFFORCE, socket.SO_SNDBUF),
        (_SO_RCVBUFFORCE, socket.SO_RCVBUF),
    ):
        try:
            raw.setsockopt(socket.SOL_SOCKET, forced, _SOCKET_BUFFER)
        except PermissionError:  # root of a user namespace
            raw.setsockopt(socket.SOL_SOCKET, capped, _SOCKET_BUFFER)
    raw.bind((interface, ethertype))
    return raw


def overflows(raw: Any) -> int:
    """Frames that a packet socket had no room for, since the last call."""
    return int(struct.unpack("II", raw.getsockopt(_SOL_PACKET, _PACKET_STATISTICS, 8))[1])


# Processes and time


def die_with_parent() -> None:
    _call("prctl", _PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL), 0, 0, 0)


def adopt_orphans() -> None:
    """From now on, a descendant whose parent ends becomes this process's child."""
    _call("prctl", _PR_SET_CHILD_SUBREAPER, ctypes.c_ulong(1), 0, 0, 0)


def run_first(priority: int) -> bool:
    """Run this thread, but not its children, before ordinary ones. False if that is refused."""
    try:
        os.sched_setscheduler(0, os.SCHED_RR | os.SCHED_RESET_ON_FORK, os.sched_param(priority))
    except OSError:
        return False
    return True


@contextmanager
def running_first(priority: int) -> Iterator[bool]:
    before = os.sched_getscheduler(0), os.sched_getparam(0)
    try:
        yield run_first(priority)
    finally:
        with suppress(OSError):
            os.sched_setscheduler(0, *before)


def own_memory(process: int) -> int:
    """Bytes that a process shares with no other; 0 if the kernel does not say."""
    with suppress(OSError):
        lines = Path(f"/proc/{process}/smaps_rollup").read_text().splitlines()
        return 1024 * sum(int(line.split()[1]) for line in lines if line.startswith("Private_"))
    return 0


class Alarm:
    """A descriptor that becomes readable at a set time. epoll's own timeout is in milliseconds."""

    def __init__(self) -> None:
        self.descriptor = _call("timerfd_create", _CLOCK_MONOTONIC, os.O_CLOEXEC)
        self._setting = (ctypes.c_long * 4)()
        self._set = _libc.timerfd_settime

    def set(self, monotonic: float) -> None:
        """Also clears the last ring."""
        setting = self._setting
        setting[2] = int(monotonic)
        setting[3] = int(monotonic % 1 * 1e9)
        self._set(self.descriptor, _TFD_TIMER_ABSTIME, setting, None)
