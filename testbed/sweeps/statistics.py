"""Means over seeds, with 95% confidence intervals by Student's t.

A seed is the only independent sample. Whatever else is averaged is first averaged within a seed.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from testbed.config.errors import InputError, unknown


class Estimate(NamedTuple):
    """A mean over `n` seeds, with its 95% interval from `low` to `high`.

    With no value the mean is NaN, and with fewer than two so are the ends.
    """

    mean: float
    low: float
    high: float
    n: int  # seeds that gave a value


COLUMNS = Estimate._fields


@cache
def _t(n: int) -> float:
    from scipy.special import stdtrit

    return float(stdtrit(n - 1, 0.975))


def estimate(values: Any) -> Estimate:
    """The `Estimate` of a mean, from one value for each seed. Missing values are left out."""
    sample = np.asarray(values, dtype=float)
    columns = _estimates(sample, np.zeros(len(sample), int), 1)
    return Estimate(*(column.item() for column in columns))


def _estimates(values: NDArray[Any], group: NDArray[Any], count: int) -> list[NDArray[Any]]:
    """The fields of each group's `Estimate`. `group` numbers the values' groups, in order."""
    known = ~np.isnan(values)
    values, sizes = values[known], np.bincount(group[known], minlength=count)
    starts = np.cumsum(sizes) - sizes
    mean, half = np.full((2, count), math.nan)
    # The samples of one size are the rows of a matrix.
    for n in np.unique(sizes[sizes > 0]).tolist():
        samples = values[starts[sizes == n, None] + np.arange(n)]
        # Rounding must not push an exact value across a bound.
        is_exact = samples.min(axis=1) == samples.max(axis=1)
        mean[sizes == n] = np.where(is_exact, samples[:, 0], samples.mean(axis=1))
        if n > 1:
            with np.errstate(invalid="ignore"):  # of infinite values
                spread = np.where(is_exact, 0, samples.std(axis=1, ddof=1))
            half[sizes == n] = _t(n) * spread / math.sqrt(n)
    return [mean, mean - half, mean + half, sizes]


def ratio(top: Any, bottom: Any) -> Estimate:
    """The ratio of the means of paired values, with Fieller's interval.

    The interval is unbounded when the mean of `bottom` cannot be told from zero.
    """
    pairs = np.array([top, bottom], dtype=float)
    pairs = pairs[:, ~np.isnan(pairs).any(axis=0)]
    n = pairs.shape[1]
    x, y = pairs.mean(axis=1) if n else (0.0, 0.0)
    mean = float(x / y) if y else math.nan
    if n < 2 or not y:
        return Estimate(mean, math.nan, math.nan, n)
    (xx, xy), (_, yy) = np.cov(pairs) * _t(n) ** 2 / n
    a, b, c = y * y - yy, x * y - xy, x * x - xx
    if a <= 0:
        return Estimate(mean, -math.inf, math.inf, n)
    root = math.sqrt(max(0.0, b * b - a * c))
    return Estimate(mean, min(mean, float((b - root) / a)), max(mean, float((b + root) / a)), n)


def p_values(mean: Any, high: Any, n: Any) -> NDArray[Any]:
    """Of the two-sided t-tests that these `Estimate`s' true means are 0.

    There is none with fewer than two values, or if all of them are 0.
    """
    from scipy.special import stdtr, stdtrit

    mean, high, freedom = np.asarray(mean, float), np.asarray(high, float), np.asarray(n) - 1.0
    with np.errstate(divide="ignore", invalid="ignore"):
        t = np.abs(mean) / (high - mean) * stdtrit(freedom, 0.975)
    return np.asarray(2 * stdtr(freedom, -t))


def holm(p: Any) -> NDArray[Any]:
    """P-values corrected for their number, by Holm's method. Missing ones do not count."""
    corrected = np.array(p, dtype=float)
    count = np.count_nonzero(~np.isnan(corrected))
    order = np.argsort(corrected)[:count]
    corrected[order] = np.maximum.accumulate(corrected[order] * (count - np.arange(count)))
    return np.asarray(np.minimum(corrected, 1.0))


def check_columns(table: pd.DataFrame, names: Sequence[str]) -> None:
    """Refuse a name that is not a column."""
    for name in names:
        if name not in table:
            raise unknown("column", name, map(str, table.columns))


def select(table: pd.DataFrame, where: Mapping[str, Any]) -> pd.DataFrame:
    """Asking for a value that no row has is a mistake, not an empty answer."""
    check_columns(table, list(where))
    chosen = pd.Series(True, index=table.index)
    for key, wanted in where.items():
        values = list(wanted) if isinstance(wanted, list | tuple) else [wanted]
        present = list(table[key].unique())
        for value in values:
            if value not in present:
                listed = ", ".join(map(str, present[:25]))
                raise InputError(f"no run has {key} = {value!r}; there are: {listed}")
        chosen &= table[key].isin(values)
    return table[chosen]


def groups(table: pd.DataFrame, by: Sequence[str]) -> Iterator[tuple[dict[str, Any], pd.DataFrame]]:
    """Each combination of the columns' values with its rows, in the order of the sweep."""
    check_columns(table, by)
    if not by:
        yield {}, table
        return
    for key, rows in table.groupby(list(by), sort=False, dropna=False):
        yield dict(zip(by, key, strict=True)), rows


def by_seed(table: pd.DataFrame, metric: str) -> "pd.Series[float]":
    """One value a seed. A seed that lacks one of its rows' values is averaged over the rest."""
    check_columns(table, [metric])
    values = table[metric].astype("float64")
    if table["seed"].is_unique:
        return values.set_axis(pd.Index(table["seed"]))
    return values.groupby(table["seed"]).mean()


def _combined(group: NDArray[Any], column: "pd.Series[Any]") -> NDArray[Any]:
    """Groups divided by a column's values, numbered in the order of their first rows."""
    codes, values = pd.factorize(column, use_na_sentinel=False)
    return np.asarray(pd.factorize(group * len(values) + codes)[0])


class Grouped:
    """A table's rows in the order of `groups`, for statistics of all groups at once."""

    def __init__(self, table: pd.DataFrame, by: Sequence[str]) -> None:
        check_columns(table, by)
        self._table, self._group = table, np.zeros(len(table), int)
        for key in by:
            self._group = _combined(self._group, table[key])
        firsts = np.unique(self._group, return_index=True)[1] if by else [0]
        # A row for each group.
        self.keys = pd.DataFrame(
            {key: table[key].iloc[firsts].tolist() for key in by}, index=range(len(firsts))
        )
        self._order = np.argsort(self._group, kind="stable")
        self._is_new_seed = ~pd.Series(_combined(self._group, table["seed"])).duplicated()

    def count(self, chosen: "pd.Series[bool]") -> NDArray[Any]:
        """How many rows of each group are chosen."""
        return np.bincount(self._group[chosen.to_numpy()], minlength=len(self.keys))

    def seeds(self) -> NDArray[Any]:
        """How many seeds each group has."""
        return self.count(self._is_new_seed)

    def estimates(self, metric: str) -> list[NDArray[Any]]:
        """The fields of the metric's `Estimate`, each with a value for every group."""
        check_columns(self._table, [metric])
        values, order = self._table[metric].astype("float64"), self._order
        if self._is_new_seed.all():
            return _estimates(values.to_numpy()[order], self._group[order], len(self.keys))
        values = values.groupby([self._group, self._table["seed"].to_numpy()]).mean()
        group = values.index.get_level_values(0).to_numpy()
        return _estimates(values.to_numpy(), group, len(self.keys))


def means(table: pd.DataFrame, metric: str, by: Sequence[str]) -> pd.DataFrame:
    """A row for each group: its keys, and the `Estimate` of the metric."""
    grouped = Grouped(table, by)
    estimates = pd.DataFrame(dict(zip(COLUMNS, grouped.estimates(metric), strict=True)))
    return pd.concat([grouped.keys, estimates], axis=1)
