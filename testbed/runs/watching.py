"""What a watched run leaves for the live view: a numbered folder in the one that is served.

That holds the run as it is before anything has happened, for the map, and then the feed's file.
"""

from collections.abc import Callable
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

from testbed.backends import Watch
from testbed.collectors.store import write_run
from testbed.engine.recorder import Recorder
from testbed.runs.collection import collect
from testbed.scenario.plan import RunPlan

LiveView = Callable[[], AbstractContextManager[Path]]  # serves the folder that it yields

FEED = "now.json"


def announce(served: Path, plan: RunPlan, scenario: dict[str, Any]) -> Watch:
    """Show the live view a run that is about to start. `scenario` is its provenance."""
    folder = served / str(len(list(served.iterdir())))
    folder.mkdir()
    write_run(folder, blank := collect(plan, Recorder().finish(0.0), scenario))
    return Watch(folder / FEED, blank.warm_up)
