"""Own radios, priorities, load, beacons, warnings and cells, on netns beside the simulator."""

import pytest

from testbed import Application, Beacons, Scenario, Warnings
from tests.emulation.support import emulate, simulate

pytestmark = pytest.mark.realtime


class Meter(Application):
    def start(self):
        self.call_later(0.75, lambda: self.measure("load", self.busy_ratio))


def everything():
    scenario = Scenario()
    rsu = scenario.add_rsu("rsu", at=(0, 0), radios=[{"range": 500}, {"channel_number": 4}])
    rsu.serve("/local").install(Beacons, hertz=50, bytes=1000, jitter=0)
    rsu.install(Warnings, at=0.5, radius=700)
    scenario.add_car("middle", at=(400, 0)).install(Warnings).install(Meter)
    scenario.add_car("far", at=(600, 0)).request("/remote", start=0.1, priority="video")
    near = scenario.add_car("near", at=(-100, 0), radios=[{"channel_number": 4}])
    near.request("/local", start=0.1, priority="voice")
    scenario.cellular("far", scenario.add_server("server").serve("/remote"))
    return scenario


def test_all_of_it_is_as_in_the_simulator():
    settings = {"radio.access": "edca", "app.lifetime": 0.5, "strategy.hops": 0}
    real, model = (each(everything, "cellular-fallback", settings) for each in (emulate, simulate))
    for key in ("isr", "warning_reach", "bytes_cellular", "bytes_radio", "busy_ratio"):
        assert real.metrics[key] == pytest.approx(model.metrics[key], rel=0.05), key
    assert (model.metrics["isr"], model.metrics["warning_reach"]) == (1, 2 / 3)
    assert real.measures["load"]["mean"] == pytest.approx(50 * 1432e-6, rel=0.25)
    delivered = real.table("by_distance").set_index("distance_m")["delivered"]
    assert delivered[400] > 0.9
    assert delivered[100] == 0
    for table, priority in (("frames", "voice"), ("wired", "video")):
        assert {*real.table(table).query("kind == 'data'")["priority"]} == {priority}
