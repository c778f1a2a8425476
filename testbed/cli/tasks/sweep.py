"""`sweep`: strategies × settings × seeds."""

from pathlib import Path

from invoke.context import Context
from invoke.tasks import task

from testbed.cli.sweeping import HELP, execution, finish_sweep


@task(auto_shortflags=False, positional=["file"], help={"file": "the sweep, as TOML", **HELP})
def sweep(
    context: Context,
    file: str,
    backend: str = "sim",
    guest: bool = False,
    scheduler: str = "",
    workers: str = "",
    out: str = "",
    overwrite: bool = False,
) -> None:
    """Run every strategy, setting and seed of a sweep file, and write their report."""
    from testbed.api import run_and_report
    from testbed.sweeps.definition import read_sweep

    definition = read_sweep(Path(file).expanduser())
    how = execution(backend, guest, scheduler, workers, overwrite)
    finish_sweep(run_and_report(definition, how, out))
