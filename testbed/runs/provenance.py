"""Everything needed to repeat a run: its settings, its input files and the code that ran."""

import hashlib
import json
import os
import shlex
import sys
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from testbed.backends import Options
from testbed.config.files import file_digest
from testbed.config.reads import at_home
from testbed.config.settings import plain
from testbed.scenario.plan import RunPlan
from testbed.scenario.request import Request

_PACKAGES = ("vndn-testbed", "eclipse-sumo", "numpy")
_OWN_PACKAGES = ("mobility", "testbed", "strategies", "topologies")


@cache
def code_digest() -> str:
    """One digest of the project's source, which tells apart two checkouts of one version."""
    root, digest = Path(__file__).parents[2], hashlib.sha256()
    for package in _OWN_PACKAGES:
        for file in sorted((root / package).rglob("*.p*")):
            if file.suffix in (".py", ".pyx", ".pxd"):
                digest.update(f"{file.relative_to(root).as_posix()} {file_digest(file)}\n".encode())
    return digest.hexdigest()


def _typed(value: Any) -> str:
    """A value as it would be typed in the run's working directory."""
    if isinstance(value, tuple):
        return ",".join(map(_typed, value))
    return os.path.relpath(value) if isinstance(value, Path) else str(value)


def _command(request: Request, options: Options) -> str:
    topology, strategy = (
        _typed(plugin.file) if plugin.is_users else plugin.name
        for plugin in (request.topology, request.strategy)
    )
    words = ["vndn", "run", "--topology", topology, "--strategy", strategy]
    words += ["--seed", str(request.seed)]
    words += ["--backend", options.backend] * (options.backend != "sim")
    words += ["--guest"] * options.guest
    for key, value in request.settings.items():
        if value != request.fields[key].default or key in request.topology.defaults:
            words += ["--set", f"{key}={_typed(value)}"]
    return shlex.join(words)


def _oracle(plan: RunPlan) -> str | None:
    """What the run's oracles are for, each after its user's name unless that is the strategy."""
    if [who for who, _ in plan.oracles] == [plan.strategy.name]:
        return plan.oracles[0][1]
    return "; ".join(f"{who}: {words}" for who, words in plan.oracles) or None


def _strategies(plan: RunPlan) -> list[dict[str, Any]]:
    """Which stations run which strategy, if the topology has given any its own."""
    if all(station.strategies[-1].plugin is plan.strategy for station in plan.stations):
        return []
    rows: dict[str, dict[str, Any]] = {}
    for station in plan.stations:
        for each in station.strategies:
            row = {
                "strategy": each.plugin.name,
                "file": str(each.plugin.file) if each.plugin.is_users else None,
                "prefix": each.prefix,
                "settings": {key: plain(value) for key, value in each.settings.items()},
            }
            rows.setdefault(repr(row), row | {"stations": []})["stations"].append(station.id)
    return list(rows.values())


def describe(request: Request, plan: RunPlan, options: Options) -> dict[str, Any]:
    """The `scenario` of a summary, once the run has read all that it will."""
    reads = request.workspace.reads
    plugins = {"topology": request.topology, "strategy": request.strategy}
    scenario = {
        "topology": request.topology.name,
        "strategy": request.strategy.name,
        "backend": options.backend,
        "guest": options.guest,
        "seed": request.seed,
        "settings": {key: plain(value) for key, value in request.settings.items()},
        "end": plan.end,
        "radio_range": plan.radio.range,
        "description": request.topology.summary,
        "credit": plan.credit,
        "oracle": _oracle(plan),
        "strategies": _strategies(plan),
        "shared": None if plan.shared is None else type(plan.shared).__name__,
        "command": _command(request, options),
        "directory": reads.directory,
        "files": {what: str(each.file) for what, each in plugins.items() if each.is_users},
        "inputs": reads.files,
        "reads": [read for read in reads.listed() if read[0] != "content" or not read[-1]],
        "import_path": reads.import_path,
        "code": code_digest(),
        "versions": {
            "python": sys.version.split()[0],
            **{package: version(package) for package in _PACKAGES},
        },
    }
    return dict(json.loads(at_home(json.dumps(scenario))))
