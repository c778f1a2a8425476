"""A live SUMO against the wall clock."""

import os
import signal

import pytest

import testbed
from testbed import Application, RunError
from tests.live.town import at, drive, places, sumo_of
from tests.support import need_root

pytestmark = pytest.mark.realtime

BRIEF = {"duration": 3.5, "app.lifetime": 0.5, "radio.medium": "ideal"}
BUSY = {"start": 10}


class Obeying(Application):
    """Asks the unit for a speed, and keeps to it."""

    def start(self):
        self.call_later(0.1, self.fetch, "/video/speed")
        self.call_later(3.4, lambda: self.measure("x", self.position[0]))

    def on_data(self, data):
        self.vehicle.set_speed(1)


@pytest.mark.slow
def test_a_message_changes_how_a_car_drives_as_in_the_simulator(town, undisturbed):
    need_root()

    def setup(scenario):
        scenario.station("east.0").install(Obeying)
        scenario.station("rsu").install(
            at(0.2, lambda app: app.measure("phase", app.signals.phase))
        )
        scenario.stop_car("low.0", at=1)

    simulated = drive(town, setup, BRIEF, where=BUSY)
    assert places(simulated, [4])["east.0", 4][0] < places(undisturbed, [14])["east.0", 14][0] - 10
    for _ in range(3):
        emulated = drive(town, setup, BRIEF, where=BUSY, backend="netns")
        if emulated.summary["backend"]["sumo_late_s"] == 0:
            break
    assert places(emulated, range(5)) == places(simulated, range(5))
    assert emulated.table("trips").equals(simulated.table("trips"))
    assert emulated.measures == simulated.measures
    assert sumo_of(None) is None


@pytest.mark.slow
def test_if_sumo_dies_the_run_says_so_and_keeps_what_it_has(town, tmp_path, monkeypatch):
    need_root()
    monkeypatch.setattr("testbed.api.report_run", lambda run, folder: None)
    hub = os.getpid()

    def setup(scenario):
        scenario.station("east.0").request("/video")
        scenario.station("rsu").install(at(0.6, lambda _: os.kill(sumo_of(hub), signal.SIGKILL)))

    with pytest.raises(RunError, match=r"^SUMO was ended by signal 9 .* What was collected"):
        drive(town, setup, BRIEF, where=BUSY, backend="netns", out=tmp_path / "run")
    assert testbed.open_run(tmp_path / "run").metrics["data_received"] > 0
