"""`explain`: what happened to one name in a stored run."""

from pathlib import Path

from invoke.context import Context
from invoke.tasks import task

from testbed.config.errors import InputError


@task(
    auto_shortflags=False,
    help={"folder": "the folder of a run", "name": "a whole name, such as /video/3"},
)
def explain(context: Context, folder: str, name: str) -> None:
    """Tell what happened to a name in a stored run, frame by frame."""
    from testbed.collectors.store import open_run
    from testbed.report.story import tell
    from testbed.sweeps.results import is_sweep

    if not folder or not name:
        raise InputError("give the folder of a run, and then a name")
    if is_sweep(place := Path(folder).expanduser()):
        raise InputError(f"{folder} holds a sweep. Name one of its runs, under {place / 'runs'}")
    for line in tell(open_run(place), name):
        print(line)
