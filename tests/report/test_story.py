"""`explain`, on scenes small enough to know their stories beforehand."""

import pandas as pd
import pytest

import testbed
from testbed import EVERYONE, Application, InputError, Scenario, Strategy
from testbed.report.story import tell
from tests.emulation.support import emulate
from tests.pinned.scenarios import COMMON, streets
from tests.support import ROOT, vndn

ONCE = {"duration": 1, "app.lifetime": 0.5, "app.retries": 0, "radio.range": 250}
FULL = ONCE | {"explain.names": "/a"}


class Ask(Application):
    def start(self):
        self.call_later(0.2, self.fetch, "/a/1")

    def on_data(self, data):
        self.log("thanks")

    def on_timeout(self, interest):
        self.log("what a pity")


class Polite(Strategy):
    """Waits 10 ms for each unit of its address, and yields to whoever is quicker."""

    def after_receive_interest(self, entry, sender):
        self.log(f"my address is {self.address}")
        if "mute" not in self.tags:
            self.send_interest(entry, EVERYONE, 0.01 * self.address)

    def after_receive_duplicate(self, entry, sender):
        self.cancel_interest(entry)


def relays():
    scenario = Scenario()
    scenario.add_rsu("asker", at=(0, 0)).install(Ask)
    scenario.add_rsu("quick", at=(150, 0))
    scenario.add_rsu("slow", at=(150, 10))
    scenario.add_rsu("mute", at=(-150, 0)).tag("mute")
    scenario.add_rsu("source", at=(320, 0)).serve("/a")
    return scenario


def hidden():
    """Two askers that cannot hear each other send at the same moment."""
    scenario = Scenario()
    scenario.add_rsu("west", at=(-240, 0)).install(Ask)
    scenario.add_rsu("east", at=(240, 0)).install(Ask)
    scenario.add_rsu("middle", at=(0, 0)).serve("/a")
    return scenario


class AtOnce(Strategy):
    def after_receive_interest(self, entry, sender):
        self.send_interest(entry)


def _told_in_order(run, *phrases):
    story = rest = "\n".join(tell(run, "/a/1"))
    for phrase in phrases:
        assert phrase in rest, f"no '{phrase}' at its place in:\n{story}"
        rest = rest.partition(phrase)[2]
    return story


RELAYED = (
    "asker asked for it",
    "asker broadcast the Interest",
    "quick logged: my address is 1",
    "quick set a wait of 10.00 ms before sending the Interest",
    "quick broadcast the Interest",
    "slow cancelled its waiting Interest on hearing the Interest from quick",
    "quick sent the Data",
    "asker had the Data after",
    "asker logged: thanks",
    "let its PIT entry expire",
)


def test_a_recorded_story_has_waits_cancellations_and_the_users_lines():
    run = testbed.run(relays, Polite, FULL)
    story = _told_in_order(run, *RELAYED)
    assert "mute did not send the Interest now" in story
    assert "asker and slow heard the Interest from quick, a duplicate" in story
    assert "slow broadcast" not in story
    assert "explain.names" not in story


@pytest.mark.slow
@pytest.mark.realtime
def test_an_emulated_run_tells_the_same_story():
    # Data is timed by the wall clock there, so that line comes just after the instant's others.
    late = "asker had the Data after"
    in_order = (phrase for phrase in RELAYED if phrase != late)
    assert late in _told_in_order(emulate(relays, Polite, FULL), *in_order)


def test_any_run_tells_what_its_tables_hold_and_how_to_get_the_rest():
    run = testbed.run(relays, Polite, ONCE)
    assert "story" not in run.summary["tables"]
    story = _told_in_order(
        run,
        "1 request, 1 satisfied, 4 frames",
        "3 stations in range heard it",
        "source answered as a producer",
        "to quick, 170 m away",
        "2 radio hops",
        "--set explain.names=/a/1",
    )
    assert "logged" not in story


def test_a_collision_names_who_missed_the_frame():
    _told_in_order(
        testbed.run(hidden, AtOnce, FULL),
        "0 stations in range heard it; 1 missed it, as it collided",
        "middle missed the Interest from west: it collided",
        "west got no Data for the Interest of 0.200000 s. Cause: Lost going out",
        "west logged: what a pity",
    )


@pytest.mark.parametrize("strategy", ["flooding", "immm-vndn", "gpsr"])
def test_recording_changes_nothing_and_names_every_miss(strategy):
    settings = COMMON | {"duration": 7, "radio.channel": "nakagami"}
    plain = testbed.run(streets, strategy, settings)
    told = testbed.run(streets, strategy, settings | {"explain.names": "/"})
    for name in ("frames", "requests", "arrivals", "samples"):
        pd.testing.assert_frame_equal(plain.table(name), told.table(name), check_categorical=False)
    frames, misses = told.table("frames").query("to < 0"), told.table("story")
    for why in ("weak", "collision", "busy", "gone"):
        found = (misses["event"] == "missed") & (misses["text"] == why)
        assert found.sum() == frames[f"missed_{why}"].sum()
    assert len(list(tell(told, told.table("requests")["name"].iloc[0]))) > 3


def test_a_users_own_log_wins():
    class Own(AtOnce):
        log: int = 1

        def start(self):
            self.measure("log", self.log)

    class Diary(Application):
        def start(self):
            self.log = [5]
            self.measure("diary", self.log[0])

    def build():
        scenario = hidden()
        scenario.station("middle").install(Diary)
        return scenario

    run = testbed.run(build, Own, FULL | {"strategy.log": 7})
    assert (run.measures["log"]["max"], run.measures["diary"]["max"]) == (7, 5)


def test_mistaken_names_are_pointed_out():
    run = testbed.run(relays, Polite, ONCE | {"explain.names": "/b"})
    assert run.summary["warnings"] == [
        "explain.names has no effect: no station handled such a name."
    ]
    for name in ("/a", "/a/2"):
        with pytest.raises(InputError, match=r"such as /a/1$"):
            tell(run, name)
    with pytest.raises(InputError, match=r"explain\.names: "):
        testbed.run(relays, Polite, {"explain.names": "/a=b=c"})


def test_the_task_explains_a_run_of_the_first_release():
    folder = ROOT / "tests/fixtures/run-format-1"
    name = testbed.open_run(folder).table("requests")["name"].iloc[0]
    done = vndn("explain", folder, name)
    assert done.returncode == 0, done.stderr
    assert "asked for it" in done.stdout
    assert f"--set explain.names={name}" in done.stdout


def test_a_cellular_link_is_not_called_a_wire():
    def build():
        scenario = Scenario()
        scenario.add_car("car", at=(0, 0)).install(Ask)
        scenario.cellular(scenario.cars, scenario.add_server("server").serve("/a"))
        return scenario

    told = "\n".join(tell(testbed.run(build, "cellular-fallback", ONCE), "/a/1"))
    assert "to car by cellular link." in told
    assert "wire" not in told
