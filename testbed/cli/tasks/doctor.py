"""`doctor`: which back ends work on this machine, and the fix for each that does not.

It asks the checks that a run asks, so the two cannot disagree. It installs and loads nothing.
"""

import subprocess
import textwrap
from collections.abc import Callable, Iterator
from functools import partial

from invoke.context import Context
from invoke.tasks import task

from testbed.config.errors import InputError

# A check raises InputError, or returns a remark, which may be empty.
Check = Callable[[], str]


def _backend(name: str, guest: bool = False) -> str:
    from testbed import backends

    backends.check(backends.Options(name, guest=guest))
    return ""


def _simulator() -> str:
    from testbed.radio.medium import is_compiled

    _backend("sim")
    if is_compiled():
        return ""
    return (
        "It is slow, as its radio is not compiled. Fix: sudo apt-get install gcc python3-dev, "
        "then install again: remove .venv and run ./inv, or give pip --no-cache-dir"
    )


def _guest() -> str:
    _backend("mininet-wifi", guest=True)
    from testbed.backends.guest.machine import has_kvm

    if has_kvm():
        return ""
    return (
        "Without KVM its CPU is emulated, some 20 times slower. Fix: enable virtualisation in "
        "the firmware or the outer VM, then sudo adduser $USER kvm"
    )


def _sumo() -> str:
    """Its wheel loads system libraries that a minimal installation lacks."""
    from mobility.sumo.programs import sumo_home

    program = sumo_home() / "bin" / "sumo"
    result = subprocess.run([program, "--version"], capture_output=True, text=True, check=False)
    if result.returncode:
        raise InputError(
            f"{result.stderr.strip().partition(': ')[2]}. Fix: sudo apt-get install "
            "libatomic1 libexpat1 libgl1 libx11-6 libxext6 libxrender1"
        )
    return ""


def _checks() -> Iterator[tuple[str, Check]]:
    yield "--backend sim", _simulator
    yield "--backend netns", partial(_backend, "netns")
    yield "--backend mininet-wifi", partial(_backend, "mininet-wifi")
    yield "--backend mininet-wifi --guest", _guest
    yield "SUMO, for the demo and cities", _sumo


@task
def doctor(context: Context) -> None:
    """Say which back ends work on this machine, and how to fix the others."""
    for name, check in _checks():
        try:
            verdict, remark = "works", check()
        except InputError as error:
            verdict, remark = "does not work", str(error)
        print(f"{name:<32}{verdict}")
        if remark:
            # Lines are not wrapped, so that commands can be copied.
            print(textwrap.indent(remark.replace(". Fix: ", ".\nFix: "), "    "))
