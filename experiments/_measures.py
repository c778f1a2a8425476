"""What the papers' measures share."""

import math

import pandas as pd

from testbed import Run


def measured(run: Run, key: str) -> pd.DataFrame:
    """The rows of `measures` that have this key."""
    measures = run.table("measures")
    return measures[measures["key"] == key]


def ratio(part: float, whole: float) -> float:
    """The quotient, or NaN if `whole` is zero."""
    return part / whole if whole else math.nan
