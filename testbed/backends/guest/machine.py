"""The QEMU process: its command line and its initial file system.

It leaves no file behind, has no network, and powers off when nobody holds its channel.
"""

import os
import platform
import re
import shlex
import socket
import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from multiprocessing.connection import Connection
from pathlib import Path
from typing import IO

from testbed.backends.guest.kernel import Kernel
from testbed.backends.guest.programs import find, missing_packages, search_path
from testbed.config.errors import InputError

_QEMU = "qemu-system-x86_64"
_PACKAGES = {
    _QEMU: "qemu-system-x86",
    "busybox": "busybox-static",
    "depmod": "kmod",
    "dpkg-deb": "dpkg",
}
_KERNEL_OPTIONS = (
    "console=ttyS0 quiet panic=-1 mitigations=off init_on_alloc=0 audit=0 cryptomgr.notests "
    # An emulated CPU fails the kernel's test of its counter, and every other clock is slow to read.
    "tsc=reliable no_timer_check "
    # Making a namespace or a radio otherwise waits for several scheduler ticks.
    "rcupdate.rcu_expedited=1 "
    # QEMU translates code anew for each address at which it runs.
    "norandmaps"
)
_MOST_CPUS = 8
_PT_INTERP = 3


@dataclass(frozen=True)
class Machine:
    """A running guest."""

    channel: Connection
    log: IO[bytes]
    process: int  # QEMU's pidfd

    def last_words(self) -> str:
        """The end of what QEMU and the kernel printed, up to the start of a panic's dump."""
        self.log.seek(0)
        text = self.log.read().decode(errors="replace")
        text = re.sub(r"(?s)(Kernel panic[^\n]*).*", r"\1", text)
        return "\n".join(text.strip().splitlines()[-12:])


def packages_to_install() -> list[str]:
    if sys.platform != "linux" or platform.machine() != "x86_64":
        raise InputError(
            "the guest runs this machine's own programs, so it needs Linux on x86-64. "
            "Fix: use the Vagrant VM (vagrant up)"
        )
    packages = missing_packages(_PACKAGES)
    if (busybox := find("busybox")) and not _is_static(Path(busybox).read_bytes()):
        packages.append(_PACKAGES["busybox"])
    return packages


def _is_static(elf: bytes) -> bool:
    table = int.from_bytes(elf[32:40], "little")
    size, count = (int.from_bytes(elf[at : at + 2], "little") for at in (54, 56))
    starts = (table + entry * size for entry in range(count))
    return all(int.from_bytes(elf[at : at + 4], "little") != _PT_INTERP for at in starts)


def has_kvm() -> bool:
    """Some cloud machines offer /dev/kvm with no hardware behind it, and a guest hangs there."""
    hardware = re.search(r"\b(vmx|svm)\b", Path("/proc/cpuinfo").read_text())
    return bool(hardware) and os.access("/dev/kvm", os.R_OK | os.W_OK)


@contextmanager
def start(kernel: Kernel, writable: Sequence[Path], megabytes: int, kvm: bool) -> Iterator[Machine]:
    """Boot a guest that runs the agent, and kill it on the way out."""
    with ExitStack() as stack:
        log, initrd = (
            stack.enter_context(os.fdopen(os.memfd_create(name), "a+b", buffering=0))
            for name in ("log", "initrd")
        )
        initrd.write(_initial_files(kernel, writable))
        ours, theirs = socket.socketpair()
        channel = stack.enter_context(Connection(ours.detach()))
        command = [
            *(find(_QEMU) or _QEMU, "-nodefaults", "-no-user-config", "-no-reboot"),
            # The oldest CPU that NumPy's wheels run on: newer vector units emulate slowly.
            *(("-accel", "kvm", "-cpu", "host") if kvm else ("-accel", "tcg", "-cpu", "Nehalem")),
            *("-smp", str(min(len(os.sched_getaffinity(0)), _MOST_CPUS)), "-m", str(megabytes)),
            *("-display", "none", "-serial", "stdio"),
            *("-kernel", str(kernel.image), "-append", _KERNEL_OPTIONS + _counter_rate(kvm)),
            *("-initrd", f"/proc/self/fd/{initrd.fileno()}"),
            *("-chardev", f"socket,id=agent,fd={theirs.fileno()}"),
            *("-device", "virtio-serial-pci,max_ports=2"),
            *("-device", "virtserialport,chardev=agent"),
            *_share("host", Path("/"), ",readonly=on"),
        ]
        for number, folder in enumerate(writable):
            command += _share(f"folder{number}", folder)
        with theirs:
            qemu = subprocess.Popen(
                command,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                pass_fds=(initrd.fileno(), theirs.fileno()),
                # Ctrl-C must reach the run inside, which has results to save, and not QEMU.
                process_group=0,
            )
        stack.callback(qemu.wait)
        stack.callback(qemu.kill)
        stack.callback(os.close, process := os.pidfd_open(qemu.pid))
        yield Machine(channel, log, process)


def _counter_rate(kvm: bool) -> str:
    """The option that says how fast the CPU's counter runs, if the host's kernel has told us.

    An emulated CPU reads the host's counter. A guest that measures it on a busy machine can be out
    by a factor of four, and its clock with it.
    """
    about = Path("/proc/cpuinfo").read_text()
    # Only a virtual machine, which sees no change of frequency, lists the counter's own rate.
    rate = re.search(r"cpu MHz\s*: ([\d.]+)", about)
    is_known = rate and not kvm and " hypervisor" in about and " aperfmperf" not in about
    return f" tsc_early_khz={round(1000 * float(rate[1]))}" if rate and is_known else ""


def _share(tag: str, folder: Path, more: str = "") -> list[str]:
    path = str(folder).replace(",", ",,")
    return [
        *("-fsdev", f"local,id={tag},path={path},security_model=none,multidevs=remap{more}"),
        *("-device", f"virtio-9p-pci,fsdev={tag},mount_tag={tag}"),
    ]


def _code_in(writable: Sequence[Path]) -> list[Path]:
    """Our own code under these folders. They are not cached, so importing from them is slow."""
    own = (Path(sys.prefix).resolve(), Path(__file__).resolve().parents[2])
    return [path for path in own if any(folder in path.parents for folder in writable)]


def _start_script(writable: Sequence[Path]) -> bytes:
    environment = {**os.environ, "PATH": search_path(), "OPENBLAS_NUM_THREADS": "1"}
    environment.pop("OPENBLAS_CORETYPE", None)  # it names the host's CPU, not the guest's
    assignments = [f"{name}={value}" for name, value in environment.items()]
    agent = [sys.executable, "-P", str(Path(__file__).with_name("agent.py"))]
    # The shell stays the first process, to reap orphans.
    shell = ["/dev/busybox", "sh", "-c", '"$@"; /dev/busybox poweroff -f', "init", *agent]
    lines = [
        *(
            ["share", f"folder{n}", f"/guest{path}", "cache=mmap"]
            for n, path in enumerate(writable)
        ),
        *(["mount", "-o", "bind", f"/host{path}", f"/guest{path}"] for path in _code_in(writable)),
        ["exec", "env", "-i", *assignments, "/bin/switch_root", "/guest", *shell],
    ]
    return os.fsencode("".join(f"{shlex.join(line)}\n" for line in lines))


def _initial_files(kernel: Kernel, writable: Sequence[Path]) -> bytes:
    """A cpio archive in the "newc" format, as the kernel's early-userspace documents give it."""
    files = {
        "init": Path(__file__).with_name("init.sh").read_bytes(),
        "start": _start_script(writable),
        "busybox": Path(find("busybox") or "busybox").read_bytes(),
        **{module.name: module.read_bytes() for module in kernel.modules},
        "TRAILER!!!": b"",
    }
    archive = bytearray()
    for inode, (name, content) in enumerate(files.items(), start=1):
        fields = (inode, 0o100755, 0, 0, 1, 0, len(content), 0, 0, 0, 0, len(name) + 1, 0)
        header = "070701" + "".join(f"{field:08x}" for field in fields) + name + "\0"
        for part in (header.encode(), content):
            archive += part
            archive += bytes(-len(archive) % 4)
    return bytes(archive)
