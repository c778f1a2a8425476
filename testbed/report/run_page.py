"""The page of one run, and the files beside it. All is made from the stored run alone."""

from collections.abc import Iterator, Mapping
from functools import reduce
from pathlib import Path
from typing import Any

import pandas as pd

from testbed.collectors.metrics import METRICS, OCCASIONAL, delay_quantile
from testbed.collectors.migration import upgraded
from testbed.collectors.store import Run
from testbed.config.invocation import command_here
from testbed.report import ndnsim, titles
from testbed.report.comparison import comparison_charts
from testbed.report.failures import failures_section
from testbed.report.network import hops_chart, network_charts
from testbed.report.page import Block, Code, Folded, Notice, Page, Section, Tile
from testbed.report.replay import replay
from testbed.report.safety import safety_sections, safety_tiles, technology_charts
from testbed.report.scene import map_chart
from testbed.report.tables import Table
from testbed.report.tags import tags_section
from testbed.report.text import counted, delay_unit, shown
from testbed.report.traffic import traffic_sections, traffic_tiles

_MOST_ROWS = 200
_MOST_STRATEGIES = 10
_ROLES = {"car": "car", "rsu": "RSU", "server": "server"}


def write_run_report(run: Run, folder: Path) -> Path:
    """Write a run's page, its figures and tables as files, and ndnSIM's traces."""
    run, scenario = upgraded(run), run.scenario
    *delivery, overhead = comparison_charts({scenario["strategy"]: [run]})
    ndnsim.export(run, folder)
    safety = safety_sections(run)
    # A run of beacons or warnings alone has nothing to say of requests.
    has_requests = bool(run.windowed("requests")) or not safety
    of_requests = [
        Section("Delivery", [*delivery, hops_chart(run.counted()), overhead], titles.RETRIES),
        *tags_section(run),
        failures_section(run.counted()),
    ]
    return Page(
        f"{scenario['strategy']} on {scenario['topology']}",
        scenario["description"],
        list(_tags(run)),
        list(_notices(run)),
        [*(_tiles(run.counted()) if has_requests else ()), *safety_tiles(run), *traffic_tiles(run)],
        [
            *traffic_sections(run),
            *safety,
            *(of_requests if has_requests else tags_section(run)),
            Section("Replay", [replay(run)]),
            Section("Network", [*technology_charts(run), *network_charts(run)]),
            Section("The run", list(_details(run))),
        ],
        f"Made by vndn-testbed {scenario['versions']['vndn-testbed']}. {scenario['credit']}",
    ).write(folder)


def command_of(scenario: Mapping[str, Any]) -> str:
    """The command that made a run, as it must be typed here in the folder where it was made."""
    return command_here(scenario["command"], scenario.get("directory", "."))


def _tags(run: Run) -> Iterator[str]:
    scenario, settings = run.scenario, run.scenario["settings"]
    roles = run.table("stations")["role"].value_counts()
    yield ", ".join(counted(roles[key], name) for key, name in _ROLES.items() if key in roles)
    yield f"{settings['duration']:g} s"
    radio = {"ideal": "ideal radio", "wmediumd": "wmediumd"}.get(
        settings["radio.medium"],
        f"{settings['radio.standard']}, {Path(settings['radio.channel']).name}",
    )
    yield f"{radio}, {run.radio_range:,.5g} m"
    yield f"back end: {scenario['backend']}" + " in a guest" * scenario["guest"]
    yield f"seed {scenario['seed']}"


def _notices(run: Run) -> Iterator[Notice]:
    summary = run.summary
    if summary["partial"]:
        reached = f"{summary['ran_until']:.1f} of {run.scenario['end']:g} s"
        text = f"It stopped at {reached}: {summary['partial']}. Open requests count as unsatisfied."
        yield Notice("This run is partial.", text, "error")
    for warning in summary["warnings"]:
        yield Notice("Warning.", warning)
    if run.warm_up:
        text = (
            "Metrics, causes and their figures leave out the requests and frames before then. "
            "The replay, the figures under Network and the ndnSIM traces show the whole run."
        )
        yield Notice(f"The first {run.warm_up:g} s are a warm-up.", text, "note")
    if oracle := run.scenario["oracle"]:
        text = f"It is told what a real car would not know: {oracle}"
        is_alone = not (run.scenario.get("strategies") or run.scenario.get("shared"))
        yield Notice(f"This {'strategy' if is_alone else 'run'} uses an oracle:", text, "note")
    if shared := run.scenario.get("shared"):
        text = f"It was given a {shared}, which may hold what earlier runs have learnt."
        yield Notice("Stations share an object.", text, "note")
    if rows := run.scenario.get("strategies"):
        said = (
            f"{row['strategy']}{'' if row['prefix'] == '/' else ' for ' + row['prefix']} on "
            f"{counted(len(row['stations']), 'station')}"
            for row in rows[:_MOST_STRATEGIES]
        )
        more = "; and others" * (len(rows) > _MOST_STRATEGIES)
        yield Notice("Strategies are mixed:", f"{'; '.join(said)}{more}.", "note")
    if titles.counts_answers(summary["format"]):
        yield Notice("This run was stored in format 1.", titles.OLD_CACHE_NOTE, "note")


def _tiles(run: Run) -> list[Tile]:
    summary, requests = run.summary, len(run.windowed("requests"))
    frames = sum(summary[f"frames_{kind}"] for kind in ("interest", "data", "control"))
    received = summary["data_received"]

    def tile(title: str, value: float | None, note: str) -> Tile:
        return Tile(title, shown(value), "", note)

    def delay(title: str, value: float | None, words: str, other: float | None) -> Tile:
        if value is None:
            return tile(title, None, "")
        unit, size = delay_unit(value)
        note = "" if other is None else f"{words} {shown(other / size)} {unit}"
        return Tile(title, shown(value / size), unit, note)

    slowest = delay_quantile(run.windowed("requests"), "response_ms", 0.95)
    first, last = (f"from the {which} send; 95% within" for which in ("first", "last"))
    sent = counted(summary["interests_sent"], "Interest")
    with_path = round((summary["path_share"] or 0) * requests)
    of_requests = f"of {counted(requests, 'request')}"
    is_unknown, paths = summary["path_share"] is None, f"{with_path:,} {of_requests}"
    return [
        tile("ISR", summary["isr"], f"{received:,} Data for {sent}"),
        tile("Delivery ratio", summary["delivery_ratio"], f"{received:,} {of_requests}"),
        tile("Had a path", summary["path_share"], "" if is_unknown else paths),
        delay("Latency", summary["latency_ms"], last, summary["latency_p95_ms"]),
        delay("Response time", summary["response_ms"], first, slowest),
        delay("Jitter of latency", summary["jitter_ms"], "RFC 3550:", summary["jitter_rfc3550_ms"]),
        tile("Frames a request", frames / requests if requests else None, f"{frames:,} in all"),
    ]


def _details(run: Run) -> Iterator[Block]:
    scenario, format = run.scenario, run.summary["format"]
    rows = [
        (titles.title_of(key, format), run.summary.get(key), METRICS[key].unit)
        for key in titles.measured(METRICS, format)
    ]
    rows += [(m.title, run.summary[k], m.unit) for k, m in OCCASIONAL.items() if k in run.summary]
    metrics = pd.DataFrame(rows, columns=["Metric", "Value", "Unit"], dtype=object)
    yield Table("metrics", "Metrics", metrics, wide=False, span=2)
    yield map_chart(run)
    yield Code("To repeat it where it was made", command_of(scenario))
    yield Code("To repeat it from this page's folder", command_here("vndn rerun .", None))
    facts = dict(run.summary["backend"])
    if commands := facts.pop("commands", None):
        programs = pd.DataFrame(commands, dtype=object).fillna("").rename(columns=str.capitalize)
        yield _first_rows("commands", "Real programs", programs)
    if facts:
        yield _listing("backend", "What the back end measured", "Fact", facts)
    if len(consumers := _consumers(run.counted())) > 1:
        yield Folded("Each consumer", [_first_rows("consumers", "Consumers", consumers)])
    if len(measures := _measures(run.counted())):
        title = "What strategies, applications and the back end measured"
        yield Folded("Other measures", [_first_rows("measures", title, measures)])
    yield Folded("Settings", [_listing("settings", "Settings", "Key", scenario["settings"])])
    made_from = {**scenario["versions"], "source code": scenario["code"], **scenario["inputs"]}
    yield Folded(
        "Versions and inputs", [_listing("inputs", "Versions and SHA-256", "Of", made_from)]
    )
    yield (
        "Beside this page are the run's tables as Parquet files, each figure under figures/, each "
        f"table under tables/, and traces in ndnSIM's layouts under {ndnsim.FOLDER}/."
    )


def _flattened(values: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, object]]:
    for key, value in values.items():
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield prefix + key, ",".join(map(str, value)) if isinstance(value, list) else value


def _listing(name: str, title: str, heading: str, values: Mapping[str, Any]) -> Table:
    """Keys and values. They are shown in full, because a rounded setting is another setting."""
    exact = pd.DataFrame(_flattened(values), columns=[heading, "Value"], dtype=object)
    words = [shown(None) if value is None else str(value) for value in exact["Value"]]
    return Table(name, title, exact.assign(Value=words), exact=exact)


def _first_rows(name: str, title: str, frame: pd.DataFrame) -> Table:
    cut = f"The first {_MOST_ROWS} of {len(frame):,}. The CSV has all." * (len(frame) > _MOST_ROWS)
    return Table(name, title, frame.head(_MOST_ROWS), cut, exact=frame)


def _consumers(run: Run) -> pd.DataFrame:
    summed = ["attempts", "satisfied", "had_path", "latency_ms", "response_ms", "hops"]
    own = reduce(
        lambda so_far, more: pd.concat([so_far, more]).groupby(level=0).sum(),
        (
            rows.assign(requests=1).groupby("station").sum()
            for rows in run.windowed("requests").read(["station", *summed])
        ),
    )
    columns = {
        "Requests": own["requests"],
        "Interests": own["attempts"],
        "ISR": own["satisfied"] / own["attempts"],
        "Delivery ratio": own["satisfied"] / own["requests"],
        "Had a path": own["had_path"] / own["requests"],
        f"{titles.LATENCY} (ms)": own["latency_ms"] / own["satisfied"],
        f"{titles.RESPONSE} (ms)": own["response_ms"] / own["satisfied"],
        "Radio hops": own["hops"] / own["satisfied"],
    }
    if run.summary["path_share"] is None:
        del columns["Had a path"]
    return pd.DataFrame({"Station": run.table("stations")["id"][own.index], **columns})


def _measures(run: Run) -> pd.DataFrame:
    joins = {"size": "sum", "count": "sum", "sum": "sum", "max": "max"}
    own = reduce(
        lambda so_far, more: pd.concat([so_far, more]).groupby(level=0, sort=False).agg(joins),
        (
            rows.groupby("key", observed=True)["value"].agg(list(joins))
            for rows in run.windowed("measures").read(["key", "value"])
        ),
    )
    table = own.assign(mean=own["sum"] / own["count"])[["size", "sum", "mean", "max"]].reset_index()
    return table.set_axis(["Key", "Samples", "Sum", "Mean", "Greatest"], axis=1)
