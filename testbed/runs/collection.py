"""From what a back end recorded to a finished run: its tables, metrics, causes and summary."""

import time
from dataclasses import replace
from typing import Any

from testbed.backends.steered_world import as_steered
from testbed.collectors.beacons import beacon_results
from testbed.collectors.causes import count_causes, explain
from testbed.collectors.changes import change_tables, change_warnings
from testbed.collectors.channel_use import busy_ratio, channel_metrics
from testbed.collectors.measures import MOST_KEYS, summed_up
from testbed.collectors.metrics import measure
from testbed.collectors.store import FORMAT, Run
from testbed.collectors.tabulation import event_tables, scene_tables
from testbed.collectors.tags import MOST_TAGS, stations_by_tag
from testbed.collectors.trips import trip_metrics, trips_table
from testbed.collectors.warnings import warning_results
from testbed.collectors.windows import WindowedTable
from testbed.config.reads import at_home
from testbed.engine.recorder import Recording
from testbed.ndn.narration import is_followed
from testbed.ndn.packets import BEACON
from testbed.scenario.plan import RunPlan
from testbed.scenario.request import explained_names

_OF_BULLETINS = ("beacons", "warnings", "warned")


def collect(plan: RunPlan, recording: Recording, scenario: dict[str, Any]) -> Run:
    """The run that a recording shows. `scenario` is its provenance."""
    started = time.process_time()
    if recording.changes:
        plan = replace(plan, trace=as_steered(plan.trace, recording.changes, recording.ran_until))
    tables = event_tables(recording) | scene_tables(plan)
    tables |= {name: WindowedTable.of(t) for name, t in change_tables(recording.changes).items()}
    if not plan.explained:
        del tables["story"]
    if recording.trips is not None:
        tables["trips"] = WindowedTable.of(trips_table(recording.trips))
    has_bulletins = _has_bulletins(tables["frames"])
    if not has_bulletins:
        tables = {name: table for name, table in tables.items() if name not in _OF_BULLETINS}
    facts = {
        "partial": recording.partial,
        "ran_until": recording.ran_until,
        "warnings": [],
        "scenario": scenario,
        "backend": recording.facts,
        "tables": sorted(tables),
    }
    unexplained = Run({"format": FORMAT, **facts}, None, tables)
    metrics = measure(unexplained.counted().tables())
    metrics["run_cpu_s"] = recording.cpu_s + time.process_time() - started
    summary = {"format": FORMAT, **metrics, **facts}
    tables = tables | explain(Run(summary, None, tables), recording.spool)
    summary |= channel_metrics(unexplained) | trip_metrics(unexplained)
    for results in (beacon_results, warning_results) if has_bulletins else ():
        own_metrics, own_tables = results(unexplained)
        tables |= {name: WindowedTable.of(table) for name, table in own_tables.items()}
        summary |= own_metrics | {"tables": sorted(tables)}
    run = Run(summary, None, tables)
    summary |= count_causes(run.counted(), run) | summed_up(run.counted().windowed("measures"))
    summary["by_tag"] = {tag: _of_tag(run, tag) for tag in run.tags()[:MOST_TAGS]}
    warnings = [*plan.warnings, *recording.warnings, *change_warnings(recording.changes)]
    summary["warnings"] = list(
        map(at_home, warnings + _warnings(run, bool(warnings) or has_bulletins))
    )
    return run


def _has_bulletins(frames: WindowedTable) -> bool:
    return any((rows["kind"].cat.codes >= BEACON).any() for rows in frames.read(["kind"]))


def _of_tag(run: Run, tag: str) -> dict[str, Any]:
    own = run.counted(tag)
    stations = stations_by_tag(run.table("tags"), len(run.windowed("stations")))[tag]
    return {
        **measure(own.tables()),
        "busy_ratio": busy_ratio(run, stations),
        "server_load": None,  # an answer does not say whose request it served
        "requests": len(own.windowed("requests")),
        **trip_metrics(run, stations),
        **count_causes(own, run),
        **summed_up(own.windowed("measures")),
    }


def _has_named_rows(run: Run) -> bool:
    followed = explained_names(run.scenario["settings"])
    windows = (rows for name in ("story", "arrivals") for rows in run.windowed(name).read(["name"]))
    return any(n and is_followed(followed, n) for rows in windows for n in rows["name"].unique())


def _warnings(run: Run, has_others: bool) -> list[str]:
    found = []
    if not run.windowed("interests"):
        if not has_others:
            found.append("No Interest was sent: no consumer was on the road when it was to ask.")
    elif not run.summary["interests_sent"]:
        found.append("No request was made from metrics.start on, so none counts.")
    if "story" in run.summary["tables"] and not _has_named_rows(run):
        found.append("explain.names has no effect: no station handled such a name.")
    if len(run.tags()) > MOST_TAGS:
        found.append(f"Metrics are split by the first {MOST_TAGS} of {len(run.tags()):,} tags.")
    if run.summary.get("measures_left_out"):
        found.append(
            f"measure() was given more than {MOST_KEYS} keys. The summary has the first; "
            "the table `measures` has all."
        )
    return found
