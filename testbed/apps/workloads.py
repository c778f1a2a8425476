"""When a consumer asks, and for what.

Both come from the consumer's own random streams, so a seed gives every strategy the same requests.
"""

import itertools
from bisect import bisect
from collections.abc import Iterator
from functools import lru_cache
from random import Random

from testbed.apps.base import AppSettings


def request_times(
    settings: AppSettings, start: float | None, stop: float, random: Random
) -> Iterator[float]:
    """Times before `stop`. With no `start`, a random phase keeps consumers out of step."""
    times: Iterator[float]
    if settings.arrivals == "poisson":
        gaps = (random.expovariate(settings.rate) for _ in itertools.count())
        times = ((start or 0.0) + time for time in itertools.accumulate(gaps))
    else:
        first = random.uniform(0, min(1 / settings.rate, stop)) if start is None else start
        times = (first + count / settings.rate for count in itertools.count())
    return itertools.takewhile(lambda time: time < stop - 1e-9, times)


@lru_cache(maxsize=4)
def _cumulative_popularity(catalog: int, exponent: float) -> list[float]:
    return list(itertools.accumulate(rank**-exponent for rank in range(1, catalog + 1)))


def chunk_numbers(settings: AppSettings, random: Random) -> Iterator[int]:
    """0, 1, 2, ..., or draws from the catalog, in which 0 is the most popular."""
    if settings.names == "sequential":
        return itertools.count()
    weights = _cumulative_popularity(settings.catalog, settings.zipf_exponent)
    last = settings.catalog - 1
    return (bisect(weights, random.random() * weights[-1], 0, last) for _ in itertools.count())
