"""Means over seeds, with 95% confidence intervals by Student's t.

A seed is the only independent sample. Whatever else is averaged is first averaged within a seed.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from testbed.config.errors import InputError, unknown


class Estimate(NamedTuple):
    """With no value the mean is NaN, and with fewer than two so are the ends."""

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
    """Of one value a seed. Missing values are left out."""
    known = np.asarray(values, dtype=float)
    known = known[~np.isnan(known)]
    if (n := len(known)) < 2:
        return Estimate(float(known[0]) if n else math.nan, math.nan, math.nan, n)
    if known.min() == known.max():  # rounding must not push an exact value across a bound
        return Estimate(float(known[0]), float(known[0]), float(known[0]), n)
    mean, half = float(known.mean()), _t(n) * float(known.std(ddof=1)) / math.sqrt(n)
    return Estimate(mean, mean - half, mean + half, n)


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


def check_columns(table: pd.DataFrame, names: Sequence[str]) -> None:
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


def means(table: pd.DataFrame, metric: str, by: Sequence[str]) -> pd.DataFrame:
    """A row for each group: its keys, and the `Estimate` of the metric."""
    rows = [(*key.values(), *estimate(by_seed(part, metric))) for key, part in groups(table, by)]
    return pd.DataFrame(rows, columns=[*by, *COLUMNS])
