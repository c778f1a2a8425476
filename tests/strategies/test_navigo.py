"""Navigo's mechanisms. On a `Bench` the station is at (0, 0), the corner of area `HERE`."""

import pytest

from mobility import StreetMap
from mobility.mgrs import located
from strategies._link_adaptation import SentFrom
from strategies.navigo import Navigo, geofaces
from strategies.navigo.messages import Course, Provider
from testbed import Data, Interest, Scenario
from tests.harness import Bench, frames, neighbour, run, standing, trace, wire
from tests.strategies.towns import parked, town

HERE, EAST, NORTH, WEST = "31TEL000000", "31TEL010000", "31TEL000010", "31TDL990000"
ONE_REQUEST = {"duration": 1, "app.rate": 1}


class Car(Bench):
    def __init__(self, **settings):
        super().__init__(Navigo, **{"exploration": 0, **settings})
        self.face, self.received = self.application()
        self.nonce = 0

    def ask(self, name):
        """Returns the area that the Interest is sent to."""
        self.nonce += 1
        self.forwarder.receive_from_application(self.face, Interest(name, self.nonce))
        self.clock.advance(0.003)
        return next(f.headers[1].area for _, f, _ in self.sent[::-1] if f.packet.name == name)

    def hear_interest(self, at, area, name="/song/0", nonce=99, first=False, prefix=1, by=1):
        headers = (SentFrom(*at), Course(area, prefix, first))
        self.hear(Interest(name, nonce), neighbour(by), headers=headers)

    def hear_data(self, name, area=EAST, at=(200, 0)):
        self.hear(Data(name), neighbour(2), headers=(SentFrom(*at), Provider(area)))

    def fetch(self, name, source):
        area = self.ask(name)
        self.hear_data(name, source)
        return area

    def sends(self, seconds=1.0):
        self.clock.advance(seconds)
        return [type(packet).__name__ for _, packet in self.take()]


def senders(finished, kind):
    return frames(finished, kind)["sender"].value_counts().to_dict()


def towards(x, y):
    return f"/traffic/{located(StreetMap(), (x, y))}"


# Choosing an area


def test_it_explores_until_data_binds_the_prefix_and_only_that_prefix():
    car = Car()
    assert car.fetch("/music/a/0", EAST) == ""
    assert (car.ask("/music/a/1"), car.ask("/music/b/0")) == (EAST, "")


def test_several_areas_take_turns_and_nothing_is_flooded():
    car = Car(exploration=1)
    for chunk, area in enumerate((EAST, NORTH, WEST)):
        car.fetch(f"/song/{chunk}", area)
    turns = [car.fetch(f"/song/{chunk}", EAST) for chunk in range(3, 12)]
    assert sorted(turns[:3]) == sorted((EAST, NORTH, WEST))
    assert turns == 3 * turns[:3]


def test_with_one_area_one_interest_in_twenty_explores():
    car = Car(exploration=Navigo.exploration)
    flooded = [car.fetch(f"/song/{chunk}", EAST) for chunk in range(2001)][1:].count("")
    assert flooded == pytest.approx(100, abs=30)  # three standard deviations


@pytest.mark.parametrize(("silence", "area"), [(0.29, EAST), (0.31, "")])
def test_an_area_is_unbound_after_300_ms_without_data(silence, area):
    car = Car()
    car.fetch("/song/0", EAST)
    car.ask("/song/1")
    car.clock.advance(silence)
    assert car.ask("/song/2") == area


def test_one_answer_lifts_the_deadline_of_the_whole_pipeline_but_not_of_later_interests():
    car = Car()
    car.fetch("/song/0", EAST)
    for chunk in (1, 2, 3):
        car.ask(f"/song/{chunk}")
    car.hear_data("/song/2")
    car.clock.advance(1)
    assert car.ask("/song/4") == EAST
    car.clock.advance(0.31)
    assert car.ask("/song/5") == ""


def test_an_answer_does_not_excuse_another_area():
    car = Car()
    car.fetch("/song/0", EAST)
    car.fetch("/song/1", NORTH)
    sent = {car.ask(name): name for name in ("/song/2", "/song/3")}
    car.hear_data(sent[EAST], EAST)
    car.clock.advance(0.31)
    assert [car.ask(name) for name in ("/song/4", "/song/5")] == [EAST, EAST]


@pytest.mark.parametrize(("strict", "areas"), [(False, {EAST, NORTH}), (True, {NORTH})])
def test_data_from_elsewhere_excuses_an_area_unless_the_deadline_is_strict(strict, areas):
    car = Car(strict_deadline=strict)
    car.fetch("/song/0", EAST)
    car.fetch("/song/1", NORTH)
    car.clock.advance(0.31)
    assert {car.ask(name) for name in ("/song/2", "/song/3")} == areas


def test_an_unused_geoface_goes_with_its_bindings():
    car = Car()
    car.fetch("/one/0", EAST)
    car.fetch("/other/0", EAST)
    car.clock.advance(29)
    assert (len(car.strategy.geofaces), len(car.forwarder.strategies[0].fib)) == (1, 2)
    car.clock.advance(5)
    assert (len(car.strategy.geofaces), len(car.forwarder.strategies[0].fib)) == (0, 0)


def test_a_busy_geoface_does_not_gather_prefixes_for_ever(monkeypatch):
    monkeypatch.setattr(geofaces, "MOST_BINDINGS", 2)
    car = Car()
    for name in ("/a/0", "/b/0", "/c/0", "/a/1"):
        car.fetch(name, EAST)
    assert car.forwarder.strategies[0].fib.prefixes() == ["/c", "/a"]


@pytest.mark.parametrize(("away", "is_relayed"), [(5, False), (61, True)])
def test_a_car_that_is_long_off_the_road_forgets_the_nonces_that_it_let_pass(away, is_relayed):
    car = Car(transmissions=1)
    car.hear_interest(at=(200, 0), area=EAST)
    car.forwarder.outbox.links.is_up = False
    car.strategy.after_leave_road()
    car.clock.advance(away)
    car.forwarder.outbox.links.is_up = True
    car.hear_interest(at=(-200, 0), area=EAST)
    assert car.sends() == ["Interest"] * is_relayed


def test_a_car_that_is_back_on_the_road_keeps_its_nonces():
    car = Car()
    car.strategy.after_leave_road()
    car.clock.advance(59.9)
    car.hear_interest(at=(200, 0), area=EAST)
    car.clock.advance(0.2)
    car.hear_interest(at=(-200, 0), area=EAST)
    assert car.sends() == []


def test_relays_share_the_state_that_outlives_their_entries():
    cars = Car(), Car()
    for chunk, car in enumerate(cars):
        car.hear_interest(at=(-200, 0), area="", name=f"/song/{chunk}")
    one, other = (car.strategy.pending(f"/song/{chunk}").state for chunk, car in enumerate(cars))
    assert one.prefix == "/song"
    assert one is other


def test_a_located_name_never_explores_and_a_bad_one_is_any_other_name():
    car = Car(exploration=1)
    assert car.ask(f"{towards(1150, 30)}/0") == EAST
    car.clock.advance(1)
    assert car.ask(f"{towards(1150, 30)}/1") == EAST
    assert car.ask("/traffic/mgrs-nowhere/0") == car.ask("/traffic/mgrs-/0") == ""


def test_a_relay_binds_the_prefix_in_the_header():
    car = Car()
    car.hear_interest((-100, 0), "", name="/a/b/c/d", prefix=2)
    car.hear_data("/a/b/c/d")
    assert car.forwarder.strategies[0].fib.prefixes() == ["/a/b"]


@pytest.mark.parametrize("area", [NORTH, ""])
def test_a_relay_follows_the_consumers_will_and_not_its_own_fib(area):
    car = Car()
    car.fetch("/song/5", EAST)
    car.take()
    car.hear_interest((0, -100), area)
    car.clock.advance(0.05)
    assert [frame.headers for _, frame, _ in car.sent] == [(SentFrom(0, 0), Course(area, 1, False))]


# Relaying


@pytest.mark.parametrize(
    ("previous", "area", "count"),
    [((-99, 0), EAST, 3), ((99, 0), EAST, 0), ((99, 0), HERE, 3), ((99, 0), "", 1)],
)
def test_who_relays_and_how_often_if_nobody_acknowledges(previous, area, count):
    car = Car()
    car.hear_interest(previous, area)
    assert car.sends() == count * ["Interest"]


def test_an_interest_that_was_let_pass_is_not_taken_up_from_a_straggler():
    car = Car()
    car.hear_interest((99, 0), EAST)
    car.hear_interest((-99, 0), EAST, by=2)
    assert car.sends() == []


def test_a_car_off_the_course_answers_from_what_it_overheard_and_names_its_own_area():
    car = Car()
    car.hear_data("/song/0", NORTH)
    car.hear_interest((99, 0), EAST)
    car.clock.advance(0.0325)
    assert [frame.headers for _, frame, _ in car.sent] == [(SentFrom(0, 0), Provider(HERE))]


def test_of_two_stores_that_could_answer_the_later_keeps_quiet():
    car = Car()
    car.hear_data("/song/0")
    car.hear_interest((99, 0), EAST)
    car.hear_data("/song/0", at=(-100, 0))
    assert car.sends() == []


@pytest.mark.parametrize(("copy", "count"), [((-99, 80), 0), ((50, 0), 3), ((0, 190), 3)])
def test_the_last_relay_gives_way_only_to_one_that_brings_the_data_nearer(copy, count):
    car = Car()
    car.hear_interest((-99, 0), EAST, first=True)
    car.hear_data("/song/0", at=(100, 0))
    car.hear_data("/song/0", at=copy)
    assert len(car.sends()) == count


@pytest.mark.parametrize(("copy", "count"), [((50, 50), 0), ((0, 99), 1)])
def test_with_no_map_a_flood_is_suppressed_from_ahead_and_not_from_the_side(copy, count):
    car = Car()
    car.hear_interest((-99, 0), "")
    car.hear_interest(copy, "", by=2)
    assert len(car.sends()) == count


@pytest.mark.parametrize(("copy", "count"), [((50, 0), 0), ((0, 0), 0), ((-50, 0), 3)])
def test_a_relay_ahead_suppresses_and_one_behind_does_not(copy, count):
    car = Car()
    car.hear_interest((-99, 0), EAST)
    car.hear_interest(copy, EAST, by=2)
    assert len(car.sends()) == count


@pytest.mark.parametrize(("area", "copy"), [(EAST, (-50, 0)), ("", (0, 99))])
def test_by_the_letter_of_the_paper_any_copy_silences_a_waiting_relay(area, copy):
    car = Car(any_copy_silences=True)
    car.hear_interest((-99, 0), area)
    car.hear_interest(copy, area, by=2)
    assert car.sends() == []
    car.hear_interest((-99, 0), area, name="/song/1", nonce=100)
    assert car.sends(0.06) == ["Interest"]


@pytest.mark.parametrize(("source", "count"), [((100, 0), 3), ((-150, 0), 0)])
def test_data_is_relayed_only_by_a_car_nearer_to_the_asker(source, count):
    car = Car()
    car.hear_interest((-99, 0), EAST)
    car.hear_data("/song/0", at=source)
    assert car.sends() == count * ["Data"]


def test_data_is_repeated_until_the_asker_passes_it_on():
    car = Car()
    car.hear_interest((-99, 0), EAST)
    car.hear_data("/song/0")
    assert car.sends(0.05) == ["Data"]
    car.hear_data("/song/0")
    assert car.sends(0.11) == ["Data"]
    car.hear_data("/song/0", at=(-99, 0))
    assert car.sends() == []


@pytest.mark.parametrize(("blindly", "counts"), [(False, [1, 1]), (True, [3, 0])])
def test_data_for_a_consumer_is_repeated_blindly_or_if_it_asks_again(blindly, counts):
    car = Car(repeat_last_hop=blindly)
    car.hear_interest((-99, 0), EAST, first=True)
    car.hear_data("/song/0")
    sent = [len(car.sends())]
    car.hear_interest((-99, 0), EAST, first=True)
    assert [*sent, len(car.sends())] == counts


def test_a_roadside_unit_uses_its_wire_for_what_is_routed_there_and_the_air_for_the_rest():
    rsu = Car(wires=1, transmissions=1)
    rsu.forwarder.strategies[0].fib.add("/song", wire(0)).is_static = True
    rsu.hear_interest((99, 0), EAST, first=True)
    rsu.hear_interest((99, 0), EAST, name="/other/0", nonce=1)
    rsu.hear_interest((99, 0), "", name="/other/1", nonce=2)
    rsu.hear(Data("/song/0"), wire(0))
    rsu.clock.advance(1)
    assert [(face.is_wired, frame.packet.name) for face, frame, _ in rsu.sent] == [
        (True, "/song/0"),
        (False, "/song/0"),
        (False, "/other/1"),
    ]
    assert rsu.sent[1][1].headers[1] == Provider(HERE)


def test_the_headers_cost_what_the_page_says():
    headers = (SentFrom(0, 0), Course(EAST, 1, True), Course("", 1, True), Provider(EAST))
    assert [header.encoded_size() for header in headers] == [12, 19, 8, 16]


# Whole runs


def test_steering_spares_the_cars_that_lead_elsewhere():
    places = {"consumer": (0, 0), "relay": (200, 0), "producer": (400, 0), "behind": (-200, 0)}
    finished = run(standing(places), "navigo", {"strategy.exploration": 0, "app.rate": 2})
    assert senders(finished, "interest") == {"consumer": 10, "relay": 10, "behind": 1}
    assert senders(finished, "data") == {"producer": 10, "relay": 30}  # nobody acknowledges it
    measures = finished.table("measures").groupby("key", observed=True)["value"]
    assert measures.size().to_dict() == {
        "explored": 1,
        "explored_satisfied": 1,
        "geo_sent": 9,
        "geo_satisfied": 9,
        "prefix_faces": 2,
    }
    assert measures.max()["prefix_faces"] == 1


def test_the_flood_in_the_area_finds_a_producer_and_stays_inside():
    places = {"consumer": (0, 10), "first": (210, 10), "second": (300, 100)}
    places |= {"producer": (390, 190), "beyond": (410, 10)}
    settings = {**ONE_REQUEST, "radio.range": 215}
    finished = run(parked(StreetMap(), places, towards(250, 50)), "navigo", settings)
    assert finished.metrics["delivery_ratio"] == 1
    assert set(senders(finished, "interest")) == {"consumer", "first", "second"}


def test_an_interest_follows_the_streets_even_away_from_its_area():
    hairpin = town((2, (50, 50), (450, 50), (450, 450), (50, 450)))
    stops = [(50, 50), (250, 50), (450, 50), (450, 250), (450, 450), (250, 450), (50, 450)]
    places = dict(zip(["consumer", *"abcde", "producer"], stops, strict=True))
    for street_map, ratio in ((hairpin, 1), (StreetMap(), 0)):
        finished = run(parked(street_map, places, towards(50, 450)), "navigo", ONE_REQUEST)
        assert finished.metrics["delivery_ratio"] == ratio


CROSSROADS = town(
    (2, (-900, 50), (50, 50), (900, 50)),
    (2, (50, -900), (50, 50), (50, 900)),
    (2, (50, -100), (900, -100), (900, 50)),
)


def test_the_core_of_a_junction_relays_before_its_rim_and_the_street():
    places = {"consumer": (-150, 50), "street": (0, 50), "core": (45, 50), "rim": (50, 62)}
    settings = {**ONE_REQUEST, "strategy.transmissions": 1}
    finished = run(parked(CROSSROADS, places, towards(50, 850), ()), "navigo", settings)
    assert set(senders(finished, "interest")) == {"consumer", "core"}


@pytest.mark.parametrize(("relay", "count"), [((250, 50), 1), ((50, 250), 3)])
def test_only_the_paths_next_street_acknowledges(relay, count):
    # Both streets lead closer, but the wide one is the cheaper.
    block = town((6, (50, 50), (850, 50), (850, 850)), (6, (50, 50), (50, 950), (850, 950)))
    places = {"consumer": (50, 50), "relay": relay}
    finished = run(parked(block, places, towards(850, 850), ()), "navigo", ONE_REQUEST)
    assert senders(finished, "interest") == {"consumer": count, "relay": 3}


def test_hidden_relays_at_equal_distances_do_not_collide_for_ever():
    settings = {"radio.medium": "dcf", "rows": 3, "columns": 3, "duration": 10, "app.rate": 3}
    assert run("grid", "navigo", settings).metrics["isr"] > 0.6


def test_a_consumer_follows_a_producer_that_drives_from_area_to_area():
    def build():
        scenario = Scenario(trace(producer=[(0, 100, 20), (40, 900, 20)]))
        scenario.station("producer").serve("/video")
        scenario.add_car("consumer", at=(0, 0)).request("/video")
        for x in range(150, 1000, 150):
            scenario.add_car(f"relay{x}", at=(x, 0))
        return scenario

    finished = run(build, "navigo", {"duration": 40, "app.rate": 5, "app.retries": 2})
    marks = finished.table("marks")
    known = marks[(marks["name"] == "") & (marks["station"] == 1)]["label"].tolist()
    assert known == [f"31TEL00{hundreds}000" for hundreds in (0, 2, 4, 6, 8)]
    assert finished.metrics["delivery_ratio"] == 1
