"""The download and the video player, against what a wire of known speed allows."""

import pytest

from testbed import Download, Scenario, Video
from tests.harness import run, trace

PAYLOAD = 1400


def dumbbell(*clients, megabits=5, delay=0.01, queue=20, off=None):
    def build():
        scenario = Scenario()
        near, far = scenario.add_server("near"), scenario.add_server("far")
        scenario.wire(near, far, megabits=megabits, delay=delay, queue=queue)
        for number, (application, settings) in enumerate(clients):
            client = scenario.add_server(f"client{number}")
            client.install(application, prefix=f"/{number}", **settings)
            scenario.wire(client, near)
            server = scenario.add_server(f"server{number}").serve(f"/{number}", payload=PAYLOAD)
            scenario.wire(far, server)
        if off:
            scenario.switch_off("far", *off)
        return scenario

    return build


def measured(build, duration, **settings):
    finished = run(build, "best-route", {"duration": duration, **settings})
    return finished, finished.table("measures").groupby("key")["value"].agg(list)


def load(finished, duration):
    """The bottleneck's share of time spent on Data that was of use, headers and all."""
    wired = finished.table("wired").query("link == 0 and kind == 'data'")
    requests = finished.table("requests")
    arrived = requests["first_sent"] + requests["latency_ms"] / 1000 <= duration
    return requests["name"][arrived].nunique() * 8 * (wired["size"].mean() + 38) / 5e6 / duration


@pytest.mark.parametrize(("delay", "queue"), [(0.01, 20), (0.002, 8), (0.04, 40), (0.01, None)])
def test_a_download_fills_a_bottleneck(delay, queue):
    finished, found = measured(dumbbell((Download, {}), delay=delay, queue=queue), 15)
    assert 0.9 < load(finished, 15) <= 1
    # Headers take 7% of the wire.
    assert found["download_goodput_mbps"][0] == pytest.approx(5 * 0.93 * load(finished, 15), 0.01)
    assert finished.metrics["interests_sent"] < 1.15 * len(finished.table("requests"))


@pytest.mark.parametrize("late", [0, 1.3])
def test_two_downloads_share_it_fairly(late):
    finished, found = measured(dumbbell((Download, {}), (Download, {"begin": late})), 30)
    one, other = found["download_goodput_mbps"]
    assert (one + other) ** 2 / (2 * (one**2 + other**2)) > 0.98  # Jain's index
    assert load(finished, 30) > 0.9


def test_a_file_is_fetched_once_whole_and_survives_an_outage():
    size = 500 * PAYLOAD + 1
    finished, found = measured(dumbbell((Download, {"size": size}), off=(0.5, 3)), 10)
    requests = finished.table("requests")
    assert sorted(requests["name"][requests["satisfied"]]) == sorted(f"/0/{n}" for n in range(501))
    assert (found["download_bytes"], found["download_completed"]) == ([size], [1])
    last = (requests["first_sent"] + requests["latency_ms"] / 1000).max()
    assert found["download_completion_s"] == pytest.approx([last])
    assert 2.5 + 8 * size / 5e6 < last < 7


def test_an_unfinished_download_has_no_completion_time():
    _, found = measured(dumbbell((Download, {"size": 10**9})), 1)
    assert (found["download_completed"], "download_completion_s" in found) == ([0], False)


@pytest.mark.parametrize(("megabits", "rate"), [(0.5, 250), (1.6, 1000), (3.2, 2000)])
def test_video_settles_at_the_highest_rate_that_fits(megabits, rate):
    _, found = measured(dumbbell((Video, {"buffer": 8}), megabits=megabits), 20)
    assert set(found["video_segment_kbps"][-4:]) == {rate}
    assert (found["video_stalls"], max(found["video_buffer_s"]) <= 8) == ([0], True)


def test_video_on_a_wire_of_half_its_rate_plays_half_the_time():
    _, found = measured(dumbbell((Video, {"bitrates": [930], "segment": 1}), megabits=0.5), 41)
    # With headers a segment takes a little over 2 s, so 19 of them have played by the end.
    assert found["video_played_share"] == pytest.approx([19 / 41])
    waited = found["video_startup_s"][0] + found["video_stalled_s"][0]
    assert waited == pytest.approx(41 * (1 - found["video_played_share"][0]))
    assert found["video_stalls"][0] == 19
    assert found["video_quality_kbps"] == pytest.approx([930])


@pytest.mark.parametrize(("settings", "leaves"), [({"length": 3}, 99), ({"buffer": 2.5}, 3)])
def test_time_after_the_video_has_ended_or_the_car_has_left_is_no_stall(settings, leaves):
    def build():
        scenario = Scenario(trace(car=[(0, 0, 0), (leaves, 0, 0), None]))
        scenario.station("car").install(Video, bitrates=[100], **settings)
        scenario.add_rsu("rsu", (50, 0)).serve("/video")
        return scenario

    _, found = measured(build, 10)
    assert found["video_stalled_s"] == [0]
    assert found["video_played_share"][0] > 0.95
