"""Replacement, placement, preloading and prefetching, against closed forms and counts by hand."""

import json
import pickle
from itertools import pairwise
from random import Random

import numpy as np
import pytest
from scipy.optimize import brentq

import testbed
from strategies.flooding import Flooding
from testbed import Application, Data, InputError, Interest, Placement, RunError, Scenario
from testbed.ndn.policies import REPLACEMENTS
from testbed.ndn.store import ContentStore
from testbed.runs.rerun import differences, rerun
from testbed.scenario.planning import make_plan
from testbed.scenario.request import check_request
from tests.harness import Bench, run, send_through_bytes, simulation
from tests.pinned.scenarios import STRATEGIES, streets

NEWEST_OUT = """
from testbed import Replacement

class NewestOut(Replacement):
    def start(self):
        self.names = []

    def after_insert(self, data):
        self.names.append(data.name)

    def evict(self):
        return self.names.pop()
"""
EVEN = """
from testbed import Placement

class Even(Placement):
    step: int = 2

    def should_cache(self, data, hops):
        return int(data.name.rpartition("/")[2]) % self.step == 0
"""


def popularity(catalog, exponent):
    weights = np.arange(1, catalog + 1) ** -exponent
    return weights / weights.sum()


def closed_form(policy, size, shares, admitted=1.0):
    """The hit ratio by the characteristic time: Che's for LRU, and its kin for the others."""

    def held(time):
        if policy != "lru":
            return shares * time / (1 + shares * time)
        idle = np.exp(-shares * time)
        return admitted * (1 - idle) / (idle + admitted * (1 - idle))

    return shares @ held(brentq(lambda time: held(time).sum() - size, 0, 1e9))


def store_with(policy, size):
    store = ContentStore(size)
    if cls := REPLACEMENTS[policy]:
        store.replace_by(cls(Bench(Flooding).host, size, {}, Random(1)))
    return store


def hits(store, numbers):
    packets = {n: (Interest(f"/{n}", 0), Data(f"/{n}")) for n in set(numbers)}
    found = []
    for interest, data in map(packets.get, numbers):
        found.append(store.find(interest, 0) is not None)
        if not found[-1]:
            store.insert(data, 0)
    return found


def zipf_hit_ratio(policy, size, shares):
    numbers = np.random.default_rng(1).choice(len(shares), 120_000, p=shares).tolist()
    return np.mean(hits(store_with(policy, size), numbers)[20_000:])


@pytest.mark.parametrize("policy", ["lru", "fifo", "random"])
@pytest.mark.parametrize(("size", "exponent"), [(20, 0.6), (100, 0.8), (300, 1.2)])
def test_a_store_matches_its_closed_form(policy, size, exponent):
    shares = popularity(1000, exponent)
    expected = closed_form(policy, size, shares)
    assert zipf_hit_ratio(policy, size, shares) == pytest.approx(expected, abs=0.01)


def test_lfu_comes_to_hold_the_most_popular():
    shares = popularity(1000, 0.8)
    assert zipf_hit_ratio("lfu", 100, shares) == pytest.approx(shares[:100].sum(), abs=0.01)


@pytest.mark.parametrize(("policy", "kept"), [("lru", "bc"), ("fifo", "bc"), ("lfu", "ac")])
def test_who_is_given_up(policy, kept):
    store = store_with(policy, 2)
    hits(store, "aaabbc")
    assert "".join(each for each in "abc" if f"/{each}" in store) == kept


@pytest.mark.parametrize("policy", REPLACEMENTS)
@pytest.mark.parametrize("size", [0, 1, 7])
def test_a_store_keeps_to_its_size_and_survives_being_emptied(policy, size):
    store, random = store_with(policy, size), Random(size)
    for _ in range(2):
        for _ in range(500):
            store.insert(Data(f"/{random.randrange(30)}"), 0)
        assert len(store) == size
        store.clear()


def test_lfu_forgets_names_that_never_return():
    store = store_with("lfu", 5)
    hits(store, range(5000))
    assert (
        len(pickle.dumps([v for v in vars(store.replacement).values() if type(v) is dict])) < 3000
    )


class Script(Application):
    """Asks for these names, one each half second."""

    names: tuple[str, ...] = ()

    def start(self):
        for place, name in enumerate(self.names):
            self.call_later(0.5 + place / 2, self.fetch, name)


def chain(links, script=(), prepare=lambda scenario: None, **request):
    """Station 0 asks and the last serves. A link is `w` for a wire, or `r` for radio."""

    def build():
        scenario, x = Scenario(), 0
        stations = [scenario.add_rsu("0", (0, 0))]
        for number, link in enumerate(links, 1):
            x += 200 if link == "r" else 5000
            stations.append(scenario.add_rsu(str(number), (x, 0)))
        for link, ends in zip(links, pairwise(stations), strict=True):
            if link == "w":
                scenario.wire(*ends)
        stations[-1].serve("/v")
        if script:
            stations[0].install(Script, names=script)
        else:
            stations[0].request("/v", **request)
        prepare(scenario)
        return scenario

    return build


def holders(topology, settings, name, strategy="flooding", until=5):
    started = simulation(topology, strategy, settings)
    started.clock.run_until(until)
    return [each.host.address for each in started.stations if name in each.forwarder.store]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("policy", "admitted"), [("lru", 1), ("fifo", 1), ("random", 1), ("lru", 0.2)]
)
def test_a_whole_run_matches_the_closed_form(policy, admitted):
    def prepare(scenario):
        scenario.station(0).cache(size=0)
        scenario.station(1).cache(20, policy, "probability", probability=admitted)

    topology = chain("ww", (), prepare, names="zipf", catalog=200, rate=100, payload=10)
    metrics = run(topology, "best-route", {"duration": 250}).metrics
    expected = closed_form(policy, 20, popularity(200, 0.8), admitted)
    assert metrics["cache_hit_ratio"] == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("links", ["rrrr", "wwww", "rwrw", "wrww"])
@pytest.mark.parametrize("through_bytes", [False, True])
def test_each_request_brings_a_copy_one_link_down(links, through_bytes, monkeypatch):
    if through_bytes:
        send_through_bytes(monkeypatch, "flooding")
    for asked in (1, 2, 3):
        found = holders(chain(links, ("/v/1",) * asked), {"cache.placement": "down"}, "/v/1")
        assert found == list(range(4 - asked, 5))


class Overhearing(Flooding):
    def after_receive_unsolicited_data(self, data, sender):
        self.cache(data)

    def after_overhear(self, packet, sender, to):
        if isinstance(packet, Data):
            self.cache(packet)

    def should_accept_interest(self, interest, sender):
        return "aside" not in self.tags


@pytest.mark.parametrize(
    ("placement", "kept"), [("everywhere", [0, 1, 2, 3, 4]), ("down", [1, 2, 4]), ("nowhere", [])]
)
def test_placement_rules_what_a_strategy_overhears(placement, kept):
    def prepare(scenario):
        scenario.add_car("hears the relay", (200, 200)).tag("aside")
        scenario.add_car("hears the producer", (600, 0)).tag("aside")

    topology = chain("rr", ("/v/1",), prepare)
    assert holders(topology, {"cache.placement": placement}, "/v/1", Overhearing) == kept


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_policies_work_under_every_strategy(strategy):
    def stored(**policies):
        settings = {"cache.size": 3, **{f"cache.{key}": v for key, v in policies.items()}}
        started = simulation(streets, strategy, settings)
        started.clock.run_until(4)
        return max(len(station.forwarder.store) for station in started.stations)

    assert stored(placement="nowhere") == 0
    assert stored(placement="down", replacement="lfu") <= 3


def test_a_preloaded_store_answers_with_its_producers_data():
    def build():
        scenario = Scenario()
        scenario.add_car("car", (0, 0)).install(Script, names=("/v/1", "/v/2", "/note"))
        rsu = scenario.add_rsu("rsu", (100, 0))
        rsu.cache(size=5000, replacement="lfu", preload=["/v/1"]).cache(preload={"/note": b"hi"})
        scenario.add_server("cut off").serve("/v", payload=77, signature="rsa")
        return scenario

    requests = run(build, "flooding").table("requests")
    assert requests["satisfied"].tolist() == requests["cached"].tolist() == [True, False, True]
    first, note = make_plan(check_request(build, "flooding", {})).stations[1].cache.preload
    assert (first.content_size, first.signer, note.content) == (77, "/cut%20off", b"hi")


class Ahead(Flooding):
    def after_receive_interest(self, entry, sender):
        super().after_receive_interest(entry, sender)
        if self.address == 1 and not sender.is_local:
            for _ in range(2):
                self.prefetch(f"/v/{int(entry.name[3:]) + 1}")


@pytest.mark.parametrize("placement", ["everywhere", "nowhere"])
def test_a_prefetch_fills_the_store_and_is_no_request(placement):
    finished = run(chain("rw", ("/v/1", "/v/2")), Ahead, {"cache.placement": placement})
    assert finished.table("requests")["cached"].tolist() == [False, True]
    assert (finished.metrics["interests_sent"], finished.metrics["isr"]) == (2, 1)
    # Three look-ups for /v/1, both neighbours' for the prefetch, and two for /v/2.
    assert finished.metrics["store_hit_ratio"] == 1 / 7


def test_a_strategys_own_setting_called_prefetch_wins():
    class Mine(Flooding):
        prefetch: int = 3

        def start(self):
            super().start()
            self.measure("prefetch", self.prefetch)

    finished = run(chain("r"), Mine, {"strategy.prefetch": 5})
    assert set(finished.table("measures")["value"]) == {5}


@pytest.fixture
def files(tmp_path, monkeypatch):
    (tmp_path / "newest_out.py").write_text(NEWEST_OUT)
    (tmp_path / "even.py").write_text(EVEN)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def test_policies_from_files(files):
    settings = {"cache.size": 3, "cache.replacement": "newest_out.py", "cache.placement": "even.py"}
    topology = chain("r", [f"/v/{n}" for n in (3, 4, 6, 9, 12, 13)])
    started = simulation(topology, "flooding", settings | {"cache.step": 3})
    started.clock.run_until(5)
    assert [n for n in range(20) if f"/v/{n}" in started.stations[0].forwarder.store] == [3, 6, 12]
    plan = make_plan(check_request("line", "flooding", settings))
    assert pickle.loads(pickle.dumps(plan)).stations[0].cache.placement.settings == {"step": 2}


ZIPF = {"nodes": 3, "duration": 5, "app.names": "zipf", "app.catalog": 12, "cache.size": 3}


@pytest.mark.slow
def test_a_run_is_repeated_without_its_policy_files(files):
    (files / "sub").mkdir()
    (files / "even.py").rename(files / "sub" / "even.py")
    (files / "sub" / "mine.py").write_text(
        "from topologies.line import build as line\n"
        "def build():\n"
        "    scenario = line(nodes=3)\n"
        "    scenario.cars[0].cache(placement='even.py', step=3)\n"
        "    return scenario\n"
    )
    settings = {key: ZIPF[key] for key in ZIPF if key != "nodes"}
    settings |= {"cache.replacement": "newest_out.py"}
    stored = testbed.run("sub/mine.py", "flooding", settings, out="first")
    for file in list(files.glob("*.py")) + list(files.glob("sub/*.py")):
        file.unlink()
    assert stored.metrics["cache_hit_ratio"] > 0
    assert differences(stored, rerun(testbed.open_run("first"), None)) == {}


@pytest.mark.slow
def test_a_sweep_varies_names_and_files_alike(files, monkeypatch):

    fixed = "".join(f'"{key}" = {json.dumps(value)}\n' for key, value in ZIPF.items())
    (files / "sweep.toml").write_text(
        f'topology = "line"\nstrategies = ["flooding"]\nseeds = 1\n[set]\n{fixed}"cache.step" = 1\n'
        '[vary]\n"cache.placement" = ["everywhere", "nowhere", "even.py"]\n'
    )
    monkeypatch.chdir("/")

    def hit_ratios():
        runs = testbed.sweep(files / "sweep.toml", out=files / "out", workers=1).runs
        return dict(zip(runs["cache.placement"], runs["cache_hit_ratio"], strict=True))

    found = hit_ratios()
    assert found["even.py"] == found["everywhere"] > found["nowhere"] == 0
    assert "Hops saved by stores" in (files / "out" / "report.html").read_text()
    (files / "even.py").write_text(EVEN.replace("== 0", "== 1"))
    assert hit_ratios()["even.py"] == 0


@pytest.mark.parametrize(
    ("text", "error", "message"),
    [
        (EVEN, InputError, "must define one subclass of testbed.Replacement; it has none"),
        (NEWEST_OUT.replace("after_insert", "after_add"), InputError, "trigger 'after_add'"),
        (NEWEST_OUT.replace("def evict", "def drop"), InputError, "must define evict"),
        (NEWEST_OUT.replace("pop()", "pop(99)"), RunError, r"bad.py, line 12: IndexError"),
        (NEWEST_OUT.replace("self.names.pop()", "'/x'"), RunError, "returned '/x', which is no"),
    ],
)
def test_a_faulty_policy_is_named(files, text, error, message):
    (files / "bad.py").write_text(text)
    with pytest.raises(error, match=message) as raised:
        run(chain("r"), "flooding", {"cache.replacement": "bad.py", "cache.size": 2})
    assert "bad.py" in str(raised.value)
    assert "strategy" not in str(raised.value).replace(str(files), "")


@pytest.mark.parametrize(
    ("wish", "message"),
    [
        ({"replacement": "lfru"}, "must be one of lru, fifo, lfu, random or a file, not 'lfru'"),
        ({"placement": "absent.py"}, "there is no file"),
        ({"replacement": Placement}, "not a subclass of testbed.Replacement"),
        ({"size": -1}, "at least 0"),
        ({"size": 1, "preload": ["/v/1", "/v/2"]}, "2 names to preload, but its size is 1"),
        ({"preload": "/v/1"}, "must be a list"),
        ({"preload": {"/v/1": "text"}}, "must be bytes"),
        ({"preload": {"/v/1": bytes(9000)}}, "NDN allows 8,800"),
        ({"probability": 0.1}, "unknown setting of its policies 'probability'"),
    ],
)
def test_a_bad_cache_is_refused(wish, message):
    with pytest.raises(InputError, match=message):
        run(chain("r", (), lambda scenario: scenario.station(0).cache(**wish)), "flooding")


def test_a_probability_that_nothing_reads_gets_a_warning():
    (warning,) = run(chain("r"), "flooding", {"cache.probability": 0.1}).summary["warnings"]
    assert warning.startswith("cache.probability has no effect")


@pytest.mark.parametrize("links", ["rrrr", "wwww", "rwrw", "wrww", "wwrr"])
def test_the_hops_saved_and_the_servers_load(links):
    finished = run(chain(links, ("/v/1",) * 6), "flooding", {"cache.placement": "down"})
    assert finished.table("requests")["hops_saved"].tolist() == [0, 1, 2, 3, 4, 4]
    assert finished.metrics["hops_saved"] == pytest.approx(14 / 6)
    assert finished.metrics["server_load"] == pytest.approx(1 / 6)


def test_hops_saved_agree_with_the_frames_that_wires_carried():
    """Requests of one consumer seldom overlap here, so each Data frame is one request's hop."""
    topology = chain("wwww", names="zipf", catalog=50, rate=40)
    finished = run(topology, "best-route", {"cache.size": 5, "cache.replacement": "random"})
    made = (finished.table("wired")["kind"] == "data").sum()
    assert finished.table("requests")["hops_saved"].sum() == 4 * 200 - made > 100


def test_no_hops_are_saved_that_could_not_have_been_made():
    def prepare(scenario):
        scenario.station(1).cache(preload=["/v/1"])
        scenario.switch_off("2", at=0.1)

    metrics = run(chain("rr", ("/v/1",), prepare), "flooding").metrics
    assert (metrics["isr"], metrics["hops_saved"], metrics["server_load"]) == (1, None, 0)
