"""Repeats a stored run from its folder alone, and compares the metrics."""

import math
import pickle
import shlex
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from testbed.backends import Options
from testbed.collectors.store import SUMMARY, Run
from testbed.config.errors import InputError, RunError
from testbed.config.invocation import command_here
from testbed.config.mirror import Mirror
from testbed.runs import provenance
from testbed.runs.execution import Reporter, execute
from testbed.runs.inputs import INPUTS, SHARED, StoredInputs
from testbed.scenario.plugins import Reference, names_a_file
from testbed.scenario.request import check_request

# A seed does not fix the first, and format 1 counted the others in another way or not at all.
_NOT_COMPARED = {1: ("run_cpu_s", "cache_hit_ratio", "store_hit_ratio"), 2: ("run_cpu_s",)}


def rerun(
    stored: Run, out: Path | None, report: Reporter | None = None, *, show_progress: bool = False
) -> Run:
    """The run made again from the inputs in its folder. With `out` it is stored there."""
    assert stored.folder is not None
    if stored.scenario.get("is_attached"):
        raise InputError(
            f"a script made the run in {stored.folder}, and has a copy in its folder {INPUTS}. "
            f"To repeat it: {command_here(stored.scenario['command'])}"
        )
    out, home = out and out.absolute(), stored.folder.absolute()
    with tempfile.TemporaryDirectory(prefix="vndn-") as name, ExitStack() as stack:
        try:
            scenario = stored.scenario
            options = Options(scenario["backend"], guest=scenario["guest"])
            mirror = Mirror(Path(name, "files"), StoredInputs(stored))
            where, how = (_reference(stored, what, mirror) for what in ("topology", "strategy"))
            settings = {key: mirror.moved(value) for key, value in scenario["settings"].items()}
            folders = [mirror.place(folder) for folder in scenario.get("import_path", ())]
            seed = scenario["seed"]
        except (KeyError, TypeError, ValueError) as error:
            if isinstance(error, InputError):
                raise
            raise InputError(f"{stored.folder / SUMMARY} is damaged: {error!r}") from None
        stack.enter_context(mirror.entered(scenario.get("directory", "/")))
        stack.enter_context(_on_the_path(folders))
        folder = out or (None if options.backend == "sim" else Path(name, "run"))
        try:
            request = check_request(where, how, settings, seed, stored=True)
            if scenario.get("shared"):
                request = replace(request, shared=_unpickled(home / SHARED, stored))
            return execute(
                request,
                options,
                folder,
                report=report if out else None,
                show_progress=show_progress,
            )
        except (InputError, RunError) as error:
            kind = InputError if isinstance(error, InputError) else RunError
            raise kind(mirror.at_home(str(error))) from None


def _unpickled(file: Path, stored: Run) -> Any:
    if not file.exists():
        raise InputError(f"the run cannot be repeated without {file.name}, which was not stored")
    try:
        return pickle.loads(file.read_bytes())
    except Exception as error:
        python = stored.scenario["versions"]["python"]
        raise InputError(f"{file}, made by Python {python}, does not load: {error}") from None


def _reference(stored: Run, what: str, mirror: Mirror) -> Reference:
    assert stored.folder is not None
    scenario = stored.scenario
    if (file := stored.folder / INPUTS / f"{what}.pickle").exists():
        thing: Reference = _unpickled(file, stored)
        return thing
    if "files" in scenario:
        named = scenario["files"].get(what, scenario[what])
    else:
        words = shlex.split(scenario["command"])
        named = words[words.index(f"--{what}") + 1]
    return mirror.place(named) if names_a_file(named) else str(named)


@contextmanager
def _on_the_path(folders: list[str]) -> Iterator[None]:
    path = sys.path[:]
    sys.path += folders
    try:
        yield
    finally:
        sys.path[:] = path


def differences(stored: Run, again: Run) -> dict[str, tuple[Any, Any]]:
    """The metrics that did not come out the same, each as it was and as it is."""
    return {
        key: (value, again.metrics[key])
        for key, value in stored.metrics.items()
        if key in stored.summary
        and key not in _NOT_COMPARED[stored.summary["format"]]
        and not _agree(value, again.metrics[key])
    }


def _agree(one: float | None, other: float | None) -> bool:
    """A mean's last bits depend on the order in which it was summed."""
    return one == other if one is None or other is None else math.isclose(one, other, rel_tol=1e-12)


def explanations(stored: Run, again: Run) -> list[str]:
    """What is known to differ between the two runs, in sentences."""
    then, now = stored.scenario, again.scenario
    said = []
    if then["backend"] != "sim":
        said.append("An emulated run follows the wall clock, so no two are exactly alike.")
    if "changes" in stored.summary["tables"]:
        said.append("The stored run was changed as it went on. What was typed is not repeated.")
    if stored.summary["partial"]:
        said.append(f"The stored run stopped early: {stored.summary['partial']}.")
    if then["code"] != provenance.code_digest():
        said.append("The stored run was made by other source code of vndn-testbed.")
    said += [
        f"The stored run had {package} {version}, and this one has {now['versions'][package]}."
        for package, version in then["versions"].items()
        if now["versions"].get(package, version) != version
    ]
    said += [
        f"This run read {path}, and the stored run did not, or read other content there."
        for path, digest in now["inputs"].items()
        if then["inputs"].get(path) != digest
    ]
    return said
