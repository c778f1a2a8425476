"""`script`: a Mininet-WiFi script of the user's own."""

import sys
from pathlib import Path

from invoke.context import Context
from invoke.tasks import task


@task(
    auto_shortflags=False,
    positional=["file"],
    help={
        "file": "the script, FILE.py",
        "guest": "run it in a QEMU guest, which needs no root",
        "watch": "serve a live map of its runs, on this machine only",
    },
)
def script(context: Context, file: str, guest: bool = False, watch: bool = False) -> None:
    """Run a Mininet-WiFi script, with the checkouts found and the ITS band allowed."""
    from testbed.api import report_run
    from testbed.backends import check_linux

    check_linux()
    from testbed.report.live_server import serving
    from testbed.runs.scripts import run_script

    if status := run_script(Path(file).expanduser(), guest, report_run, serving if watch else None):
        sys.exit(status)
