"""Runs sweeps: checks everything, reuses what is stored, and stores each run as it ends."""

import os
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path
from typing import Any

from tqdm import tqdm

from testbed import backends
from testbed.backends import Options
from testbed.config.errors import InputError
from testbed.config.files import Read
from testbed.config.limits import Setting
from testbed.config.settings import Field
from testbed.sweeps import folder as stored
from testbed.sweeps.definition import Sweep
from testbed.sweeps.expansion import Cell, as_cell, expand
from testbed.sweeps.jobs import Job, JobMaker, JobResult, Workers, failure
from testbed.sweeps.local import LocalWorkers, usable_cores
from testbed.sweeps.progress import duration_text, outcomes, progress_bar
from testbed.sweeps.results import SweepResults, open_sweep, point_text, read_index
from testbed.sweeps.sources import stored_answer

WORKERS = Field("--workers", int, None, Setting(at_least=1, at_most=1024))
# Roughly what an emulated run costs beyond its own length, by whether it boots a guest.
_SECONDS_TO_SET_UP = {False: 5, True: 120}
_RESUME = "Finished runs are kept: give the same command again to resume"


@dataclass(frozen=True)
class Execution:
    """How sweeps are run, as opposed to what."""

    backend: str = "sim"
    guest: bool = False
    scheduler: str = ""
    workers: int | None = None  # by default one for each core
    overwrite: bool = False
    show_progress: bool = False

    def check(self) -> None:
        """Refuse options that do not go together, or that this machine cannot meet."""
        if self.workers is not None:
            WORKERS.check(self.workers)
        if self.scheduler and self.backend != "sim":
            raise InputError("--scheduler is for the simulator; emulated runs go one at a time")
        if self.scheduler and self.workers:
            raise InputError("--workers is for a local sweep; a cluster has its own")
        backends.check(Options(self.backend, guest=self.guest))

    def folder(self, name: str, out: str | os.PathLike[str] | None) -> Path:
        """The default has no time in it, so that the same command resumes."""
        if out:
            return Path(out).expanduser()
        return Path("runs", name if self.backend == "sim" else f"{name}-{self.backend}")

    def say(self, text: str) -> None:
        """Print a line above the progress bar, if progress is shown."""
        if self.show_progress:
            tqdm.write(text, file=sys.stderr)


class Batch:
    """A sweep, checked and turned into jobs, and the folder that it goes to."""

    def __init__(self, sweep: Sweep, folder: Path, maker: JobMaker) -> None:
        self.sweep, self.folder, self.files = sweep, folder, maker.files
        self.cells = expand(sweep)
        self.rows: list[tuple[Cell, Job]] = []
        # Rows share a job where a varied `strategy.*` key does not apply.
        self.jobs: dict[str, Job] = {}
        places: dict[str, str] = {}
        for cell in self.cells:
            for job in maker.jobs(cell.request, cell.given, sweep):
                if job.id not in places:
                    places[job.id] = stored.place_of(folder, job.id, self.is_current)
                job = replace(job, id=places[job.id])
                is_sample = cell.is_sample and job.seed == sweep.seeds[0]
                keep = sweep.keep == "all" or (sweep.keep == "sample" and is_sample)
                self.rows.append((cell, job))
                _add(self.jobs, replace(job, keep=keep))

    def is_current(self, record: dict[str, Any]) -> bool:
        """Whether the files that a stored run read are as they were."""
        return self.files.are_as_read(record, self.sweep.base)

    def store(self, job: Job, outcome: JobResult) -> None:
        """Store a run's record, with what it read beyond the files that its id stands for."""
        record = outcome.record
        if changed := self.files.changed(outcome.reads, outcome.written):
            record = failure(f"{changed} changed while the sweep ran. Start it again").record
        elif "reads" not in record:
            reads = [
                [*read, stored_answer(Read(*read), state)]
                for *read, state in outcome.reads
                if read[1] not in job.inputs
            ]
            where = {"base": str(self.sweep.base), "directory": str(job.directory)}
            record = {**record, "reads": reads, **where}
        is_kept = self.jobs[job.id].keep and not changed
        stored.store(self.folder, job.id, JobResult(record, outcome.files if is_kept else {}))

    def check_folder(self, overwrite: bool) -> None:
        """An edited sweep may resume in its folder. Another sweep must be asked for."""
        if (old := stored.check_destination(self.folder)) is None or overwrite:
            return
        shared = any(row["run"] in self.jobs for row in read_index(self.folder)["rows"])
        if old["name"] != self.sweep.name and not shared:
            raise InputError(
                f"--out {self.folder} holds another sweep, '{old['name']}'. "
                "Name another folder, or add --overwrite"
            )

    def missing(self) -> dict[str, Job]:
        """The jobs that have no usable result in the folder."""
        jobs = self.jobs.items()
        return {
            id: job for id, job in jobs if not stored.finished_record(self.folder, id, job.keep)
        }

    def index(self, how: Execution) -> dict[str, Any]:
        """The content of `sweep.json`."""
        fields = {k: v for cell in self.cells for k, v in cell.request.fields.items()}
        return {
            "name": self.sweep.name,
            "title": self.sweep.title,
            **({"side_by_side": True} if self.sweep.side_by_side else {}),
            "backend": how.backend,
            "guest": how.guest,
            "metrics": list(self.sweep.metrics),
            "varied": list(self.sweep.axes),
            "units": {key: fields[key].about.help for key in self.sweep.axes if key in fields},
            "rows": [_index_row(cell, job) for cell, job in self.rows],
        }


def _add(jobs: dict[str, Job], job: Job) -> None:
    if job.id not in jobs or job.keep:
        jobs[job.id] = job


def _index_row(cell: Cell, job: Job) -> dict[str, Any]:
    return {
        "run": job.id,
        "topology": cell.request.topology.name,
        "strategy": cell.label,
        "protocol": cell.request.strategy.name,
        "seed": job.seed,
        "point": cell.point,
        "is_sample": cell.is_sample,
        "settings": {key: as_cell(value) for key, value in cell.given.items()},
    }


@contextmanager
def run_sweeps(
    sweeps: Sequence[tuple[Sweep, Path]],
    how: Execution,
    foresee: Callable[[list[SweepResults]], None] = lambda _: None,
    begin: Callable[[], None] = lambda: None,
    beside: Sequence[Path] = (),
) -> Iterator[list[SweepResults]]:
    """Bring each folder up to date. They stay locked during the block, which writes reports.

    A run that two sweeps share is made once, and not at all if a sweep in `beside` has it.
    `foresee` gets the sweeps with every run pending, and may refuse them before anything starts.
    `begin` is called when all checks have passed.
    """
    maker = JobMaker(Options(how.backend, guest=how.guest))
    batches = [Batch(sweep, folder, maker) for sweep, folder in sweeps]
    foresee([SweepResults(batch.index(how), {}, batch.folder) for batch in batches])
    how.check()
    for batch in batches:
        batch.check_folder(how.overwrite)
    with ExitStack() as locks:
        existing = [batch for batch in batches if batch.folder.exists()]
        for batch in existing:
            locks.enter_context(stored.locked(batch.folder))
        missing = [(batch, batch.missing()) for batch in batches]
        jobs: dict[str, Job] = {}
        for _, wanted in missing:
            for job in wanted.values():
                _add(jobs, job)
        made = _made_elsewhere(jobs, beside, batches[0])
        jobs = {id: job for id, job in jobs.items() if id not in made}
        total = len({id for batch in batches for id in batch.jobs})
        done = f", of which {total - len(jobs):,} are done already" * (len(jobs) < total)
        how.say(f"{total:,} run{'s' * (total > 1)}{done}")
        with closing(_workers(how if jobs else Execution())) as workers:
            _check_scenarios(batches, jobs, workers, how)
            begin()
            for batch in batches:
                if batch not in existing:
                    locks.enter_context(stored.locked(batch.folder))
                stored.withdraw_report(batch.folder)
                stored.write_json(batch.folder / stored.INDEX, batch.index(how))
            try:
                fresh = outcomes(_ordered(list(jobs.values())), workers, how.show_progress)
                for job, outcome in chain(made.values(), fresh):
                    for batch, wanted in missing:
                        if job.id in wanted:
                            batch.store(job, outcome)
            except KeyboardInterrupt:
                raise KeyboardInterrupt(f"interrupted. {_RESUME}") from None
        yield [open_sweep(batch.folder) for batch in batches]


def _made_elsewhere(
    jobs: dict[str, Job], folders: Sequence[Path], batch: Batch
) -> dict[str, tuple[Job, JobResult]]:
    return {
        id: (job, JobResult(record))
        for folder in folders
        for id, job in jobs.items()
        if not job.keep and (record := stored.finished_record(folder, id, with_tables=False))
        if batch.is_current(record)
    }


def _workers(how: Execution) -> Workers:
    if how.scheduler:
        from testbed.sweeps.cluster import ClusterWorkers

        return ClusterWorkers(how.scheduler)
    return LocalWorkers(how.workers or usable_cores() if how.backend == "sim" else 1)


def _check_scenarios(
    batches: list[Batch], wanted: dict[str, Job], workers: Workers, how: Execution
) -> None:
    """Build each point's scenario once, so that a truncated trace is found before any run."""
    checks: dict[str, tuple[Job, str]] = {}
    scene_of: dict[str, str] = {}
    for batch in batches:
        for cell, job in batch.rows:
            # Two sweeps may share a run, yet spell its settings differently.
            if job.id in wanted and job.id not in scene_of:
                common = {k: v for k, v in job.settings.items() if not k.startswith("strategy.")}
                scene = scene_of[job.id] = repr((job.topology, common))
                at = point_text(cell.point)
                where = f"{batch.sweep.source}{f', at {at}' * bool(at)}"
                checks.setdefault(scene, (replace(job, only_check=True), where))
    ends = {}
    jobs = [job for job, _ in checks.values()]
    with progress_bar(len(jobs), "scenarios built", how.show_progress) as bar:
        for job, outcome in workers.run(jobs, lambda *_: None):
            if outcome.record.get("is_bad_input"):
                raise InputError(f"{checks[scene_of[job.id]][1]}: {outcome.record['error']}")
            ends[scene_of[job.id]] = outcome.record.get("end", 0.0)
            bar.update()
    if how.backend != "sim" and scene_of:
        seconds = sum(ends[scene] + _SECONDS_TO_SET_UP[how.guest] for scene in scene_of.values())
        how.say(f"Emulated runs go one at a time, in real time: about {duration_text(seconds)}")


def _ordered(jobs: list[Job]) -> list[Job]:
    """Seed by seed, so that the time left is soon right and a stopped sweep is balanced.

    Within a seed, each movement's first run comes before any second one, which would wait for it.
    """
    seen: dict[str, int] = {}
    rank = {}
    for job in jobs:
        rank[job.id] = seen[job.movement] = seen.get(job.movement, -1) + 1
    return sorted(jobs, key=lambda job: (job.seed, rank[job.id]))
