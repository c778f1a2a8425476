"""Strategies by station and by prefix, an object shared across runs, and the run's end."""

import pickle
import shutil
import subprocess
import sys

import pytest

import testbed
from strategies.flooding import Flooding
from testbed import Application, InputError, RunError, Scenario
from testbed.backends.guest.calling import _pickle
from testbed.runs.rerun import differences, rerun
from testbed.scenario.planning import make_plan
from testbed.scenario.plugins import load_strategy, registered
from testbed.scenario.request import check_request
from tests.harness import LOSSLESS, run
from tests.packaging.project import write
from tests.support import need_root


@pytest.fixture(autouse=True)
def no_page(monkeypatch):
    monkeypatch.setattr("testbed.report.run_page.write_run_report", lambda *_: None)


class Mute(Flooding):
    radius: float = 0.0

    def after_receive_interest(self, entry, sender):
        self.measure("muted", self.radius)


def line(change=lambda relay: None):
    def build():
        scenario = Scenario()
        scenario.add_car("consumer", (0, 0)).request("/a").request("/alert")
        change(scenario.add_car("relay", (200, 0)))
        scenario.add_car("producer", (400, 0)).serve("/a").serve("/alert")
        return scenario

    return build


def served(finished):
    return {name.split("/")[1] for name in finished.table("requests").query("satisfied")["name"]}


def test_a_station_has_its_own_strategy_and_the_longest_prefix_wins():
    assert served(run(line(lambda relay: relay.use(Mute)), "flooding")) == set()
    finished = run(line(lambda relay: relay.use(Mute, prefix="/a", radius=500)), "flooding")
    assert (served(finished), set(finished.table("measures")["value"])) == ({"alert"}, {500})
    rows = [(r["strategy"], r["prefix"], r["stations"]) for r in finished.scenario["strategies"]]
    assert rows == [("flooding", "/", ["consumer", "relay", "producer"]), ("Mute", "/a", ["relay"])]
    both = line(lambda relay: relay.use("flooding", prefix="/a").use(Mute))
    assert served(run(both, "flooding")) == {"a"}


@pytest.mark.parametrize(
    ("change", "said"),
    [
        (lambda relay: relay.use("floding"), "Did you mean 'flooding'"),
        (lambda relay: relay.use("none.py"), "cannot read"),
        (lambda relay: relay.use(Mute, radios=1), "unknown setting of Mute 'radios'"),
        (lambda relay: relay.use(Mute, radius="far"), "radius must be a number"),
        (lambda relay: relay.use(dict), "not a subclass"),
    ],
)
def test_a_mistake_names_its_line(change, said):
    with pytest.raises(InputError, match=rf"line {change.__code__.co_firstlineno}: .*{said}"):
        run(line(change), "flooding")


def test_a_strategy_that_no_station_runs_is_warned_of_and_its_oracle_not_shown():
    def build():
        scenario = Scenario()
        scenario.add_car("alone", (0, 0)).use("flooding").request("/a").serve("/a")
        return scenario

    finished = run(build, "gpsr")
    assert finished.scenario["oracle"] is None
    assert "gpsr, and its settings have no effect" in finished.summary["warnings"][0]


def test_the_oracle_of_any_strategy_is_shown():
    finished = run(line(lambda relay: relay.use("gpsr")), "flooding")
    assert finished.scenario["oracle"] == f"gpsr: {load_strategy('gpsr').cls.uses_oracle}"


@pytest.mark.parametrize("name", registered("strategy"))
def test_a_subclass_of_a_shipped_strategy_in_a_file_behaves_as_it(tmp_path, name):
    parent = load_strategy(name).cls
    text = f"from strategies.{name.replace('-', '_')} import {parent.__name__} as Parent\n"
    text += "class Mine(Parent):\n    def start(self):\n        super().start()\n"
    file = write(tmp_path, {"mine.py": text}) / "mine.py"
    ours, theirs = (testbed.run(line(), each, QUICK).table("frames") for each in (name, file))
    assert theirs.equals(ours)


RELAY = """\
import importlib
from strategies.flooding import Flooding
class Relay(Flooding):
    def after_receive_interest(self, entry, sender):
        from params import MARK
        self.measure("mark", MARK * importlib.import_module("params").MARK)
        super().after_receive_interest(entry, sender)
"""
ROAD = """\
from testbed import Application, Scenario
class Asking(Application):
    def start(self):
        self.every(0.2, lambda: self.fetch(f"/x/{self.random.random()}"))
    def on_data(self, data):
        import params
        self.measure("asked", params.MARK)
def build():
    scenario = Scenario()
    scenario.add_car("a", (0, 0)).install(Asking)
    scenario.add_car("b", (200, 0)).use("two/relay.py")
    scenario.add_car("c", (400, 0)).use("three/relay.py")
    scenario.add_car("d", (600, 0)).serve("/x")
    return scenario
"""
MARKS = {(0, "mark", 1), (1, "mark", 4), (2, "mark", 9), (0, "asked", 7)}
QUICK = LOSSLESS | {"duration": 1, "app.lifetime": 0.5}


@pytest.fixture
def home(tmp_path):
    files = {"road.py": ROAD, "params.py": "MARK = 7"}
    for mark, folder in enumerate(("one", "two", "three"), 1):
        files |= {f"{folder}/relay.py": RELAY, f"{folder}/params.py": f"MARK = {mark}"}
    return write(tmp_path / "home", files)


def marks(finished):
    return set(map(tuple, finished.table("measures")[["station", "key", "value"]].to_numpy()))


def test_each_file_of_a_run_imports_its_own_neighbours_also_in_a_rerun(home, tmp_path):
    before = sys.path[:], __import__
    first = testbed.run(home / "road.py", home / "one/relay.py", QUICK, out=tmp_path / "run")
    assert (marks(first), len(first.scenario["inputs"])) == (MARKS, 8)
    assert ((sys.path, __import__), "params" in sys.modules) == (before, False)
    shutil.rmtree(home)
    again = rerun(testbed.open_run(tmp_path / "run"), None)
    assert (marks(again), differences(first, again)) == (MARKS, {})


@pytest.mark.realtime
def test_so_it_does_in_emulation(home):
    need_root()
    emulated = testbed.run(home / "road.py", home / "one/relay.py", QUICK, backend="netns")
    assert marks(emulated) == MARKS


def test_the_plan_reaches_another_interpreter_as_it_does_the_guest(home):
    plan = make_plan(check_request(home / "road.py", home / "one/relay.py", QUICK))
    with plan.strategy.script.active():
        sent = _pickle(plan, ())
    code = """import pickle, sys
from testbed.backends.sim import Simulation
plan = pickle.load(sys.stdin.buffer)
with plan.strategy.script.active():
    (simulation := Simulation(plan)).start()
    simulation.clock.run_until(1)
pickle.dump(simulation.journal.take().rows("measures"), sys.stdout.buffer)"""
    rows = pickle.loads(subprocess.check_output([sys.executable, "-c", code], input=sent))
    assert {(row["station"], row["key"], row["value"]) for row in rows} == MARKS


def test_an_error_names_the_strategy_that_failed_and_the_users_line(home):
    write(home, {"three/relay.py": RELAY.replace("interest(entry, sender)", "interest(0, sender)")})
    said = r"the strategy relay failed on station 'c' at .*three/relay.py, line 7: "
    with pytest.raises(RunError, match=said):
        run(home / "road.py", "flooding")


class Learner(Flooding):
    uses_oracle = "a tally"

    def after_run_end(self):
        self.shared.append(self.now)
        self.measure("tally", len(self.shared))
        self.push_data(testbed.Data("/late"))


def test_the_object_itself_is_shared_and_a_rerun_starts_from_where_the_run_did(tmp_path):
    tally = []
    testbed.run(line(), Learner, QUICK, shared=tally)
    second = testbed.run(line(), Learner, QUICK, shared=tally, out=tmp_path / "run")
    assert tally == [1.5] * 6
    assert (second.scenario["oracle"], second.scenario["shared"]) == ("a tally", "list")
    assert "/late" not in set(second.table("frames")["name"])
    assert rerun(second, None).table("measures")["value"].tolist() == [4, 5, 6]


def test_an_application_shares_it_too():
    class Noting(Application):
        uses_oracle = "notes"

        def on_end(self):
            self.shared[self.id] = self.now

    notes = {}
    finished = testbed.run(line(lambda car: car.install(Noting)), "flooding", QUICK, shared=notes)
    assert (notes, finished.scenario["oracle"]) == ({"relay": 1.5}, "Noting: notes")


def test_sharing_must_be_declared_and_needs_the_simulator():
    with pytest.raises(InputError, match="uses_oracle"):
        testbed.run(line(), "flooding", QUICK, shared={})
    with pytest.raises(InputError, match="only on sim"):
        testbed.run(line(), Learner, QUICK, shared=[], backend="netns")


def test_a_strategys_own_shared_wins():
    class Setting(Flooding):
        shared: int = 1

        def after_run_end(self):
            self.measure("own", self.shared)

    class Attribute(Flooding):
        def after_run_end(self):
            self.shared = getattr(self, "shared", 2)
            self.measure("own", self.shared)

    for strategy, settings in ((Setting, {"strategy.shared": 2}), (Attribute, {})):
        assert set(run(line(), strategy, settings).table("measures")["value"]) == {2}
