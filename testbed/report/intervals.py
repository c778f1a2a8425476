"""A mean and its confidence interval as text, with as many digits as the interval supports."""

import math
from decimal import Decimal

from testbed.report.text import shown
from testbed.sweeps.statistics import Estimate

_NOISE = 1e-9  # of the mean: a narrower interval comes from rounding in the sums
_MOST_DECIMALS = 9


def decimals_for(half: float) -> int:
    """The decimal places that an interval of ± `half` supports. -2 means hundreds.

    As in the Particle Data Group's rule, `half` keeps two digits up to 0.0354, and one from 0.0355.
    """
    exponent = math.floor(math.log10(half))
    return (half < 3.55 * 10.0**exponent) - exponent


def rounded(value: float, decimals: int) -> str:
    """A number to so many decimal places, with no sign if that leaves 0."""
    digits = Decimal(repr(round(float(value), decimals) + 0.0))
    return f"{digits:g}" if decimals > _MOST_DECIMALS else f"{digits:,.{max(decimals, 0)}f}"


def with_interval(value: Estimate, seeds: int = 0) -> str:
    """`0.912 ± 0.013`, and how many seeds gave it if not all of `seeds` did.

    A value on which all seeds agree stands alone.
    """
    return _interval(value) + f" ({value.n} of {seeds} seeds)" * (0 < value.n < seeds)


def _interval(value: Estimate) -> str:
    mean, low, high, _ = value
    above, below = high - mean, mean - low
    if math.isinf(above) or math.isinf(below):
        return f"{shown(mean)} (interval unbounded)"
    sides = [side for side in (above, below) if side > _NOISE * abs(mean)]
    if not sides:  # a count on which all seeds agree is shown as one
        return shown(int(mean) if above == 0 and abs(mean) >= 10 and mean % 1 == 0 else mean)
    decimals = decimals_for(min(sides))
    if not math.isclose(above, below, rel_tol=1e-6, abs_tol=_NOISE * abs(mean)):
        middle, *ends = (rounded(each, decimals) for each in (mean, low, high))
        return f"{middle} ({' to '.join(ends)})"
    # An interval that only just excludes 0 must not seem to touch it.
    decimals += abs(mean) > above and round(abs(mean), decimals) == round(above, decimals)
    return f"{rounded(mean, decimals)} ± {rounded(above, decimals)}"
