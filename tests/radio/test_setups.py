"""Radios as papers state them, and radios that differ. Expected values are closed forms."""

import math
from statistics import NormalDist

import pytest

import testbed
from testbed import Beacons, InputError, Scenario, Strategy

WAVELENGTH = 299_792_458 / 5.9e9
NOISE_DBM = 10 * math.log10(1.380649e-23 * 290 * 1e7 * 1e3)  # in 10 MHz, before the noise figure
QUICK = {"duration": 1, "app.lifetime": 0.2, "app.retries": 0}


def free_space_db(metres):
    return 20 * math.log10(4 * math.pi * metres / WAVELENGTH)


def heard(distances, settings, sender=None, receiver=None, hertz=20):
    """The share of one station's beacons that a station at each distance decodes."""

    def build():
        scenario = Scenario()
        scenario.add_rsu("sender", at=(0, 0), radios=[sender or {}]).install(Beacons, hertz=hertz)
        for number, metres in enumerate(distances):
            scenario.add_car(f"car{number}", at=(metres, 0), radios=[receiver or {}])
        return scenario

    run = testbed.run(build, "flooding", QUICK | settings)
    counts = run.table("beacons")["station"].value_counts()
    return [counts.get(1 + n, 0) / len(run.table("frames")) for n in range(len(distances))]


def around(metres):
    return [0.995 * metres, 1.005 * metres]


def asking(metres, settings=None, car=1, rsu=1):
    def build():
        scenario = Scenario()
        scenario.add_rsu("rsu", at=(0, 0), radios=rsu).serve("/video")
        scenario.add_car("car", at=(metres, 0), radios=car).request("/video")
        return scenario

    return testbed.run(build, "best-route", QUICK | (settings or {}))


@pytest.mark.parametrize("medium", ["dcf", "ideal"])
def test_a_power_and_a_sensitivity_give_the_range_of_the_link_budget(medium):
    edge = WAVELENGTH / (4 * math.pi) * 10 ** ((10 + 88) / 20)
    settings = {"radio.power": 10, "radio.sensitivity": -88, "radio.medium": medium}
    assert heard(around(edge), settings) == [1, 0]
    run = asking(0.99 * edge, settings | {"radio.range": 100})
    assert run.radio_range == pytest.approx(edge)
    assert run.metrics["path_share"] == run.metrics["isr"] == 1
    assert run.summary["warnings"] == ["radio.range has no effect: radio.power is given."]


def test_two_ray_takes_both_antennas_heights():
    edge = (10 ** ((20 + 82) / 10) * 0.5**2 * 3**2) ** 0.25
    own = {"sender": {"antenna_height": 3}, "receiver": {"antenna_height": 0.5}}
    assert heard(around(edge), {"radio.power": 20}, **own) == [1, 0]


@pytest.mark.parametrize(
    ("metres", "decibels"),
    [(50, 20 * math.log10(50 * 5.9 / 5) + 46.4), (300, 40 * math.log10(300) + 7.56 + 2.081)],
)
def test_winner_is_free_space_nearby_and_a_fourth_power_beyond(metres, decibels):
    settings = {"radio.channel": "winner", "radio.power": decibels - 82}
    assert heard(around(metres), settings) == [1, 0]


def test_shadowing_is_log_normal():
    distances = [125, 250, 500]
    shares = heard(distances, {"radio.shadowing": 6, "radio.channel": "friis"}, hertz=1000)
    margins = [free_space_db(250) - free_space_db(metres) for metres in distances]
    assert shares == pytest.approx([NormalDist(0, 6).cdf(db) for db in margins], abs=0.05)


@pytest.mark.parametrize(
    "text",
    [
        "sinr_db,error_rate\n0,1\n10,0.2\n20,0\n",
        "\ufeffError_Rate;SINR_dB\r\n0;20\r\n0,2;10\r\n1;0",
    ],
)
def test_an_error_curve_is_read_at_the_sinr_over_the_noise_figure(tmp_path, text):
    (file := tmp_path / "curve.csv").write_text(text)
    power = NOISE_DBM + 12 + 15 + free_space_db(100)  # 15 dB at 100 m, 9 at 200 m, and 3 at 400 m
    settings = {"radio.error_curve": file, "radio.power": power, "radio.noise_figure": 12}
    shares = heard([100, 200, 400], settings | {"radio.sensitivity": -110}, hertz=1000)
    assert shares == pytest.approx([0.9, 0.72, 0.24], abs=0.045)


@pytest.mark.parametrize(
    ("key", "name", "text", "words"),
    [
        ("error_curve", "a.csv", "snr,per\n1,0\n", "needs the columns"),
        ("error_curve", "a.csv", "sinr_db,error_rate\n", "no points"),
        ("error_curve", "a.csv", "sinr_db,error_rate\n1,1\n\n5,40\n", "line 4: error_rate must"),
        ("error_curve", "a.csv", "sinr_db,error_rate\n1,nan\n", "line 2: 'nan' is not a number"),
        ("channel", "a.py", "x = 1\n", "define path_loss"),
        ("channel", "a.py", "def path_loss(d):\n    return 1 / 0\n", "line 2: ZeroDivisionError"),
        ("channel", "a.py", "def path_loss(d):\n    return -d\n", "0 dB or more"),
        ("channel", "a.py", "def path_loss(d):\n    return d * 1e9\n", "no signal gets as far"),
    ],
)
def test_a_bad_file_is_refused(tmp_path, key, name, text, words):
    (file := tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=words):
        asking(10, {f"radio.{key}": file})


def test_a_users_file_is_the_path_loss_also_for_the_paths(tmp_path):
    (file := tmp_path / "loss.py").write_text("def path_loss(metres):\n    return 60 + metres / 10")
    settings = {"radio.channel": file, "radio.power": 18}  # which leaves 100 dB, for 400 m
    assert heard(around(400), settings) == [1, 0]
    assert [asking(metres, settings).metrics["path_share"] for metres in around(400)] == [1, 0]


@pytest.mark.parametrize("medium", ["dcf", "ideal"])
def test_a_path_needs_its_links_both_ways(medium):
    settings, strong = {"radio.medium": medium}, [{"range": 500}]
    assert heard([500, 501], settings, sender=strong[0]) == [1, 0]
    for one_way in (asking(400, settings, rsu=strong), asking(400, settings, car=strong)):
        assert one_way.metrics["path_share"] == one_way.metrics["isr"] == 0
    # 6 dB more sensitivity doubles the range in free space.
    both_ways = asking(400, settings, rsu=[{"range": 500, "sensitivity": -88}])
    assert both_ways.metrics["path_share"] == both_ways.metrics["isr"] == 1


class Unicasts(Strategy):
    def after_receive_interest(self, entry, sender):
        self.send_interest(entry)


@pytest.mark.parametrize("medium", ["dcf", "ideal"])
def test_radios_hear_each_other_by_channel_and_not_by_number(medium):
    def build():
        scenario = Scenario()
        scenario.add_rsu("rsu", at=(0, 0), radios=[{}, {"channel_number": 5}]).serve("/video")
        scenario.add_car("on", at=(9, 0), radios=[{"channel_number": 5}]).request("/video/a")
        scenario.add_car("off", at=(0, 9), radios=[{"channel_number": 1}]).request("/video/b")
        return scenario

    run = testbed.run(build, Unicasts, QUICK | {"radio.medium": medium})
    by_car = run.table("requests").groupby("station")[["satisfied", "had_path"]].mean()
    assert by_car.to_numpy().tolist() == [[1, 1], [0, 0]]
    data = run.table("frames").query("kind == 'data'")
    assert (set(data["link"]), set(data["tries"]), set(data["outcome"])) == ({1}, {1}, {"sent"})


def test_two_radios_of_a_station_on_one_channel_sense_each_other():
    run = asking(100, rsu=[{}, {"channel_number": 0, "range": 10}])
    loads = run.table("loads").groupby(["station", "radio"])["busy"].sum()
    assert run.metrics["isr"] == 1
    assert loads[0, 1] == pytest.approx(loads[0, 0], rel=0.02)


@pytest.mark.parametrize(
    ("radios", "words"),
    [
        ([{"rnage": 1}], "radio 0 of station 'car'.*range"),
        ([{}, {"power": "loud"}], "radio 1 of station 'car': power must be"),
        ([{"access": "edca"}], "for the whole run"),
        ([{"channel": "corner"}], "for all radios"),
        ([500], "dictionaries"),
    ],
)
def test_a_bad_radio_is_refused(radios, words):
    with pytest.raises(InputError, match=words):
        asking(10, car=radios)


def test_an_absurd_height_is_refused_for_winner():
    with pytest.raises(InputError, match=r"above 0\.5 m"):
        asking(10, {"radio.channel": "winner"}, car=[{"antenna_height": 0.3}])
