"""Everything needed to repeat a run: its settings, its input files and the code that ran."""

import hashlib
import shlex
import sys
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import mobility
from testbed.backends import Options
from testbed.plan import RunPlan
from testbed.plugins import Plugin
from testbed.request import Request
from testbed.settings import plain

_PACKAGES = ("vndn-testbed", "eclipse-sumo", "numpy")
_OWN_PACKAGES = ("mobility", "testbed", "strategies", "topologies")


def file_digest(file: Path) -> str:
    with file.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


@cache
def code_digest() -> str:
    """One digest of the project's source, which tells apart two checkouts of one version."""
    root, digest = Path(__file__).parents[2], hashlib.sha256()
    for package in _OWN_PACKAGES:
        for file in sorted((root / package).rglob("*.p*")):
            if file.suffix in (".py", ".pyx", ".pxd"):
                digest.update(f"{file.relative_to(root).as_posix()} {file_digest(file)}\n".encode())
    return digest.hexdigest()


def users_plugins(request: Request) -> dict[str, Plugin]:
    plugins: dict[str, Plugin] = {"topology": request.topology, "strategy": request.strategy}
    return {what: plugin for what, plugin in plugins.items() if plugin.is_users}


def input_digests(request: Request) -> dict[str, str]:
    """The SHA-256 of each file that the run reads, by path."""
    files = [plugin.file for plugin in users_plugins(request).values()]
    files += [file for path in request.input_paths() for file in mobility.input_files(path)]
    return {str(file): file_digest(file) for file in files}


def _command(request: Request, options: Options) -> str:
    words = ["vndn", "run", "--topology", request.topology.reference]
    words += ["--strategy", request.strategy.reference, "--seed", str(request.seed)]
    words += ["--backend", options.backend] * (options.backend != "sim")
    words += ["--guest"] * options.guest
    for key, value in request.settings.items():
        if value != request.fields[key].default or key in request.topology.defaults:
            text = ",".join(map(str, value)) if isinstance(value, tuple) else str(value)
            words += ["--set", f"{key}={text}"]
    return shlex.join(getattr(word, "__name__", word) for word in words)


def describe(request: Request, plan: RunPlan, options: Options) -> dict[str, Any]:
    """The `scenario` of a summary."""
    return {
        "topology": request.topology.name,
        "strategy": request.strategy.name,
        "backend": options.backend,
        "guest": options.guest,
        "seed": request.seed,
        "settings": {key: plain(value) for key, value in request.settings.items()},
        "end": plan.end,
        "description": request.topology.summary,
        "credit": plan.credit,
        "oracle": request.strategy.cls.uses_oracle or None,
        "command": _command(request, options),
        "inputs": input_digests(request),
        "code": code_digest(),
        "versions": {
            "python": sys.version.split()[0],
            **{package: version(package) for package in _PACKAGES},
        },
    }
