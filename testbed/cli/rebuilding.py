"""A report made again in its folder. The old one stays until the new one is whole."""

from pathlib import Path

from testbed.collectors.store import SUMMARY, open_run
from testbed.config.errors import InputError
from testbed.papers.page import write_paper_report
from testbed.papers.results import INDEX as PAPER_INDEX
from testbed.papers.results import open_paper
from testbed.report.kept_runs import label_pages
from testbed.report.page import PAGE
from testbed.report.run_page import write_run_report
from testbed.report.sweep_page import write_sweep_report
from testbed.runs.folders import amending, describe_remains, recover
from testbed.sweeps import folder as stored
from testbed.sweeps.folder import INDEX as SWEEP_INDEX
from testbed.sweeps.results import SweepResults, is_sweep, open_sweep, read_index


def rebuild(folder: Path) -> Path:
    """The page of the run, sweep or paper in a folder, written again with all beside it."""
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder. Name the folder of a run or a sweep")
    try:
        recover(folder)
        if (folder / PAPER_INDEX).exists():
            return _rebuild_paper(folder)
        if (folder / SWEEP_INDEX).exists():
            return _rebuild_sweep(folder)
        if (folder / SUMMARY).exists():
            page = _rebuild_run(folder)
            _label_if_kept(folder.resolve())
            return page
    except OSError as error:
        raise InputError(f"cannot write the report in {folder}: {error.strerror}") from None
    lacks = f"it has no {SUMMARY} and no {SWEEP_INDEX}"
    raise InputError(f"{folder} holds no results: {lacks}{describe_remains(folder)}")


def _rebuild_paper(folder: Path) -> Path:
    paper = open_paper(folder)
    for each in paper.sweeps.values():
        _rebuild_kept_runs(each)
    write_paper_report(paper)
    return folder / PAGE


def _rebuild_sweep(folder: Path) -> Path:
    results = open_sweep(folder)
    with stored.locked(folder):
        _rebuild_kept_runs(results)
        return write_sweep_report(results)


def _rebuild_kept_runs(results: SweepResults) -> None:
    for id in filter(results.is_kept, results.records):
        recover(results.folder / stored.KEPT / id)
        _rebuild_run(results.folder / stored.KEPT / id)


def _label_if_kept(run: Path) -> None:
    sweep = run.parent.parent
    if run.parent.name == stored.KEPT and is_sweep(sweep) and (sweep / PAGE).exists():
        label_pages(SweepResults(read_index(sweep), {}, sweep), only=run.name)


def _rebuild_run(folder: Path) -> Path:
    run = open_run(folder)
    with amending(folder) as draft:
        try:
            write_run_report(run, draft)
        except KeyError as error:
            raise InputError(f"the run in {folder} is damaged: it has no {error}") from None
    return folder / PAGE
