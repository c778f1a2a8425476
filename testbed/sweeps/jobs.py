"""One run of a sweep, as a worker is given it. A job and its outcome are plain, picklable data."""

import json
import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any, Protocol

import mobility
from testbed.backends import Options
from testbed.config.files import Read
from testbed.config.settings import plain
from testbed.runs.inputs import pickled, plugins
from testbed.scenario.plugins import registered
from testbed.scenario.request import Request
from testbed.sweeps import sources
from testbed.sweeps.definition import Sweep
from testbed.sweeps.measuring import file_of, module_of

# The share of the job with this id that is done.
Progress = Callable[[str, float], None]
# How often a run may take its worker down with it before it counts as failed.
MOST_ATTEMPTS = 3
ID_LENGTH = 20


@dataclass(frozen=True)
class Job:
    """All that a worker needs to make one run."""

    id: str  # a digest of all that is known beforehand; see `folder.place_of`
    topology: str | bytes  # a name or a file; or, from a notebook, the pickled thing itself
    strategy: str | bytes
    settings: dict[str, Any]
    seed: int
    backend: str
    guest: bool
    measure: str | bytes  # likewise; see `measuring`
    code: dict[str, str]  # the digest of each installed module it uses; "" is the core
    inputs: frozenset[str]  # the files whose content is part of the id
    movement: str  # equal for jobs that share their movement
    keep: bool = False
    only_check: bool = False  # build the scenario, and run nothing
    root: Path | None = None  # where a cluster's worker lays out its copies of the files
    directory: Path = field(default_factory=Path.cwd)


@dataclass(frozen=True)
class JobResult:
    """What a worker sends back."""

    record: dict[str, Any]  # what is stored; see docs/sweeps.md
    files: dict[str, bytes] = field(default_factory=dict)  # the run's folder, if it is kept
    reads: list[list[str]] = field(default_factory=list)  # as `Reads.listed` gives them
    written: frozenset[str] = frozenset()


class Workers(Protocol):
    """Something that does jobs: this machine's cores, or a cluster."""

    def run(self, jobs: list[Job], progress: Progress) -> Iterator[tuple[Job, JobResult]]:
        """Each job with its result, as it ends."""

    def close(self) -> None:
        """Stop, and drop the jobs that remain."""


def failure(cause: object, *, is_bad_input: bool = False) -> JobResult:
    """The result of a job that failed."""
    return JobResult({"status": "failed", "error": str(cause), "is_bad_input": is_bad_input})


def _portable(reference: Any) -> str | bytes:
    """A class or function travels by value, so its pickle also tells when it has been edited."""
    return reference if isinstance(reference, str) else pickled(reference)


class JobMaker:
    """Makes the jobs of one invocation, reading each file once."""

    def __init__(self, options: Options) -> None:
        self.files = sources.Files()
        self._options = options
        self._portable = cache(_portable)
        self._code = cache(sources.module_digest)
        self._inputs = cache(lambda path: list(mobility.input_files(path)))

    def jobs(self, request: Request, given: dict[str, Any], sweep: Sweep) -> list[Job]:
        """A job for each of the sweep's seeds."""
        parts = plugins(request)
        topology, strategy = (self._portable(plugin.reference) for plugin in parts.values())
        installed = {w: p for w, p in parts.items() if not (p.is_users or callable(p.reference))}
        modules = {sources.CORE, module_of(sweep.measure)}
        modules |= {registered(what)[plugin.name][0] for what, plugin in installed.items()}
        scripts = [plugin.file for plugin in parts.values() if plugin.is_users]
        measure = self._portable(sweep.measure)
        scripts += filter(None, [file_of(measure)])
        places = []
        if len(installed) < len(parts) or (measure and not module_of(measure)):
            modules.add(sources.SHIPPED)
            # Two copies of one file may each read their own neighbours.
            places = [os.path.relpath(path, sweep.base) for path in scripts + request.input_paths()]
        inputs = [file for path in request.input_paths() for file in self._inputs(path)]
        code = {module: self._code(module) for module in sorted(modules)}
        values = {key: self._content(value) for key, value in request.settings.items()}
        names = [plugin.name for plugin in parts.values()]
        how = (self._options.backend, self._options.guest)
        texts = [each.hex() for each in (topology, strategy, measure) if isinstance(each, bytes)]
        if isinstance(measure, str):  # a file counts by its place and its content
            texts.append(measure.removeprefix(str(file_of(measure) or "")))
        texts += map(self._digest, scripts)
        identity = json.dumps([names, values, how, code, places, texts], sort_keys=True)
        scene = json.dumps([names[0], [values[key] for key in request.topology.fields]])
        return [
            Job(
                sources.combined([identity, str(seed)])[:ID_LENGTH],
                topology,
                strategy,
                given,
                seed,
                *how,
                measure,
                code,
                frozenset(map(str, (*scripts, *inputs))),
                movement=sources.combined([scene, str(seed)]),
            )
            for seed in sweep.seeds
        ]

    def _digest(self, file: Path) -> str:
        return self.files.state(Read("content", str(file)))

    def _content(self, value: Any) -> Any:
        """A file counts by its content, so a sweep may be moved along with its inputs."""
        if isinstance(value, tuple):
            return [self._content(item) for item in value]
        if isinstance(value, Path):
            return [(file.name, self._digest(file)) for file in self._inputs(value)]
        return plain(value)
