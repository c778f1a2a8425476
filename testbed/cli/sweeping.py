"""What the tasks that run sweeps share: their options, and what they print at the end."""

import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING

from testbed.cli.output import RETRIES, print_table, print_warnings
from testbed.config.errors import RunError

if TYPE_CHECKING:
    from testbed.sweeps.engine import Execution
    from testbed.sweeps.results import SweepResults

HELP = {
    "backend": "sim (default), netns or mininet-wifi",
    "guest": "run the back end in a QEMU guest",
    "scheduler": "the address of a Dask scheduler, to run on its cluster",
    "workers": "how many runs at once; by default one for each core",
    "out": "the folder for results, where the same command resumes; by default under runs/",
    "overwrite": "use --out although it holds another sweep",
}

_SHOWN = (
    "isr",
    "delivery_ratio",
    "path_share",
    "latency_ms",
    "response_ms",
    "jitter_ms",
    "hops",
    "frames_per_request",
)
_MOST_ROWS, _MOST_COLUMNS = 40, 16


def execution(
    backend: str, guest: bool, scheduler: str = "", workers: str = "", overwrite: bool = False
) -> "Execution":
    """How to run sweeps, from the options as they were typed."""
    from testbed.sweeps.engine import WORKERS, Execution

    count = WORKERS.check(workers) if workers else None
    return Execution(backend, guest, scheduler, count, overwrite, show_progress=True)


def finish_sweep(results: "SweepResults", finding: str = "") -> None:
    """Print a sweep's warnings and means, and where its report is."""
    from testbed.report.sweep_tables import means_table
    from testbed.sweeps.columns import of_tag

    print_warnings(results.warnings)
    shown = [*_SHOWN, *results.traffic_metrics, *(of_tag("isr", tag) for tag in results.tags)]
    shown += results.own_metrics
    shown = [key for key in shown if key in _SHOWN or results.runs[key].notna().any()]
    by = ["strategy", *results.varied]
    frame = means_table("", "", results.runs, shown[:_MOST_COLUMNS], by, str).frame
    rows = [list(map(str, row)) for row in frame.head(_MOST_ROWS).itertuples(index=False)]
    print_table([list(frame.columns), *rows])
    if len(frame) > _MOST_ROWS:
        print("... the rest is in the report")
    if results.runs["seed"].nunique() > 1:
        print("Means over seeds, ± half the 95% confidence interval.")
    print(RETRIES)
    if finding:
        print(f"\n{textwrap.fill(finding, 100, break_on_hyphens=False)}")
    print(f"\nReport: {results.folder / 'report.html'}")
    raise_failures([results])


def raise_failures(sweeps: Sequence["SweepResults"]) -> None:
    """Exit with 1 if a run failed, once everything else has been written."""
    failed = [failure for results in sweeps for failure in results.failures]
    if failed:
        total = sum(len(results.runs) for results in sweeps)
        raise RunError(
            f"{len(failed):,} of {total:,} runs failed, and are missing from the means. "
            f"The first is {failed[0]}"
        )
