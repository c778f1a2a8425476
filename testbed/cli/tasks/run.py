"""`run`: one topology with one strategy."""

import atexit
import gc
from pathlib import Path
from typing import TYPE_CHECKING

from invoke.context import Context
from invoke.tasks import task

from testbed.cli.output import RETRIES, print_table, print_warnings
from testbed.config.errors import InputError
from testbed.config.garbage import collection_paused

if TYPE_CHECKING:
    from testbed.collectors.store import Run

_SHOWN = (
    "isr",
    "delivery_ratio",
    "path_share",
    "latency_ms",
    "latency_p95_ms",
    "response_ms",
    "jitter_ms",
    "hops",
    "interests_sent",
    "data_received",
    "frames_interest",
    "frames_data",
    "frames_control",
)
_MOST_MEASURES = 20


def _print_results(finished: "Run") -> None:
    from testbed.collectors.metrics import OCCASIONAL
    from testbed.report.text import shown
    from testbed.report.titles import IF_ANY, OF_CACHES

    keys = [*_SHOWN, *(OF_CACHES if finished.summary["cache_hit_ratio"] else ())]
    keys += filter(finished.summary.get, IF_ANY)
    keys += [key for key in OCCASIONAL if key in finished.summary]
    keys += ["busy_ratio"] * ("beacon_delivery" in keys and "busy_ratio" in finished.summary)
    parts, measures = [finished.summary, *finished.by_tag.values()], finished.measures
    heading = [["", "all", *map(shown, finished.by_tag)]] if finished.by_tag else []
    print_table([*heading, *([key, *(shown(own.get(key)) for own in parts)] for key in keys)])
    print(RETRIES)
    if finished.warm_up:
        print(f"The first {finished.warm_up:g} s are a warm-up, and do not count.")
    if measures:
        rows = [[shown(key), *map(shown, own.values())] for key, own in measures.items()]
        print()
        print_table([["measured", *next(iter(measures.values()))], *rows[:_MOST_MEASURES]])
        if len(rows) > _MOST_MEASURES:
            print("... the rest is in summary.json")


@task(
    auto_shortflags=False,
    iterable=["set"],
    help={
        "topology": "a name from `catalog`, FILE.py, or a Mini-NDN or ndnSIM topology file",
        "strategy": "a name from `catalog`, or FILE.py",
        "backend": "sim (default), netns or mininet-wifi",
        "guest": "run the back end in a QEMU guest",
        "seed": "a whole number; 1 by default",
        "set": "KEY=VALUE; repeat it for each setting",
        "out": "the folder for results; by default a new one under runs/",
        "overwrite": "replace the run that --out holds",
        "no_report": "store the run and draw nothing; `report` makes the page later",
        "pcap": "also write a capture of the frames",
        "shell": "open a prompt on the emulated network",
        "watch": "serve a live map of the emulation, on this machine only",
    },
)
def run(
    context: Context,
    topology: str = "",
    strategy: str = "",
    backend: str = "sim",
    guest: bool = False,
    seed: str = "1",
    set: list[str] | None = None,
    out: str = "",
    overwrite: bool = False,
    pcap: bool = False,
    shell: bool = False,
    no_report: bool = False,
    watch: bool = False,
) -> None:
    """Run one scenario with one strategy, and write its report."""
    from testbed.backends import Options
    from testbed.config.settings import parse_assignments
    from testbed.scenario.request import check_request

    for option, value in (("topology", topology), ("strategy", strategy)):
        if not value:
            raise InputError(f"--{option} is missing. Give a name from `catalog`, or FILE.py")
    if watch and backend == "sim":
        raise InputError(
            "--watch is for emulation: add --backend mininet-wifi, or --backend netns. "
            "A simulated run has a replay in its report"
        )
    request = check_request(topology, strategy, parse_assignments(set or ()), seed)

    with collection_paused(lasting=True):
        from testbed.api import report_run
        from testbed.report.live_server import serving
        from testbed.runs.execution import execute
        from testbed.runs.folders import default_folder

    if not (request.topology.is_users or request.strategy.is_users):
        # Spares the exit its search of every library for garbage. A user's script may rely on that
        # search to close a file.
        atexit.register(gc.freeze)
    label = f"{request.topology.name}-{request.strategy.name}"
    folder = Path(out).expanduser() if out else default_folder(label)
    options = Options(backend, guest=guest, pcap=pcap, shell=shell)
    report = None if no_report else report_run
    finished = execute(
        request,
        options,
        folder,
        overwrite=overwrite,
        report=report,
        show_progress=True,
        view=serving if watch else None,
    )
    print_warnings(finished.summary["warnings"])
    _print_results(finished)
    print(f"\nStored in {folder}" if no_report else f"\nReport: {folder / 'report.html'}")
