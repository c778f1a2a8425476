"""The topology `beacons` against published results of Veins."""

import pytest

from benchmarks.veins import MOST_BUSY_GAP, MOST_DELIVERY_GAP, POINT, gaps, points
from tests.support import shared


@pytest.mark.slow
@pytest.mark.parametrize("values", [(60, 6, 10, 23, 190), (120, 18, 25, 23, 500)], ids=str)
def test_delivery_and_the_busy_ratio_agree(values):
    point = dict(zip(POINT, values, strict=True))
    [rows] = [rows for each, rows in points(shared("veins/beacons.csv")) if each == point]
    found = gaps(point, rows)
    assert found.mean_delivery <= MOST_DELIVERY_GAP
    assert abs(found.busy) <= MOST_BUSY_GAP
