"""`report`: make the pages, figures and tables again, from stored results."""

from pathlib import Path

from invoke.context import Context
from invoke.tasks import task

from testbed.config.errors import InputError


@task(auto_shortflags=False, help={"folder": "the folder of a run, a sweep or a paper"})
def report(context: Context, folder: str) -> None:
    """Rebuild the report of stored results, without running anything."""
    from testbed.cli.rebuilding import rebuild

    if not folder:
        raise InputError("name the folder of a run or a sweep")
    print(f"Report: {rebuild(Path(folder).expanduser())}")
