"""`rerun`: repeat a stored run."""

from pathlib import Path

from invoke.context import Context
from invoke.tasks import task

from testbed.cli.output import print_table, print_warnings
from testbed.config.errors import InputError, RunError


@task(
    auto_shortflags=False,
    positional=["folder"],
    help={
        "folder": "the folder of a run. Its scripts are executed, so it must be one that you trust",
        "out": "a folder for the new run; by default it is compared and not stored",
    },
)
def rerun(context: Context, folder: str, out: str = "") -> None:
    """Repeat a stored run from its folder, and say whether the metrics came out the same."""
    from testbed.api import report_run
    from testbed.collectors.store import open_run
    from testbed.runs import rerun as repeating
    from testbed.sweeps.results import is_sweep

    if is_sweep(place := Path(folder).expanduser()):
        raise InputError(f"{folder} holds a sweep. Name one of the runs under {place / 'runs'}")
    stored = open_run(place)
    target = Path(out).expanduser() if out else None
    again = repeating.rerun(stored, target, report_run, show_progress=True)
    print_warnings(again.summary["warnings"])
    if changed := repeating.differences(stored, again):
        rows = [(key, *(str(value) for value in pair)) for key, pair in changed.items()]
        print_table([("metric", "stored", "now"), *rows])
        for sentence in repeating.explanations(stored, again):
            print(sentence)
    else:
        print(f"The metrics came out the same as in {folder}.")
    if out:
        print(f"\nReport: {Path(out, 'report.html')}")
    if changed:
        raise RunError(f"{len(changed)} of the metrics differ from those in {folder}")
