"""A task for each experiment that is installed, such as `immm-vndn`."""

from inspect import Parameter, Signature
from pathlib import Path
from typing import Any

from invoke.tasks import Task

from testbed.cli.sweeping import HELP, execution, raise_failures
from testbed.config.errors import InputError
from testbed.papers.registry import Option, Registration, registered

_DEFAULTS: dict[str, Any] = {
    "scale": "quick",
    "backend": "",
    "guest": False,
    "scheduler": "",
    "workers": "",
    "out": "",
    "overwrite": False,
    "only": None,
    "stored": False,
    "export": "",
}
_HELP = {
    **HELP,
    "scale": "quick (default); paper, for the published sizes; or realtime, for an emulator",
    "backend": "sim, netns or mininet-wifi; by default sim, or netns at the realtime scale",
    "only": "run just this sweep of the experiment; may be repeated",
    "stored": "run nothing: judge and report the results that --out holds",
    "export": "also copy the small tables and figures, with the command, to this folder",
}


def _run(entry: Registration, given: dict[str, Any]) -> None:
    from testbed.cli.output import print_table, print_warnings
    from testbed.papers.agreement import agreement_table
    from testbed.papers.experiment import Experiment
    from testbed.papers.export import export
    from testbed.papers.page import write_paper_report
    from testbed.papers.results import INDEX, open_paper
    from testbed.papers.running import run_paper, usual_backend
    from testbed.papers.summary import standing, summary
    from testbed.sweeps.folder import check_export

    experiment = Experiment(entry, given["scale"])
    how = execution(
        given["backend"] or usual_backend(experiment.scale),
        *(given[key] for key in ("guest", "scheduler", "workers", "overwrite")),
    )
    folder = how.folder(f"{entry.name}-{experiment.scale}", given["out"])
    if copy := given["export"] and Path(given["export"]).expanduser():
        check_export(copy)
    if not given["stored"]:
        paper = run_paper(experiment, given, how, folder, given["only"] or ())
    elif (folder / INDEX).is_file():
        paper = open_paper(folder)
        if (other := paper.experiment.name) != entry.name:
            raise InputError(f"--stored: {folder} holds the results of {other}, not {entry.name}")
    else:
        raise InputError(f"--stored: {folder} holds no results of an experiment")
    judgements = write_paper_report(paper)
    print_warnings(paper.warnings)
    if copy and (left_out := export(paper, judgements, copy)):
        print_warnings([f"--export left these out for their size: {', '.join(left_out)}"])
    if paper.twins:
        table = agreement_table(paper)
        print_table([list(table.headings), *map(list, table.rows)])
    else:
        for each in judgements:
            print(f"{each.claim}\n    {standing(each)}. {each.measured}")
        print("", *summary(judgements), sep="\n", end="\n" * bool(judgements))
    print(f"\nReport: {folder / 'report.html'}")
    raise_failures(list(paper.sweeps.values()))


def _task(entry: Registration) -> "Task[Any]":
    options: list[Option]
    try:
        summary, options = entry.heading()
    except InputError:  # it is told when this task runs; the others must still work
        summary, options = f"Its {entry.folder} has a mistake.", []
    own = {o.name: None if o.repeat else False if o.type == "flag" else "" for o in options}
    defaults = _DEFAULTS | own

    def body(context: object, **given: Any) -> None:
        _run(entry, defaults | given)

    kind = Parameter.POSITIONAL_OR_KEYWORD
    parameters = [Parameter(name, kind, default=value) for name, value in defaults.items()]
    body.__signature__ = Signature([Parameter("context", kind), *parameters])  # type: ignore[attr-defined]
    body.__doc__, body.__name__ = summary, entry.name
    return Task(
        body,
        name=entry.name,
        auto_shortflags=False,
        iterable=["only", *(option.name for option in options if option.repeat)],
        help=_HELP | {option.name: option.help for option in options},
    )


# The program takes every task among a module's names.
globals().update({f"task of {name}": _task(entry) for name, entry in registered().items()})
