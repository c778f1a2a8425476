"""The music player, and producers and consumers of listed names."""

import numpy as np
import pytest
from scipy import stats

from testbed import InputError, Scenario
from tests.harness import run, trace
from topologies._navigo.music import zipf_exponent

# Ten chunks a second.
SONG = {"chunks": 40, "seconds": 4, "buffer": 1, "lead": 0.2, "pipeline": 5}


def radio(*off, car=((0, 100, 0),), **player):
    def build():
        scenario = Scenario(trace(car=list(car)))
        rsu = scenario.add_rsu("rsu", at=(0, 0)).serve("/music")
        if off:
            scenario.switch_off(rsu, *off)
        scenario.station("car").listen("/music", **SONG | player)
        return scenario

    return build


def events(finished):
    rows = finished.table("measures")
    return [key.removeprefix("song_") for key in rows["key"]], rows["time"].to_numpy()


@pytest.mark.parametrize("songs", [100, 10_000])
def test_the_top_12_percent_of_songs_draw_88_percent(songs):
    assert stats.zipfian(zipf_exponent(songs), songs).cdf(0.12 * songs) == pytest.approx(0.88, 1e-5)


def test_songs_are_chosen_by_that_law():
    finished = run(radio(songs=25, chunks=1, seconds=0.1), "flooding", {"duration": 100})
    rows = finished.table("measures")
    chosen = rows["value"][rows["key"] == "song_chosen"]
    assert stats.binomtest(int((chosen < 3).sum()), len(chosen), 0.88).pvalue > 0.001


def test_a_good_link_plays_song_after_song_and_keeps_the_buffer_and_the_pipeline():
    finished = run(radio(songs=10**5, zipf_exponent=0), "flooding", {"duration": 6})
    keys, times = events(finished)
    assert keys == ["chosen", "started", "ended", "chosen", "started"]
    assert times[2] - times[1] == pytest.approx(4)
    song = finished.table("requests")[:40]
    assert [name.rpartition("/")[2] for name in song["name"]] == list(map(str, range(40)))
    # A second of music is ten chunks: chunk k is asked for as chunk k - 10 begins to play.
    assert song["first_sent"][15:].tolist() == pytest.approx(times[1] + np.arange(5, 30) / 10)
    sent, received = (song[column].to_numpy() for column in ("first_sent", "received"))
    assert max(((sent <= time) & (time < received)).sum() for time in sent) == 5


def test_an_outage_shorter_than_the_buffer_is_not_heard():
    finished = run(radio(1.05, 1.55), "flooding", {"duration": 4.5, "app.lifetime": 0.2})
    assert "stalled" not in events(finished)[0]
    assert finished.metrics["isr"] < finished.metrics["delivery_ratio"] == 1


def test_a_longer_one_stalls_when_the_buffer_is_empty_until_the_chunk_comes():
    finished = run(radio(1.05, 2.95), "flooding", {"duration": 5.5, "app.lifetime": 0.1})
    keys, times = events(finished)
    assert keys[:5] == ["chosen", "started", "stalled", "resumed", "ended"]
    # Chunk 21 is asked for at 1.1 s and due at 2.1 s. After the outage, it is asked at 3 s.
    assert times[2:5] - times[1] == pytest.approx([2.1, 3, 4.9], abs=0.02)


def test_with_no_source_only_the_pipeline_is_asked_for_and_not_past_the_duration():
    finished = run(radio(car=[(0, 900, 0)]), "flooding", {"duration": 3.5})
    assert events(finished)[0] == ["chosen"]
    assert finished.table("requests")["attempts"].tolist() == [4] * 5


def test_the_player_pauses_while_its_car_is_off_the_road():
    away = [(0, 100, 0), (1.05, 100, 0), None, (3, 100, 0)]
    finished = run(radio(car=away), "flooding", {"duration": 6.5})
    keys, times = events(finished)
    assert keys[:3] == ["chosen", "started", "ended"]
    assert times[2] - times[1] == pytest.approx(6)
    assert not finished.table("interests")["time"].between(1.05, 3).any()


def test_a_listed_name_is_served_from_its_time_and_others_pass_the_producer_by():
    def build():
        scenario = Scenario()
        scenario.add_car("asks", (0, 0)).request("/t", among=["/t/a", "/t/b", "/t/c"], rate=20)
        scenario.add_car("near", (200, 0)).serve("/t", only={"/t/a": 2})
        scenario.add_car("far", (400, 0)).serve("/t", only={"/t/b": 0})
        return scenario

    finished = run(build, "flooding", {"cache.size": 0, "app.lifetime": 0.04})
    asked = finished.table("requests")
    exists = (asked["name"] == "/t/b") | ((asked["name"] == "/t/a") & (asked["first_sent"] > 2))
    assert asked["satisfied"].tolist() == exists.tolist()
    assert stats.chisquare(asked["name"].value_counts()).pvalue > 0.001


@pytest.mark.parametrize(
    ("act", "message"),
    [
        (lambda car: car.serve("/t", only={"/u/a": 0}), "/u/a is not under /t"),
        (lambda car: car.request("/t", among="/t/a"), "among must be a list"),
        (lambda car: car.listen("/t", pipeline=0), "pipeline"),
        (lambda car: car.listen("/t", volume=11), "volume"),
    ],
)
def test_bad_applications_are_refused(act, message):
    with pytest.raises(InputError, match=message):
        act(Scenario().add_car("car", (0, 0)))
