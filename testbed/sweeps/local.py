"""Workers on this machine: a process for each core, reached by pipes. Nothing listens on a port."""

import os
import queue
import threading
from collections import deque
from collections.abc import Iterator

from testbed.sweeps.jobs import Job, JobResult, Progress, failure
from testbed.sweeps.worker import Worker


def usable_cores() -> int:
    """How many cores this process may run on."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class LocalWorkers:
    """Worker processes that take jobs from one queue, each through a thread of its own."""

    def __init__(self, count: int) -> None:
        self._workers = [Worker() for _ in range(count)]
        self._waiting: deque[Job] = deque()

    def run(self, jobs: list[Job], progress: Progress) -> Iterator[tuple[Job, JobResult]]:
        """Each job with its result, as it ends."""
        self._waiting.extend(jobs)
        # Bounded, so that finished runs never pile up in memory, where a kill would lose them.
        finished: queue.Queue[tuple[Job, JobResult]] = queue.Queue(maxsize=1)
        for worker in self._workers:
            arguments = (worker, finished, progress)
            threading.Thread(target=self._serve, args=arguments, daemon=True).start()
        for _ in jobs:
            yield finished.get()

    def _serve(
        self, worker: Worker, finished: "queue.Queue[tuple[Job, JobResult]]", progress: Progress
    ) -> None:
        while True:
            try:
                job = self._waiting.popleft()
            except IndexError:
                return
            try:
                outcome = worker.perform(job, progress)
            except Exception as error:  # or the sweep would wait for this job for ever
                outcome = failure(f"no worker could take it: {error}")
            finished.put((job, outcome))

    def close(self) -> None:
        """Stop, and drop the jobs that remain."""
        self._waiting.clear()
        for worker in self._workers:
            worker.close()
