"""Figures of means over seeds, with their 95% confidence intervals. No value is a gap, never 0."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from testbed.collectors.causes import CAUSES
from testbed.collectors.causes.kinds import ATTACKS
from testbed.report import styles
from testbed.report.failures import CAUSE_LOOKS
from testbed.report.figures import Chart, label, logarithmic, say_empty, wrapped
from testbed.report.styles import PATH_SHARE
from testbed.report.sweep_tables import SHARE_MARK, SHARES, is_share
from testbed.report.titles import WITH_A_PATH
from testbed.sweeps.columns import LOST_PREFIX
from testbed.sweeps.results import value_text
from testbed.sweeps.statistics import groups, means

_UPRIGHT, _ACROSS = 34, 44  # characters on a line of an axis' title
_STEP_ASIDE = 0.016  # of the x axis, between one line's error bar and the next
_MOST_MARKED = 15  # points on a line; with more, the interval is a band


@dataclass(frozen=True, eq=False)
class Plot:
    """`y` against `x`, a line for each value of `lines`; or with no `x`, a row for each."""

    rows: pd.DataFrame  # has the column `seed`
    y: str
    x: str | None
    looks: Mapping[str, styles.Style]
    heading: Callable[[str], str]
    lines: str = "strategy"
    log: str = ""  # the logarithmic axes: "x", "y" or "xy"
    is_difference: bool = False

    def chart(self, name: str, title: str, caption: str = "", wide: bool = False) -> Chart:
        """The figure. Its means are computed now, and drawn when the page is written."""
        count = self.rows[self.lines].nunique()
        height = 2.3 if self.x else max(1.5, 0.9 + 0.22 * count)
        # Now, so that a column that does not exist is found before the page is half written.
        by = [self.lines, *([self.x] if self.x else [])]
        table = self._within_the_possible(means(self.rows, self.y, by))
        has_paths = self.y in ("isr", "delivery_ratio") and "path_share" in self.rows
        paths = means(self.rows, "path_share", by) if has_paths and not self.is_difference else None
        return Chart(
            name, title, lambda axes: self._draw(table, paths, axes), caption, height, wide
        )

    @property
    def _is_share(self) -> bool:
        return self.y in SHARES or is_share(self.heading(self.y))

    def _within_the_possible(self, table: pd.DataFrame) -> pd.DataFrame:
        """Student's t knows no limits. Tables and verdicts keep its whole interval."""
        values = self.rows[self.y].astype("float64")
        if self.is_difference and not self._is_share:
            return table
        least = -1 if self.is_difference else None if (values < 0).any() else 0
        most = 1 if self._is_share and not (values > 1).any() else None
        return table.assign(**{end: table[end].clip(least, most) for end in ("low", "high")})

    def _draw(self, table: pd.DataFrame, paths: pd.DataFrame | None, axes: Axes) -> None:
        if table["mean"].isna().all():
            return say_empty(axes, "No run gave a value")
        for name in self.looks:  # so that no label here could be taken for one that is not here
            label(name)
        names = [value_text(name) for name in table[self.lines].unique()]
        looks = self.looks if set(names) <= set(self.looks) else styles.styles_of(names)
        if paths is not None and paths["mean"].isna().all():
            paths = None
        if self.x is None:
            self._draw_rows(table, paths, looks, axes)
        else:
            self._draw_lines(self.x, table, paths, looks, axes)
        self._scale(table, "y" if self.x else "x", axes)

    def _draw_rows(
        self,
        table: pd.DataFrame,
        paths: pd.DataFrame | None,
        looks: Mapping[str, styles.Style],
        axes: Axes,
    ) -> None:
        names = [value_text(name) for name in table[self.lines]]
        if paths is not None:
            axes.barh(range(len(names)), paths["mean"], 0.6, color=PATH_SHARE, label=WITH_A_PATH)
        for place, name in enumerate(names):
            row = table[place : place + 1]
            axes.errorbar(row["mean"], [place], xerr=_errors(row), **looks[name].points)
        axes.set_yticks(range(len(names)), map(label, names))
        axes.set_ylim(len(names) - 0.5, -0.5)
        axes.grid(False, axis="y")

    def _draw_lines(
        self,
        x: str,
        table: pd.DataFrame,
        paths: pd.DataFrame | None,
        looks: Mapping[str, styles.Style],
        axes: Axes,
    ) -> None:
        values = list(table[x].unique())
        is_scale = is_numeric(table[x])
        places = {value: value if is_scale else place for place, value in enumerate(values)}
        lines = list(groups(table, [self.lines]))
        has_bars = len(values) <= _MOST_MARKED and (table["high"] > table["low"]).any()
        for number, (key, rows) in enumerate(lines):
            name = value_text(key[self.lines])
            at, rank = rows[x].map(places).astype(float), number + 0.5 - len(lines) / 2
            if not is_scale:
                at += 0.7 * rank / len(lines)
            elif has_bars:
                at = _aside(at, rank, len(lines), values, "x" in self.log and min(values) > 0)
            rows = rows.assign(_at=at).sort_values("_at")
            look = looks[name].line if is_scale else looks[name].points
            if paths is not None:
                grey: dict[str, Any] = {
                    "color": PATH_SHARE,
                    "label": None if number else WITH_A_PATH,
                }
                shares = paths["mean"][rows.index]
                if is_scale and len(rows) > 1:
                    axes.plot(rows["_at"], shares, linewidth=5, zorder=1, **grey)
                else:
                    axes.bar(rows["_at"], shares, 0.7 / len(lines), **grey)
            if len(rows) > _MOST_MARKED and is_scale:
                every = len(rows) // 8
                axes.plot(rows["_at"], rows["mean"], label=label(name), markevery=every, **look)
                band = {"color": look["color"], "alpha": 0.15, "linewidth": 0}
                axes.fill_between(rows["_at"], rows["low"], rows["high"], **band)
            else:
                axes.plot(rows["_at"], rows["mean"], label=label(name), **look)
                bars = {"fmt": "none", "ecolor": look["color"], "elinewidth": 0.7}
                axes.errorbar(rows["_at"], rows["mean"], _errors(rows), **bars)
        axes.set_xlabel(wrapped(self.heading(x), _ACROSS))
        if not is_scale:
            texts = [label(value_text(value)) for value in values]
            is_crowded = len(texts) * max(map(len, texts)) > 14 * axes.figure.bbox.width / 100
            slant: dict[str, Any] = {"rotation": 25, "ha": "right"} if is_crowded else {}
            axes.set_xticks(range(len(values)), texts, **slant)
            axes.set_xlim(-0.5, len(values) - 0.5)
            axes.grid(False, axis="x")
        elif "x" in self.log and min(values) > 0:
            logarithmic(axes, "x")
        elif len(values) <= 8 and (np.diff(sorted(values)) > np.ptp(values) / 12).all():
            axes.set_xticks(values, map(value_text, values))

    def _scale(self, table: pd.DataFrame, which: str, axes: Axes) -> None:
        title = self.heading(self.y).removesuffix(SHARE_MARK)
        if self.is_difference:
            title = f"Δ {title}"
            zero = axes.axhline if which == "y" else axes.axvline
            zero(0, color="#555b66", linewidth=0.8, zorder=1)
        elif "y" in self.log and (table["mean"] > 0).any():
            logarithmic(axes, which)
        elif self._is_share:
            axes.set(**{f"{which}lim": (-0.03, 1.03)})
        elif table["mean"].min() >= 0:
            top = float(table[["mean", "high"]].max().max())
            axes.set(**{f"{which}lim": (-0.02 * top, 1.06 * top or 1)})
        axes.set(**{f"{which}label": wrapped(title, _UPRIGHT if which == "y" else _ACROSS)})


def is_numeric(column: "pd.Series[Any]") -> bool:
    """Whether a column can be a scale."""
    return column.dtype.kind in "iuf"


def _aside(at: Any, rank: float, lines: int, values: list[float], is_log: bool) -> Any:
    """A line's places along x, moved a little so that its error bars hide no other's."""
    ticks = np.sort(np.log(values) if is_log else np.array(values, dtype=float))
    if len(ticks) == 1:
        step = 0.01 * (abs(ticks[0]) or 1)
    else:  # each point stays nearer its own value than any other
        step = min(_STEP_ASIDE * np.ptp(ticks), 0.6 * np.diff(ticks).min() / lines)
    return at * np.exp(rank * step) if is_log else at + rank * step


def _errors(rows: pd.DataFrame) -> Any:
    return np.array([rows["mean"] - rows["low"], rows["high"] - rows["mean"]]).clip(0)


def cause_shares(runs: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """The runs, with each count of lost requests turned into a share of the run's requests."""
    shown = (key for key in CAUSES if key not in ATTACKS or runs[LOST_PREFIX + key].any())
    causes = [LOST_PREFIX + key for key in shown]
    requests = runs["requests"].where(runs["requests"] > 0)
    return runs.assign(**{cause: runs[cause] / requests for cause in causes}), causes


def causes_chart(
    name: str, title: str, runs: pd.DataFrame, heading: Callable[[str], str], caption: str = ""
) -> Chart:
    """Why requests went unsatisfied, a bar a strategy."""
    shares, causes = cause_shares(runs)
    table = shares.groupby("strategy", sort=False)[causes].mean()

    def draw(axes: Axes) -> None:
        if not table.to_numpy().sum(where=table.notna().to_numpy()):
            known = table.notna().any(axis=None)
            return say_empty(
                axes, "Every request was satisfied" if known else "No run gave a value"
            )
        left = np.zeros(len(table))
        for cause in causes:
            colour, hatch = CAUSE_LOOKS[cause.removeprefix(LOST_PREFIX)]
            if (widths := table[cause].fillna(0).to_numpy()).any():
                look: dict[str, Any] = {"color": colour, "hatch": hatch, "label": heading(cause)}
                axes.barh(range(len(table)), widths, 0.6, left=left, **look)
                left = left + widths
        gaps = table.isna().all(axis=1)
        axes.set_yticks(
            range(len(table)), [label(s) + " (no value)" * gap for s, gap in gaps.items()]
        )
        axes.set(xlabel="Share of all requests", ylim=(len(table) - 0.5, -0.5))
        axes.grid(False, axis="y")

    return Chart(name, title, draw, caption, max(1.8, 1.1 + 0.22 * len(table)))
