"""Puts a finished run into its folder, and then its report."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

from testbed.collectors.store import Run, write_run
from testbed.config.errors import RunError
from testbed.config.reads import at_home
from testbed.runs.folders import amending, publish, staging
from testbed.runs.inputs import store_inputs
from testbed.scenario.request import Request

# Writes a stored run's report into a folder.
Reporter = Callable[[Run, Path], object]


@dataclass(frozen=True)
class Destination:
    """A run's folder, and the `stage` in it where its files are made."""

    request: Request
    folder: Path
    stage: Path
    overwrite: bool

    def store(self, finished: Run) -> Run:
        """Write the run and copies of its inputs to the stage."""
        finished.summary["warnings"] += map(at_home, store_inputs(self.request, self.stage))
        write_run(self.stage, finished)
        return replace(finished, folder=self.folder)

    def rescue(self, partial: Run) -> None:
        """Store a run and move it into place, for a process that was killed before it could."""
        self.store(partial)
        publish(self.stage, self.folder, self.overwrite)


@contextmanager
def destination(request: Request, folder: Path, overwrite: bool) -> Iterator[Destination]:
    """What is stored there reaches the folder if the block ends without an error."""
    with staging(folder, overwrite) as stage:
        yield Destination(request, folder, stage, overwrite)


def add_report(report: Reporter, finished: Run, folder: Path) -> None:
    """Write the report. The run is in its folder by now, so that a report never costs it."""
    try:
        with amending(folder) as draft:
            report(finished, draft)
    except KeyboardInterrupt:
        text = f"interrupted. The run is in {folder}, without its report"
        raise KeyboardInterrupt(text) from None
    except Exception as fault:
        cause = fault.strerror if isinstance(fault, OSError) and fault.strerror else repr(fault)
        raise RunError(
            f"the run is in {folder}, but its report failed: {cause}. "
            f"The task `report {folder}` tries again"
        ) from fault
