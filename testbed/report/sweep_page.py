"""The page of a sweep, its `runs.csv`, and the parts that a paper's page shares with it."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from pathlib import Path

import pandas as pd
from markupsafe import Markup

from testbed.collectors.metrics import METRICS
from testbed.config.garbage import collection_paused
from testbed.report import kept_runs, tags, titles, traffic
from testbed.report.comparison import comparison_charts
from testbed.report.figures import Chart
from testbed.report.finding import finding
from testbed.report.page import PAGE, Block, Code, Folded, Notice, Page, Section
from testbed.report.replay import side_by_side
from testbed.report.run_page import command_of
from testbed.report.scene import map_chart
from testbed.report.styles import styles_of
from testbed.report.sweep_charts import Plot, cause_shares, causes_chart, is_numeric
from testbed.report.sweep_tables import MOST_ROWS, Headings, means_table, tests_table
from testbed.report.tables import Table, to_csv
from testbed.report.text import counted
from testbed.sweeps import folder as stored
from testbed.sweeps.columns import STATISTICS, keys_under, of_tag
from testbed.sweeps.results import SweepResults, point_text, value_text
from testbed.sweeps.statistics import Grouped, groups

RUNS_CSV = "runs.csv"
INTERVALS = "Means over seeds, with 95% confidence intervals (Student's t)."
_PAIRED = ("isr", "delivery_ratio", "latency_ms", "response_ms", "frames_per_request")
_PLOTTED = (*_PAIRED[:-1], "jitter_ms", "hops", "frames_per_request")
_MOST_PANELS = _MOST_OWN_CHARTS = 6


def write_sweep_report(results: SweepResults) -> Path:
    """Write a sweep's page, figures and tables into its folder."""
    with stored.new_report(results.folder) as draft:
        with collection_paused():
            (draft / RUNS_CSV).write_text(to_csv(results.runs), encoding="utf-8")
            page = _SweepPage(results).page()
        page.write(draft)
    kept_runs.label_pages(results)
    return results.folder / PAGE


def notices(sweeps: list[SweepResults], warnings: list[str]) -> Iterator[Notice]:
    """What the reader must know before trusting a mean."""
    status = pd.concat([each.runs[["run", "status"]] for each in sweeps]).drop_duplicates()[
        "status"
    ]
    if failed := [failure for results in sweeps for failure in results.failures]:
        title = f"{(status == 'failed').sum():,} of {len(status):,} runs failed."
        yield Notice(title, f"They are missing from the means. The first is {failed[0]}", "error")
    if pending := int((status == "pending").sum()):
        title = f"{pending:,} of {len(status):,} runs have not been made."
        yield Notice(title, "They are missing from the means. Start it again to resume.", "error")
    for warning in warnings:
        yield Notice("Warning.", warning)
    oracles = {name: text for results in sweeps for name, text in results.oracles.items()}
    for oracle in dict.fromkeys(oracles.values()):
        users = [name for name, text in oracles.items() if text == oracle]
        between = "; " if any("," in name for name in users) else ", "
        title = f"{between.join(users)} {'uses' if len(users) == 1 else 'use'} an oracle:"
        yield Notice(title, oracle, "note")
    if old := [results for results in sweeps if titles.counts_answers(results.format)]:
        names = ", ".join(results.folder.name for results in old)
        which = "These results" if len(old) == len(sweeps) else f"The results of {names}"
        yield Notice(f"{which} were stored in format 1.", titles.OLD_CACHE_NOTE, "note")
    if all(results.runs["seed"].nunique() == 1 for results in sweeps):
        yield Notice("One seed.", "A confidence interval takes at least two.", "note")
    elif any(map(_has_a_lone_seed, sweeps)):
        yield Notice("Some points have one seed.", "They have no confidence interval.", "note")


def _has_a_lone_seed(results: SweepResults) -> bool:
    finished = results.runs.query("status == 'ok'")
    return 1 in Grouped(finished, ["strategy", *results.varied]).seeds()


def failures_table(runs: pd.DataFrame, keys: list[str]) -> list[Block]:
    """A table of the runs that failed, if any did."""
    failed = runs.loc[runs["status"] == "failed", [*keys, "seed", "error"]]
    cells = failed[:MOST_ROWS].map(value_text, na_action="ignore").fillna("")
    return [Table("failed-runs", "Failed runs", cells, exact=failed)] if len(failed) else []


def _at(point: str, chart: Chart, remark: str = "") -> Chart:
    """A figure that names its point of the sweep, on the page and in its own files."""
    note = "; ".join(filter(None, [remark, point]))
    return replace(chart, title=chart.title + f", {point}" * bool(point), note=note)


class _SweepPage:
    def __init__(self, results: SweepResults) -> None:
        self.results, self.runs = results, results.runs
        self.by = ["strategy", *results.varied]
        self.strategies = list(self.runs["strategy"].unique())
        self.looks = styles_of(self.strategies)
        self.heading = Headings([results])
        axes = [key for key in results.varied if self.runs[key].nunique() > 1]
        # The longest scale goes along x, and each combination of the rest gets figures of its own.
        rank = {key: (is_numeric(self.runs[key]), self.runs[key].nunique()) for key in axes}
        self.x = max(axes, key=rank.__getitem__) if axes else None
        self.panel_keys = [key for key in axes if key != self.x]
        rows = [row for row in results.index["rows"] if row.get("is_sample")]
        self.sample = [
            r for r in rows if r["seed"] == rows[0]["seed"] and results.is_kept(r["run"])
        ]

    def page(self) -> Page:
        index, runs = self.results.index, self.runs
        sections = [self._means(), self._traffic(), self._by_tag(), self._own()]
        sections += [self._differences()]
        sections += [self._caches_and_attacks(), self._causes(), self._sample(), self._all()]
        labels = [
            *runs["topology"].unique(),
            counted(len(self.strategies), "strategy", "strategies"),
            counted(runs["seed"].nunique(), "seed"),
            counted(len(runs), "run"),
            index["backend"] + " in a guest" * bool(index.get("guest")),
        ]
        return Page(
            index["title"],
            " ".join(self.results.descriptions[:3]),
            labels,
            [*notices([self.results], self.results.warnings), *self._warm_up()],
            sections=[section for section in sections if section.blocks],
            footer=" ".join(self.results.credits),
            opening=self._opening() if index.get("side_by_side") and not self.x else (),
        )

    def _warm_up(self) -> Iterator[Notice]:
        if starts := sorted({own.get("warm_up", 0) for own in self.results.records.values()} - {0}):
            seconds = " or ".join(map(value_text, starts))
            text = "The requests and frames before metrics.start do not count."
            yield Notice(f"The first {seconds} s are a warm-up.", text, "note")

    def _panels(self, rows: pd.DataFrame) -> Iterator[tuple[str, str, pd.DataFrame]]:
        """What ends each panel's file names, its point, and its rows."""
        panels = islice(groups(rows, self.panel_keys), _MOST_PANELS)
        for number, (point, part) in enumerate(panels, 1):
            yield f"-{number}" * bool(point), point_text(point), part

    def _means(self) -> Section:
        shown = (*_PLOTTED[:2], "path_share", *_PLOTTED[2:])
        blocks: list[Block] = [
            means_table("means", "Means", self.runs, shown, self.by, self.heading)
        ]
        for end, where, rows in self._panels(self.runs):
            blocks += [
                _at(
                    where,
                    Plot(rows, metric, self.x, self.looks, self.heading).chart(
                        metric + end, self.heading.title(metric)
                    ),
                )
                for metric in _PLOTTED
            ]
        if self.x:
            blocks = [*blocks[1:], blocks[0]]
        intro = f"{INTERVALS} {titles.RETRIES}"
        if self.x and len(self.strategies) > 1:
            intro += " Points at one value stand a little apart, so that their intervals show."
        if (count := len(Grouped(self.runs, self.panel_keys).keys)) > _MOST_PANELS:
            intro += f" Figures show {_MOST_PANELS} of {count:,} combinations; tables have all."
        return Section("By strategy", blocks, intro)

    def _charts(self, stem: str, metrics: list[str]) -> list[Block]:
        """Users' names do not go into the names of files."""
        return [
            _at(
                where,
                Plot(rows, metric, self.x, self.looks, self.heading).chart(
                    f"{stem}-{number}{end}", self.heading.title(metric)
                ),
            )
            for end, where, rows in self._panels(self.runs)
            for number, metric in enumerate(metrics[:_MOST_OWN_CHARTS], 1)
        ]

    def _tagged(self, *metrics: str) -> list[str]:
        """The columns of some metrics, for each tag whose stations made requests."""
        asking = [tag for tag in self.results.tags if self.runs[of_tag("requests", tag)].any()]
        columns = (of_tag(metric, tag) for metric in metrics for tag in asking)
        return [column for column in columns if self.runs[column].notna().any()]

    def _stacked(
        self, name: str, title: str, what: str, groups: dict[str, list[str]], metrics: list[str]
    ) -> Table:
        """A table of means in which each group of columns gets rows of its own, as `metrics`."""
        keys = [*self.by, "seed", "status"]
        parts = (
            self.runs[[*keys, *own]].set_axis([*keys, *metrics], axis=1).assign(**{what: group})
            for group, own in groups.items()
        )
        rows = pd.concat(parts, ignore_index=True)
        return means_table(name, title, rows, metrics, [what, *self.by], self.heading)

    def _by_tag(self) -> Section:
        if not self.results.tags:
            return Section("By tag", [])
        shown = [*_PLOTTED[:-1], "requests", "bytes_sent"]
        columns = {tag: [of_tag(key, tag) for key in shown] for tag in self.results.tags}
        table = self._stacked("by-tag", "Means by tag", "Stations' tag", columns, shown)
        is_split = len(self._tagged("isr")) > 1
        charts = self._charts("by-tag", self._tagged("isr", "latency_ms") if is_split else [])
        return Section("By tag", [*charts, table], tags.MEANING)

    def _traffic(self) -> Section:
        if not (metrics := self.results.traffic_metrics):
            return Section("Traffic", [])
        groups = {"all cars": metrics}
        for tag in self.results.tags:
            own = [of_tag(key, tag) for key in metrics]
            if own[0] in self.runs and self.runs[own[0]].notna().any():
                groups[tag + " " * (tag in groups)] = own
        table = self._stacked("traffic", "Means of the cars' trips", "Cars", groups, metrics)
        blocks = [*self._charts("traffic", metrics), table]
        return Section("Traffic", blocks, f"{INTERVALS} {traffic.MEANING}")

    def _own_metrics(self) -> list[str]:
        """Those of the sweep's `measure`, and one for each key that all strategies recorded."""
        recorded = []
        for key in self.results.measures:
            if self.runs.groupby("strategy")[f"{key}.count"].sum().all():
                is_event = self.runs[[f"{key}.min", f"{key}.max"]].dropna().eq(1).all(axis=None)
                recorded.append(f"{key}.count" if is_event else f"{key}.mean")
        return [*self.results.own_metrics, *recorded]

    def _own(self) -> Section:
        results, blocks = self.results, self._charts("own", self._own_metrics())
        if own := results.own_metrics:
            title = "What the sweep's measure function gave"
            blocks.append(means_table("own", title, self.runs, own, self.by, self.heading))
        if results.measures:
            columns = {key: [f"{key}.{each}" for each in STATISTICS] for key in results.measures}
            title, headings = "What measure() recorded in a run", [f"Its {s}" for s in STATISTICS]
            blocks.append(self._stacked("measures", title, "Measured key", columns, headings))
        return Section("Other measures", blocks, INTERVALS)

    def _differences(self) -> Section:
        baseline = self.strategies[0]
        intro = (
            f"Each strategy less {baseline}, seed by seed. A seed gives all strategies the same "
            "movement and requests. One interval in twenty excludes 0 by chance, so among many "
            "comparisons go by the corrected p-values."
        )
        if len(self.strategies) == 1:
            return Section("Paired differences", [])
        rows = self.results.paired(baseline)
        blocks: list[Block] = [
            _at(
                where,
                Plot(part, metric, self.x, self.looks, self.heading, is_difference=True).chart(
                    f"difference-{metric}{end}", self.heading.title(metric)
                ),
                f"difference from {baseline}",
            )
            for end, where, part in self._panels(rows)
            for metric in _PAIRED
        ]
        title, metrics, heading = f"Differences from {baseline}", _PLOTTED, self.heading
        blocks.append(means_table("differences", title, rows, metrics, self.by, heading))
        if self.runs["seed"].nunique() > 1:
            tagged = self._tagged(*_PAIRED[:3]) if len(self._tagged("isr")) > 1 else []
            tested = self.results.differences(
                *metrics, *tagged, *self.results.traffic_metrics, *self._own_metrics()
            )
            blocks.append(tests_table(tested, self.by, heading))
        return Section("Paired differences", blocks, intro)

    def _caches_and_attacks(self) -> Section:
        varies_caches = any(key.startswith("cache.") for key in self.results.varied)
        metrics = [*titles.OF_CACHES * varies_caches]
        metrics += [key for key in titles.IF_ANY if key in self.runs and self.runs[key].any()]
        charts = self._charts("caches-and-attacks", titles.measured(metrics, self.results.format))
        return Section("Caches and attacks", charts, INTERVALS)

    def _causes(self) -> Section:
        shares, causes = cause_shares(self.runs)
        over = f"The mean over seeds{f', and over {self.x}' * bool(self.x)}."
        blocks: list[Block] = [
            _at(where, causes_chart(f"causes{end}", "Causes", rows, self.heading, over))
            for end, where, rows in self._panels(self.runs)
        ]
        title = "Share of all requests lost to each cause"
        met = [cause for cause in causes if shares[cause].any()]
        table, whole = (
            means_table("causes", title, shares, own, self.by, self.heading)
            for own in (met, causes)
        )
        caption = f"A cause that never occurred is only in the CSV.{table.caption}"
        blocks.append(replace(table, caption=caption, exact=whole.exact))
        intro = "Each unsatisfied request has one cause, so they add up to 1 − delivery ratio."
        return Section("Why requests failed", blocks, intro)

    def _sample(self) -> Section:
        if not self.sample:
            return Section("Over time", [])
        runs = [self.results.open_run(row["run"]) for row in self.sample]
        by_label = {row["strategy"]: [run] for row, run in zip(self.sample, runs, strict=True)}
        at = point_text({**self.sample[0]["point"], "seed": self.sample[0]["seed"]})
        charts = [*comparison_charts(by_label, self.looks), map_chart(runs[0])]
        blocks: list[Block] = [kept_runs.sample_links(self.sample)]
        blocks += [replace(chart, note=at) for chart in charts]
        return Section("Over time", blocks, f"One run of each strategy, at {at}.")

    def _opening(self) -> list[Block]:
        """The finding, and one run of each strategy side by side."""
        said = finding(self.runs)
        blocks: list[Block] = [Markup('<p class="finding">{}</p>').format(said)] if said else []
        if runs := {row["strategy"]: self.results.open_run(row["run"]) for row in self.sample}:
            blocks.append(side_by_side(runs, f"The maps show seed {self.sample[0]['seed']}."))
        return blocks

    def _all(self) -> Section:
        runs = self.runs
        measured = titles.measured(self.results.metrics, self.results.format)
        plain = set(keys_under("metrics", self.results.records.values())) | METRICS.keys()
        metrics = [metric for metric in measured if metric in plain]
        tables: list[Block] = [
            means_table("all-metrics", "Every metric", runs, metrics, self.by, self.heading)
        ]
        commands = [r for r in self.results.records.values() if "command" in r][:1]
        blocks = [
            Markup('<p><a href="{0}">{0}</a> has a row for each run.</p>').format(RUNS_CSV),
            *failures_table(runs, self.by),
            *kept_runs.all_links(self.results),
            self._settings(),
            Folded("Every metric", tables),
            *(Code("To repeat the first run alone", command_of(record)) for record in commands),
        ]
        return Section("Runs", blocks)

    def _settings(self) -> Table:
        values: dict[tuple[str, str], dict[str, None]] = {}
        for row in self.results.index["rows"]:
            for key, value in (row["settings"] | row["point"]).items():
                values.setdefault((key, row["strategy"]), {})[value_text(value)] = None
        users: dict[tuple[str, str], list[str]] = {}
        for (key, strategy), texts in values.items():
            users.setdefault((key, ", ".join(texts)), []).append(strategy)
        rows = [
            (key, texts, "all" if len(names) == len(self.strategies) else ", ".join(names))
            for (key, texts), names in users.items()
        ]
        rows.append(("seed", ", ".join(map(str, self.runs["seed"].unique())), "all"))
        frame = pd.DataFrame(rows, columns=["Setting", "Values", "Strategies"])
        return Table("settings", "Settings", frame, "The rest have their defaults.")
