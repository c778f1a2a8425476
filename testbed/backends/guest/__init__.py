"""`--guest`: runs an emulation back end in a QEMU guest, for machines that lack what it needs.

Only the back end runs there. The guest sees this machine's files, can write only in the run's
folder, and has no network. It needs no root.
"""

import compileall
import sys
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import mobility
import testbed
from testbed import backends
from testbed.backends import Options
from testbed.backends.guest import kernel, machine
from testbed.backends.guest.calling import call
from testbed.backends.guest.programs import lacking, say
from testbed.config.errors import InputError
from testbed.config.files import Read

if TYPE_CHECKING:
    from testbed.engine.recorder import Recording
    from testbed.scenario.plan import RunPlan

__all__ = ["call", "check", "compile_sources", "note_speed", "run"]

# The guest takes memory from the host only as it uses it.
_BASE_MEGABYTES = 2048
_MEGABYTES_A_STATION = 32


def check(backend: str, options: Options) -> None:
    """Raise, naming everything that is missing at once."""
    from testbed.backends.mininet_wifi import upstream

    packages = machine.packages_to_install()
    if backend == "mininet-wifi":
        problems = upstream.problems(packages)
    else:
        problems = [lacking(packages)] if packages else []
    try:
        kernel.check()
    except InputError as error:
        problems.append(str(error))
    if problems:
        raise InputError("\nAlso, ".join(problems))


def run(backend: str, plan: "RunPlan", options: Options) -> "Recording":
    if sys.stderr.isatty():
        how = "" if machine.has_kvm() else " (no KVM: allow half a minute, and 2 s for each)"
        say(f"Starting a guest with {len(plan.stations)} stations{how}")
    compile_sources(backend)
    recording = call(
        _run_inside,
        plan,
        replace(options, backend=backend, guest=False, rescue=None),
        writable=[
            each for each in (options.folder, options.watch and options.watch.feed.parent) if each
        ],
        callbacks=[options.progress],
        interactive=options.shell,
        rescue=options.rescue,
        megabytes=_BASE_MEGABYTES + _MEGABYTES_A_STATION * len(plan.stations),
    )
    for *read, state in recording.facts.pop("reads", ()):
        plan.strategy.script.workspace.reads.add(Read(*read), state)
    return recording


def compile_sources(backend: str) -> None:
    """The guest cannot keep byte code, and is slow to make it."""
    from testbed.backends.mininet_wifi import upstream

    folders = [Path(package.__path__[0]) for package in (mobility, testbed)]
    if backend == "mininet-wifi":
        folders += upstream.locate().values()
    for folder in folders:
        compileall.compile_dir(folder, quiet=2)


def _run_inside(plan: "RunPlan", options: Options) -> "Recording":
    if options.folder:
        options = replace(options, folder=options.folder.resolve())
    recording = backends.run(plan, options)
    recording.facts["reads"] = plan.strategy.script.workspace.reads.listed()
    note_speed(recording)
    return recording


def note_speed(recording: "Recording") -> None:
    """In the guest: say in a recording whether the CPU is emulated."""
    clocks = Path("/sys/devices/system/clocksource/clocksource0/available_clocksource").read_text()
    recording.facts["guest"] = "kvm" if "kvm-clock" in clocks else "emulated"
    if recording.facts["guest"] == "emulated":
        recording.warnings.append(
            "This ran in a guest with an emulated CPU, some 20 times slower than the machine's: "
            "its latencies are mostly processing time."
        )
