"""Our medium on mac80211_hwsim, in one boot of the guest. It needs no Mininet, so CI runs it."""

import re

import pytest

from testbed.backends import ethernet
from testbed.backends.guest import call
from testbed.collectors.tabulation import event_tables
from tests.guest.inside import NDN, mac, try_radios_and_run
from tests.guest.rig import need_guest, outage, plan_of

pytestmark = [pytest.mark.slow, pytest.mark.realtime]

BROADCAST = ethernet.NDN_GROUP + mac(0) + NDN + bytes(range(250)) * 6


@pytest.fixture(scope="module")
def seen():
    need_guest()
    return call(try_radios_and_run, plan_of("drive-by", "immm-vndn", {"speed": 25, "duration": 16}))


def test_radios_join_all_seven_its_channels(seen):
    width = 10 if [*map(int, re.findall(r"\d+", seen["kernel"]))] < [7, 2] else 20
    tuned = re.findall(rf"channel (\d+) \((\d+) MHz\), width: {width} MHz", seen["channels"])
    # IEEE 1609.4's plan of the 5.9 GHz band.
    assert sorted(tuned) == [(str(172 + 2 * n), str(5860 + 10 * n)) for n in range(7)]


def test_a_frame_reaches_the_medium_as_it_was_written(seen):
    assert seen["broadcast"] == (0, 0, BROADCAST)


def test_nobody_hears_a_frame_unless_the_medium_says_so(seen):
    assert seen["undelivered"] == {}


def test_the_very_first_frame_arrives_and_only_on_its_own_channel(seen):
    assert seen["delivered"] == {(1, 0): [BROADCAST]}


def test_two_runs_do_not_hear_each_other(seen):
    assert seen["other run"] == ({}, [])


def test_an_overheard_unicast_arrives_with_the_group_bit(seen):
    frame = mac(0) + mac(1) + NDN + b"unicast"
    assert seen["unicast"] == {(0, 0): [frame], (2, 0): [bytes([frame[0] | 1]) + frame[1:]]}


def test_the_kernel_learns_which_unicasts_failed(seen):
    assert re.search(r"tx packets:\s+3\n.*\n\s+tx failed:\s+2\n", seen["peer"])


def test_a_radio_hears_more_senders_than_the_kernel_has_room_for(seen):
    senders = [frame[6:12] for frame in seen["strangers"][2, 0]]
    assert senders == [mac(stranger) for stranger in range(100, 300)]


def test_delivery_follows_a_car_out_of_range_and_back(seen):
    assert seen["recording"].partial is None
    requests = event_tables(seen["recording"])["requests"].whole()
    # At 25 m/s the car is 100 m from the edge of the relay's range, and turns 100 m beyond it.
    assert outage(requests) == pytest.approx((4, 12), abs=1)
    assert set(requests["hops"].dropna()) == {2}


def test_the_kernel_is_told_the_fate_of_every_frame(seen):
    assert seen["unreported"] == 0


def test_nothing_is_left(seen):
    assert seen["left"] == set()
