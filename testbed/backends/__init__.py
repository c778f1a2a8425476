"""Back ends: each connects stations to a medium.

A back end is a module with `check(options)`, which raises InputError if it cannot work here, and
`run(plan, options)`, which returns a `Recording`.
"""

import importlib
import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from testbed.config.errors import InputError, unknown

if TYPE_CHECKING:
    from testbed.engine.recorder import Recording
    from testbed.scenario.plan import RunPlan

BACKENDS = ("sim", "netns", "mininet-wifi")
MOST_EMULATED_STATIONS = 1000


def _no_progress(time: float) -> None:
    pass


class Watch(NamedTuple):
    """Where a run leaves its news for the live view, and the second from which requests count."""

    feed: Path
    warm_up: float


@dataclass(frozen=True)
class Options:
    """How to run, as opposed to what."""

    backend: str = "sim"
    guest: bool = False
    pcap: bool = False
    shell: bool = False
    watch: Watch | None = None
    # Where the back end may leave files, such as captures and logs. They become part of the run.
    folder: Path | None = None
    # Called now and then with the run's own time.
    progress: Callable[[float], None] = _no_progress
    # Stores a partial run. Another process calls it, if the one that was running is killed.
    rescue: "Callable[[Recording], None] | None" = None


def _module_name(options: Options) -> str:
    return f"{__name__}.{'guest' if options.guest else options.backend.replace('-', '_')}"


def check_linux() -> None:
    """Call this before importing an emulating back end, whose modules other systems lack."""
    if sys.platform != "linux":
        raise InputError("emulation needs Linux. Fix: use the Vagrant VM (vagrant up)")


def check(options: Options) -> None:
    """Refuse options that cannot work on this machine."""
    if options.backend not in BACKENDS:
        raise unknown("back end", options.backend, BACKENDS)
    if options.guest and options.backend == "sim":
        raise InputError("--guest is for emulation: add --backend mininet-wifi")
    if options.shell and options.backend == "sim":
        raise InputError("--shell is for emulation: add --backend mininet-wifi, or --backend netns")
    if options.backend != "sim":
        check_linux()
    module = importlib.import_module(_module_name(options))
    module.check(*([options.backend] if options.guest else []), options)


def check_emulated_size(plan: "RunPlan") -> None:
    if len(plan.stations) > MOST_EMULATED_STATIONS:
        raise InputError(
            f"the scenario has {len(plan.stations):,} stations; emulation takes at most "
            f"{MOST_EMULATED_STATIONS:,}. Use --backend sim"
        )


def run(plan: "RunPlan", options: Options) -> "Recording":
    module = importlib.import_module(_module_name(options))
    backend = [options.backend] if options.guest else []
    if plan.radio.medium == "wmediumd":
        from testbed.backends.mininet_wifi import wmediumd_process

        wmediumd_process.check(options)
    with plan.strategy.script.active():
        recording: Recording = module.run(*backend, plan, options)
    return recording
