"""A run that delivers nothing is a result. If its measure failed, the means would leave it out."""

import pytest

from experiments.compare.measures import against_shortest_paths
from experiments.hybrid_npa import measures as hybrid
from experiments.immm_vndn import measures as immm
from experiments.mp_rdv import measures as mp_rdv
from experiments.rsblq import measures as rsblq
from testbed import Scenario
from tests.harness import run


def out_of_reach():
    scenario = Scenario()
    scenario.add_car("consumer", (5000, 0)).request("/news")
    scenario.add_rsu("producer", (0, 0)).serve("/news")
    return scenario


@pytest.mark.parametrize(
    ("measure", "strategy"),
    [
        (against_shortest_paths, "flooding"),
        (hybrid.overhead, "hybrid-npa"),
        (hybrid.routing, "hybrid-npa"),
        (hybrid.crowding, "hybrid-npa"),
        (immm.measure, "immm-vndn"),
        (mp_rdv.measure, "mp-rdv"),
        (rsblq.measure, "rsblq"),
    ],
)
def test_a_run_in_which_nothing_arrives_is_measured(measure, strategy):
    finished = run(out_of_reach, strategy, {"duration": 3})
    assert finished.metrics["isr"] == 0
    assert measure(finished)
