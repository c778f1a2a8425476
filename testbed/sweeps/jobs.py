"""One run of a sweep, as a worker is given it. A job and its outcome are plain, picklable data."""

import json
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any, Protocol

import mobility
from testbed.backends import Options
from testbed.errors import InputError
from testbed.plugins import Plugin, registered
from testbed.request import Request
from testbed.settings import plain
from testbed.sweeps import sources

# The share of the job with this id that is done.
Progress = Callable[[str, float], None]
# How often a run may take its worker down with it before it counts as failed.
MOST_ATTEMPTS = 3


@dataclass(frozen=True)
class Job:
    id: str  # a digest of all that the run's numbers depend on
    topology: str | bytes  # a name or a file; or, from a notebook, the pickled thing itself
    strategy: str | bytes
    settings: dict[str, Any]
    seed: int
    backend: str
    guest: bool
    measure: str  # "module:function", which adds metrics of an experiment's own
    code: dict[str, str]  # the digest of each installed module it uses; "" is the core
    files: dict[Path, str]  # and of each file of the user's
    movement: str  # equal for jobs that share their movement
    keep: bool = False
    only_check: bool = False  # build the scenario, and run nothing
    root: Path | None = None  # where a cluster's worker has put its copy of the files
    directory: Path | None = None  # the user's working directory


@dataclass(frozen=True)
class Outcome:
    record: dict[str, Any]  # what is stored; see docs/sweeps.md
    files: dict[str, bytes] = field(default_factory=dict)  # the run's folder, if it is kept


class Workers(Protocol):
    """Something that does jobs: this machine's cores, or a cluster."""

    def run(self, jobs: list[Job], progress: Progress) -> Iterator[tuple[Job, Outcome]]: ...

    def close(self) -> None: ...


def failure(cause: object, *, is_bad_input: bool = False) -> Outcome:
    return Outcome({"status": "failed", "error": str(cause), "is_bad_input": is_bad_input})


def module_digest(module: str) -> str:
    return sources.installed_digest(module) if module else sources.core_digest()


def _portable(reference: Any) -> str | bytes:
    """A class or function travels by value, so its pickle also tells when it has been edited."""
    if isinstance(reference, str):
        return reference
    import cloudpickle

    module = sys.modules.get(reference.__module__)
    if is_ours_to_mark := module and module.__name__ not in (
        "__main__",
        *cloudpickle.list_registry_pickle_by_value(),
    ):
        cloudpickle.register_pickle_by_value(module)
    try:
        return bytes(cloudpickle.dumps(reference))
    except Exception as error:
        raise InputError(f"{reference.__name__} cannot be sent to a worker: {error}") from None
    finally:
        if is_ours_to_mark:
            cloudpickle.unregister_pickle_by_value(module)


class JobMaker:
    """Makes the jobs of one invocation, reading each file once."""

    def __init__(self, options: Options) -> None:
        self._options = options
        self._portable = cache(_portable)
        self._code = cache(module_digest)
        self._script = cache(sources.script_files)
        self._builds_on = cache(sources.installed_imports)
        self._inputs = cache(lambda path: list(mobility.input_files(path)))

    def jobs(
        self, request: Request, given: dict[str, Any], seeds: tuple[int, ...], measure: str
    ) -> list[Job]:
        plugins: dict[str, Plugin] = {"topology": request.topology, "strategy": request.strategy}
        modules = {"", measure.partition(":")[0]}
        topology, strategy = (self._portable(plugin.reference) for plugin in plugins.values())
        named = {what: p for what, p in plugins.items() if isinstance(p.reference, str)}
        modules |= {registered(what)[p.name][0] for what, p in named.items() if not p.is_users}
        pickles = [each.hex() for each in (topology, strategy) if isinstance(each, bytes)]
        scripts = [file for p in plugins.values() if p.is_users for file in self._script(p.file)]
        modules |= {m for file in scripts if file.suffix == ".py" for m in self._builds_on(file)}
        inputs = [file for path in request.input_paths() for file in self._inputs(path)]
        code = {module: self._code(module) for module in sorted(modules)}
        files = {file: sources.digest(file) for file in (*scripts, *inputs)}
        values = {key: self._content(value) for key, value in request.settings.items()}
        names = [plugin.name for plugin in plugins.values()]
        how = (self._options.backend, self._options.guest, measure)
        script_digests = [(file.name, files[file]) for file in scripts]
        identity = json.dumps([names, values, how, code, script_digests, pickles], sort_keys=True)
        scene = json.dumps([names[0], [values[key] for key in request.topology.fields]])
        return [
            Job(
                sources.combined([identity, str(seed)])[:20],
                topology,
                strategy,
                given,
                seed,
                *how,
                code,
                files,
                movement=sources.combined([scene, str(seed)]),
                directory=Path.cwd(),
            )
            for seed in seeds
        ]

    def _content(self, value: Any) -> Any:
        """A file counts by its content, so a sweep may be moved along with its inputs."""
        if isinstance(value, tuple):
            return [self._content(item) for item in value]
        if isinstance(value, Path):
            return [(file.name, sources.digest(file)) for file in self._inputs(value)]
        return plain(value)
