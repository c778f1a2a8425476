"""Policies, signatures and checks do on netns what they do in the simulator."""

import pytest

from tests.core.test_caches import NEWEST_OUT, chain
from tests.emulation.support import emulate, simulate

pytestmark = [pytest.mark.slow, pytest.mark.realtime]


def prepare(scenario):
    scenario.station(0).check_signatures(0.002)
    scenario.station(1).cache(preload=["/v/9"])
    scenario.station(3).serve("/fake", forged=True, signer="/city")


def test_both_back_ends_agree(tmp_path):
    (tmp_path / "mine.py").write_text(NEWEST_OUT)
    settings = {"duration": 3.2, "radio.medium": "ideal", "app.signature": "ecdsa"}
    settings |= {"cache.placement": "down", "cache.replacement": tmp_path / "mine.py"}
    topology = chain("rww", ("/fake/1", "/v/1", "/v/1", "/v/1", "/v/1", "/v/9"), prepare)
    simulated, emulated = (run(topology, "flooding", settings) for run in (simulate, emulate))
    for finished in (simulated, emulated):
        requests = finished.table("requests")
        assert requests["hops_saved"].tolist()[1:] == [0, 1, 2, 3, 2]
        assert (requests["cause"][0], finished.metrics["forged_dropped"]) == ("forged", 1)
    for table in ("frames", "wired"):
        assert sorted(emulated.table(table)["size"]) == sorted(simulated.table(table)["size"])
    assert emulated.summary["backend"]["malformed_frames"] == 0
