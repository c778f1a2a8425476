"""An experiment from its options to its report. It resumes as a sweep does."""

import os
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from testbed.config.errors import InputError, unknown
from testbed.config.own_packages import ROOT
from testbed.papers.agreement import compared_metrics
from testbed.papers.claims import read_claims
from testbed.papers.exhibits import exhibits
from testbed.papers.experiment import Experiment
from testbed.papers.registry import REALTIME, Option
from testbed.papers.results import INDEX, SWEEPS, TWIN, PaperResults, open_paper
from testbed.scenario.plugins import names_a_file
from testbed.sweeps import folder as stored
from testbed.sweeps.engine import Execution, run_sweeps
from testbed.sweeps.results import SweepResults


def run_paper(
    experiment: Experiment,
    given: Mapping[str, Any],
    how: Execution,
    folder: Path,
    only: Sequence[str] = (),
) -> PaperResults:
    """Make the runs that are missing. With `only`, the other sweeps stay as they are stored."""
    options = {each.name: _checked(each, given.get(each.name)) for each in experiment.options}
    sweeps, notes = experiment.sweeps(options | {"backend": how.backend})
    for name in only:
        if name not in sweeps:
            raise unknown("sweep", name, sweeps)
    chosen = [name for name in sweeps if name in only or not only]
    if not chosen:
        raise InputError(f"{experiment.name} has no sweep at the scale '{experiment.scale}'")
    index: dict[str, Any] = {
        "format": 1,  # its sweeps have numbers of their own
        "name": experiment.name,
        "scale": experiment.scale,
        "command": _command(experiment, given, how),
        "options": options,
        "notes": notes,
        "design": experiment.design,
    }
    before = _stored_sweeps(folder, index, how.overwrite)
    index["sweeps"] = [name for name in sweeps if name in chosen or name in before]
    index["not_run"] = [name for name in sweeps if name not in index["sweeps"]]
    is_twinned = experiment.scale == REALTIME

    def foresee(pending: list[SweepResults]) -> None:
        paper = PaperResults(experiment, dict(zip(chosen, pending, strict=True)), folder)
        for claim in read_claims(experiment):
            claim.foresee(paper)
        for exhibit in exhibits(experiment):
            exhibit.foresee(paper)
        if is_twinned:
            compared_metrics(paper)
        for note in notes:
            how.say(f"note: {note}")

    def begin() -> None:
        stored.withdraw_report(folder)
        stored.write_json(folder / INDEX, index)

    places = {name: folder / SWEEPS / name for name in sweeps}
    wanted = [(sweeps[name], places[name]) for name in chosen]
    with run_sweeps(wanted, how, foresee, begin, beside=list(places.values())):
        if is_twinned:
            how.say("Now the same runs in the simulator")
            twins = {name: folder / SWEEPS / (name + TWIN) for name in index["sweeps"]}
            simulated = replace(how, backend="sim", guest=False)
            with run_sweeps([(sweeps[name], place) for name, place in twins.items()], simulated):
                stored.write_json(folder / INDEX, index | {"twins": list(twins)})
        return open_paper(folder)


def usual_backend(scale: str) -> str:
    """The back end of a scale, unless the user names another."""
    return "netns" if scale == REALTIME else "sim"


def _checked(option: Option, value: Any) -> Any:
    if option.repeat:
        return list(dict.fromkeys(_one(option, item) for item in value or () if item))
    return _one(option, value) if value else False if option.type == "flag" else None


def _one(option: Option, value: Any) -> Any:
    if option.type != "path" and not (option.type == "strategy" and names_a_file(value)):
        return value
    path = Path(os.path.abspath(Path(value).expanduser()))  # noqa: PTH100
    if not path.exists():
        raise InputError(f"{option.flag}: there is no file or folder {path}")
    return str(path)


def _command(experiment: Experiment, given: Mapping[str, Any], how: Execution) -> str:
    words = [
        "./inv" if (ROOT / "inv").is_file() else "vndn",
        experiment.name,
        "--scale",
        experiment.scale,
    ]
    words += ["--backend", how.backend] * (how.backend != usual_backend(experiment.scale))
    words += ["--guest"] * how.guest
    for option in experiment.options:
        value = given.get(option.name)
        for item in filter(None, (value or ()) if option.repeat else [value]):
            words += [option.flag] if option.type == "flag" else [option.flag, str(item)]
    return shlex.join(words)


def _stored_sweeps(folder: Path, index: dict[str, Any], overwrite: bool) -> list[str]:
    """The sweeps that the same command left in the folder. Another experiment is not replaced."""
    if (old := stored.check_destination(folder, INDEX)) is None:
        return []
    if not overwrite and any(old.get(key) != index[key] for key in ("name", "scale")):
        raise InputError(
            f"--out {folder} holds the results of `{old.get('command')}`. "
            "Name another folder, or add --overwrite"
        )
    before, now = (str(each.get("command")).partition(" ")[2] for each in (old, index))
    names = old.get("sweeps", []) if before == now else []
    return [name for name in names if (folder / SWEEPS / name / stored.INDEX).is_file()]
