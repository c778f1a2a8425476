"""Contacts against positions sampled from the trace, and as a strategy hears of them."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mobility import Trace, contacts
from testbed import RunError, Scenario, Strategy
from tests.harness import run, trace

UNTIL = 100.0
places = st.tuples(st.integers(-200, 200), st.integers(-200, 200))


@st.composite
def journeys(draw):
    """Samples with jumps, stops and absences. The last may be a place to park for ever."""
    samples, place = [], draw(places)
    for time in sorted(draw(st.lists(st.integers(-20, 120), min_size=1, max_size=6))):
        place = draw(st.just(place) | places)
        samples += [(time, *place), *draw(st.sampled_from([(), (), (None,)]))]
    return samples


@settings(max_examples=60, deadline=None)
@given(st.lists(journeys(), min_size=1, max_size=3), st.lists(places, min_size=1, max_size=3))
def test_a_contact_is_when_both_are_present_and_near(cars, units):
    radius = 70.5
    moving = trace(**{f"car{n}": car for n, car in enumerate(cars)})
    whole = moving.joined(Trace.fixed({f"unit{n}": at for n, at in enumerate(units)}))
    ids = list(range(len(whole.ids)))
    found = contacts.find_contacts(whole, ids[: len(cars)], ids[len(cars) :], radius, UNTIL)
    times = np.arange(0.37, UNTIL, 1.3)
    for car in ids[: len(cars)]:
        track = whole.track(car)
        for unit, at in enumerate(units, len(cars)):
            own = (found.car == car) & (found.unit == unit)
            starts, ends = found.start[own], found.end[own]
            assert (starts[1:] > ends[:-1]).all()
            for time in times:
                margin = radius - math.dist(track.position(time), at)
                if abs(margin) > 0.01:
                    listed = ((starts <= time) & (time <= ends)).sum()
                    assert listed == (track.is_present(time) and margin > 0)


class Listener(Strategy):
    uses_oracle = "contacts"

    def after_receive_interest(self, entry, sender):
        pass

    def after_contact_start(self, neighbour):
        self.measure("start", neighbour.address)

    def after_contact_end(self, neighbour):
        self.measure("end", neighbour.address)

    def after_leave_road(self):
        self.measure("left", -1)


def drive_past():
    scenario = Scenario(trace(car=[(0, -100, 0), (12, 20, 0), None]))
    scenario.switch_off(scenario.add_rsu("rsu", at=(0, 0)), at=7, until=8)
    scenario.add_car("parked", at=(0, 200))
    return scenario


def test_both_ends_are_told_and_a_unit_that_is_off_has_no_contacts():
    heard = run(drive_past, Listener, {"duration": 20, "radio.range": 50}).table("measures")
    for station, leaves in enumerate((12, 7)):
        own = heard[heard["station"] == station]
        met = own[own["key"] != "left"]
        assert list(met["key"]) == ["start", "end", "start", "end"]
        assert list(met["time"]) == pytest.approx([5.5, 7, 8, 12], abs=0.002)
        assert set(met["value"]) == {1 - station}
        assert list(own[own["key"] == "left"]["time"]) == [leaves]
    assert len(heard) == 10


def test_a_strategy_must_declare_that_it_uses_contacts():
    class Secretive(Listener):
        uses_oracle = ""

    with pytest.raises(RunError, match=r"Secretive listens for contacts.*uses_oracle"):
        run(drive_past, Secretive)
