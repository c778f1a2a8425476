"""NFD's management protocol, read with python-ndn's own models. None of this needs root."""

from collections import Counter

import pytest
from ndn import encoding
from ndn.app_support import nfd_mgmt
from ndn.security import DigestSha256Signer

from testbed import Scenario
from testbed.backends.emulation.application_face import ApplicationFace
from testbed.backends.emulation.management import Management
from testbed.backends.emulation.results import drop_warnings
from testbed.ndn.framing import LpPacket
from tests.emulation.test_parsers import data, interest
from tests.harness import simulation

RADIOS, WIRE = (256, 257), 258
text = encoding.Name.to_str


def build():
    scenario = Scenario()
    unit = scenario.add_rsu("unit", at=(0, 0), radios=2)
    scenario.wire(unit, scenario.add_server("server").serve("/video"), cost=7)
    return scenario


class Tool:
    """A program on a running roadside unit."""

    def __init__(self):
        self.simulation = simulation(build, "best-route", {"cache.size": 50})
        self.simulation.clock.run_until(0.001)
        self.station, self.replies, self.counts = self.simulation.stations[0], [], Counter()
        forwarder = self.station.forwarder
        management = Management(forwarder, self.station)
        self.face, self.other = (
            ApplicationFace(forwarder, self.replies.append, self.counts, management=management)
            for _ in range(2)
        )

    def ask(self, name):
        self.face.feed(interest(name, can_be_prefix=True, must_be_fresh=True))
        return encoding.parse_data(self.replies.pop())

    def dataset(self, name, model):
        return model.parse(self.ask(f"/localhost/nfd/{name}")[2])

    def command(self, verb, **parameters):
        reply = self.ask(nfd_mgmt.make_command(*verb.split("/"), **parameters))
        return nfd_mgmt.parse_response(reply[2])

    def fib(self):
        entries = self.dataset("fib/list", nfd_mgmt.FibStatus).entries
        return {text(e.name): {h.face_id: h.cost for h in e.next_hop_records} for e in entries}

    def radios_used_for(self, name):
        before = dict(self.station.forwarder.pit.entries)
        self.face.feed(interest(name))
        [entry] = [e for key, e in self.station.forwarder.pit.entries.items() if key not in before]
        return [face.link for face in entry.upstreams if face.is_radio]


@pytest.fixture
def tool():
    return Tool()


def test_the_counters_follow_a_fetch(tool):
    for _ in range(2):
        tool.face.feed(interest("/video/1"))
        tool.simulation.clock.run_until(tool.simulation.clock.now + 1)
    status = tool.dataset("status/general", nfd_mgmt.GeneralStatus)
    assert (status.n_in_interests, status.n_out_data, status.n_satisfied_interests) == (3, 2, 2)
    assert (status.n_cs_entries, status.n_pit_entries, status.n_fib_entries) == (1, 0, 3)
    content = encoding.parse_and_check_tl(tool.ask("/localhost/nfd/cs/info")[2], 128)
    info = nfd_mgmt.CsInfo.parse(content)
    assert (info.capacity, info.n_cs_entries, info.n_hits, info.n_misses) == (50, 1, 1, 1)


def test_faces_are_listed_and_queried(tool):
    faces = tool.dataset("faces/list", nfd_mgmt.FaceStatusMsg).face_status
    kinds = {face.face_id: (face.face_scope.name, face.link_type.name) for face in faces}
    assert kinds[RADIOS[1]] == ("NON_LOCAL", "AD_HOC")
    assert kinds[WIRE] == ("NON_LOCAL", "POINT_TO_POINT")
    assert [scope for scope, _ in kinds.values()].count("LOCAL") == 3
    query = nfd_mgmt.FaceQueryFilter()
    query.face_query_filter = nfd_mgmt.FaceQueryFilterValue()
    query.face_query_filter.uri_scheme = "ether"
    component = encoding.Component.to_str(encoding.Component.from_bytes(query.encode()))
    found = tool.dataset(f"faces/query/{component}", nfd_mgmt.FaceStatusMsg).face_status
    assert [face.face_id for face in found] == [*RADIOS, WIRE]
    _, meta, content, _ = tool.ask("/localhost/nfd/faces/query/nonsense")
    assert (meta.content_type, nfd_mgmt.parse_response(content)["status_code"]) == (3, 400)


def test_a_route_steers_interests_until_it_is_removed_or_expires(tool):
    assert tool.fib()["/video"] == {WIRE: 7}
    assert tool.radios_used_for("/map/1") == [0]
    for prefix, extra in (("/map", {}), ("/news", {"expiration_period": 500})):
        reply = tool.command("rib/register", name=prefix, face_id=RADIOS[1], cost=3, **extra)
        assert (reply["status_code"], reply["face_id"]) == (200, RADIOS[1])
    assert (tool.radios_used_for("/map/2"), tool.fib()["/news"]) == ([1], {RADIOS[1]: 3})
    rib = {text(e.name): e.routes for e in tool.dataset("rib/list", nfd_mgmt.RibStatus).entries}
    assert [(r.face_id, r.cost, r.expiration_period) for r in rib["/news"]] == [(257, 3, 500)]
    tool.command("rib/unregister", name="/map", face_id=RADIOS[1])
    tool.simulation.clock.run_until(1)
    assert (tool.radios_used_for("/map/3"), set(tool.fib())) == (
        [0],
        {"/", "/video", "/localhost/nfd"},
    )


def test_a_strategy_is_set_for_a_prefix_and_keeps_the_routes(tool):
    multicast = "/localhost/nfd/strategy/multicast"
    assert (
        tool.command("strategy-choice/set", name="/sync", strategy=multicast)["status_code"] == 200
    )
    choices = tool.dataset("strategy-choice/list", nfd_mgmt.StrategyChoiceMsg).strategy_choices
    assert {text(each.name): text(each.strategy.name[3:4]) for each in choices} == {
        "/": "/best-route",
        "/sync": "/multicast",
    }
    assert (tool.radios_used_for("/sync/1"), tool.radios_used_for("/map/1")) == ([0, 1], [0])
    tool.command("strategy-choice/unset", name="/sync")
    assert tool.radios_used_for("/sync/2") == [0]
    tool.command("rib/register", name="/map", face_id=RADIOS[1])
    tool.command("strategy-choice/set", name="/", strategy="/localhost/nfd/strategy/ncc/v=1")
    assert tool.radios_used_for("/map/2") == [1]


@pytest.mark.parametrize(
    ("command", "parameters", "code"),
    [
        ("strategy-choice/set", {"name": "/a", "strategy": "/localhost/nfd/strategy/asf"}, 404),
        ("strategy-choice/set", {"name": "/a", "strategy": "/localhost/nfd/strategy/gpsr"}, 409),
        ("strategy-choice/set", {"name": "/a"}, 400),
        ("strategy-choice/unset", {"name": "/"}, 400),
        ("rib/register", {"name": "/a" * 33}, 414),
        ("faces/create", {"uri": "udp4://192.0.2.1:6363"}, 406),
        ("cs/erase", {"name": "/a"}, 501),
    ],
)
def test_what_is_not_supported_is_refused(tool, command, parameters, code):
    assert tool.command(command, **parameters)["status_code"] == code


def test_a_long_dataset_comes_in_segments_of_one_version(tool):
    for number in range(300):
        tool.command("rib/register", name=f"/a/rather/long/prefix/{number}")
    name, meta, first, _ = tool.ask("/localhost/nfd/fib/list")
    tool.command("rib/register", name="/too/late")
    assert encoding.Component.to_str(meta.final_block_id) == "seg=1"
    second = tool.ask([*name[:-1], meta.final_block_id])[2]
    assert len(nfd_mgmt.FibStatus.parse(bytes(first) + bytes(second)).entries) == 300 + 3


@pytest.mark.parametrize(("size", "fields"), [(8800, {}), (8800, {98: b"t"}), (20_000, {98: b"t"})])
def test_a_data_that_is_too_large_is_named_with_its_station_and_size(tool, size, fields):
    tool.command("rib/register", name="/big")
    tool.other.feed(interest("/big/1"))
    raw = bytes(
        encoding.make_data("/big/1", encoding.MetaInfo(), bytes(size), DigestSha256Signer())
    )
    tool.face.feed(LpPacket(raw, fields).encode() + data("/big/1"))
    [warning] = drop_warnings(tool.counts)
    assert all(part in warning for part in ("'unit'", f"{len(raw):,} bytes", "8,800"))
    assert tool.replies[-1] == data("/big/1")
