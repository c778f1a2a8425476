"""Shows how far a sweep has come, and how long the rest will take."""

import sys
import threading
import time
from collections.abc import Iterator
from typing import Any

from tqdm import tqdm

from testbed.sweeps.jobs import Job, JobResult, Workers

_SECONDS_BETWEEN_LINES = 10  # of progress, where there is no terminal to show a bar


def duration_text(seconds: float) -> str:
    """A rough duration, in the unit that suits it."""
    if seconds < 120:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} minutes" if seconds < 7200 else f"{seconds / 3600:,.1f} hours"


def progress_bar(total: int, what: str, is_shown: bool) -> "tqdm[Any]":
    """A bar that shows only in a terminal or a notebook."""
    layout = "{percentage:3.0f}%|{bar}| {n:.0f}/{total} " + what + " [{elapsed}, {remaining} left]"
    hidden = not (is_shown and total and (sys.stderr.isatty() or _in_notebook()))
    return tqdm(total=total, bar_format=layout, disable=hidden, leave=False, smoothing=0)


def _in_notebook() -> bool:
    return "ipykernel" in sys.modules


def outcomes(jobs: list[Job], workers: Workers, is_shown: bool) -> Iterator[tuple[Job, JobResult]]:
    """Each job with its result, while a bar or an occasional line shows the progress."""
    running: dict[str, float] = {}
    done, lock, started = 0, threading.Lock(), time.monotonic()
    last_line = started
    with progress_bar(len(jobs), "runs", is_shown) as bar:

        def progress(id: str, share: float) -> None:
            with lock:
                # Not the whole of it: a run still has to drain and be measured.
                running[id] = 0.9 * share
                bar.update(max(0.0, done + sum(running.values()) - bar.n))

        for job, outcome in workers.run(jobs, progress):
            yield job, outcome
            with lock:
                running.pop(job.id, None)
                done += 1
            progress("", 0.0)
            if is_shown and bar.disable and time.monotonic() - last_line > _SECONDS_BETWEEN_LINES:
                last_line = time.monotonic()
                with lock:
                    made = done + sum(running.values())
                left = (last_line - started) * (len(jobs) - made) / made
                tqdm.write(f"{done:,}/{len(jobs):,} runs, {duration_text(left)} left", sys.stderr)
