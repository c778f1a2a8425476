"""The comparison: its fairness, its yardsticks against closed forms, and the command."""

import dataclasses
import math

import numpy as np
import pandas as pd
import pytest

import testbed
from experiments.compare import measures
from experiments.compare.standings import Entry, saturates, shortest_cost, unbeaten
from mobility.maps import open_map
from mobility.streets import Street, StreetMap
from testbed import InputError
from testbed.cli.program import main
from testbed.papers.experiment import Experiment
from testbed.papers.registry import find
from testbed.scenario.planning import make_plan
from testbed.scenario.plugins import registered
from testbed.sweeps.expansion import expand
from tests.harness import run
from tests.support import ROOT, shared
from topologies._houses import houses

MINE = '''
from testbed import Strategy


class Mine(Strategy):
    """Never relays."""

    uses_oracle = "for nothing at all"

    def after_receive_interest(self, entry, sender):
        if sender.is_local:
            self.send_interest(entry)
'''


def test_a_line_has_the_frames_and_the_airtime_of_its_closed_form():
    found = measures.against_shortest_paths(run("line", "flooding", {"nodes": 4, "duration": 10}))
    assert (found["connected"], found["radios"]) == (1, 1)
    assert found["shortest_frames"] == found["frames"] == 100 * 3 * 2
    # At 6 Mbit/s a Data of about 1,140 bytes is on the air for 1.57 ms, and an Interest for 0.13.
    assert found["needed_airtime"] == pytest.approx(10 * 3 * 1.7e-3, rel=0.03)
    # A middle station hears five of a request's six frames, or all but one Interest.
    assert 0.66 < found["channel_load"] / found["needed_airtime"] <= 1.02


def test_the_digest_tells_seeds_and_loads_apart_and_not_strategies():
    def digest(strategy="flooding", seed=1, **more):
        settings = {"cars": 8, "consumers": 2, "duration": 2, "app.names": "zipf", **more}
        return measures.workload_digest(run("waypoint", strategy, settings, seed))

    assert digest() == digest("adaptive") == digest("host-ip")
    assert len({digest(), digest(seed=2), digest(max_speed=30), digest(consumers=3)}) == 4


def entry(label, received, frames, **columns):
    runs = pd.DataFrame({"seed": [1, 2], "data_received": received, "frames": frames, **columns})
    return Entry(label, runs.assign(delivery_ratio=runs["data_received"] / 100))


def test_the_unbeaten_are_those_that_none_matches_on_both_and_betters_on_one():
    entries = [
        entry("best", 90, 900),
        entry("its twin", 90, 900),
        entry("as good but dearer", 90, 1000),
        entry("cheap", 50, 100),
        entry("worse on both", 40, 100),
        entry("silent", 0, 0),
    ]
    assert unbeaten(entries) == ["best", "its twin", "cheap"]


def test_a_seed_in_which_nothing_arrives_still_costs():
    assert entry("a", [0, 100], [500, 500]).cost.mean == 10


@pytest.mark.parametrize(("airtime", "expected"), [(0.49, False), (0.51, True)])
def test_a_scenario_saturates_above_half_of_the_airtime(airtime, expected):
    road = {"shortest_frames": 300, "needed_airtime": airtime, "connected": 0.5, "requests": 100}
    assert saturates([entry("a", 1, 1, **road)]) == expected
    assert shortest_cost([entry("a", 1, 1, **road)]).mean == 6


@pytest.mark.parametrize(
    ("scale", "sweep"), [("quick", "roads"), ("paper", "roads"), ("paper", "retransmitting")]
)
def test_every_registered_strategy_takes_part_with_one_radio(scale, sweep):
    roads = Experiment(find("compare"), scale).sweeps({})[0][sweep]
    assert [choice.label for choice in roads.strategies] == [
        name for name in registered("strategy") if name != "cellular-fallback"
    ]
    assert [choice.label for choice in roads.strategies if choice.settings] == ["ncc"]
    assert roads.settings["radio.count"] == 1
    assert len(roads.axes["scenario"]) == 8


def test_a_request_has_as_long_whether_or_not_its_consumer_retransmits():
    sweeps = Experiment(find("compare"), "paper").sweeps({})[0]
    once, again = (sweeps[name].settings for name in ("roads", "retransmitting"))
    assert again["app.retries"] * again["app.timeout"] + again["app.lifetime"] == 4
    assert (once["app.retries"], once.get("app.lifetime", 4)) == (0, 4)


def test_a_map_adds_a_city_with_its_own_buildings():
    folder = shared("data/maps/luxembourg")
    files = {"map": folder / "centre.net.xml.gz", "buildings": folder / "centre.poly.xml.gz"}
    compare = Experiment(find("compare"), "quick")
    cells = expand(compare.sweeps({key: str(file) for key, file in files.items()})[0]["roads"])
    assert len({cell.point["scenario"] for cell in cells}) == 9
    outlines = make_plan(cells[-1].request).street_map.buildings
    assert outlines == open_map(*files.values()).street_map.buildings != ()
    with pytest.raises(InputError, match="--buildings needs --map"):
        compare.sweeps({"buildings": str(files["buildings"])})


def test_houses_face_the_streets_and_keep_off_them():
    turn = np.exp(0.5j)
    lines = [(0, 300), (300, 300 + 300j), (150j, 300 + 150j), (0, 300j)]
    shapes = [tuple(((z * turn).real, (z * turn).imag) for z in line) for line in lines]
    streets = tuple(Street(str(n), "a", "b", 1, 14, shape) for n, shape in enumerate(shapes))
    rings = np.array(houses(StreetMap(streets=streets))) @ [1, 1j] / turn
    assert len(rings) > 50
    assert np.allclose(rings[:, 1] - rings[:, 0], 20, atol=0.05)
    assert np.abs(rings.imag - 150).min() > 5.9
    assert np.abs(rings.mean(axis=1).imag - 150).min() > 15.9


@pytest.mark.parametrize(
    "settings", [{"consumers": 9}, {"warm_up": 5}, {"producer": "car", "consumers": 6}]
)
def test_a_road_on_which_nobody_could_ask_is_refused(settings):
    with pytest.raises(InputError, match=next(iter(settings))):
        testbed.run("common-road", "flooding", {"cars": 6, "duration": 5, "warm_up": 1, **settings})


def test_a_moving_producer_is_a_car_that_asks_for_nothing():
    finished = run("common-road", "flooding", {"cars": 6, "duration": 7, "producer": "car"})
    assert set(finished.table("stations")["role"]) == {"car"}
    kinds = finished.table("applications").set_index("station")["kind"]
    assert kinds.index.is_unique
    assert sorted(kinds) == ["consumer"] * 5 + ["producer"]


@pytest.mark.slow
def test_one_file_and_one_command_put_a_strategy_in_the_tables(tmp_path, monkeypatch):
    whole = Experiment.sweeps

    def shrunk(experiment, options):
        sweeps, notes = whole(experiment, options)
        for name, scenarios in (("roads", slice(1, 4, 2)), ("retransmitting", slice(1))):
            sweep = sweeps[name]
            kept = [s for s in sweep.strategies if s.label in ("adaptive", "host-ip", "mine.py")]
            axes = {"scenario": sweep.axes["scenario"][scenarios]}
            sweeps[name] = dataclasses.replace(sweep, seeds=(1, 2), strategies=kept, axes=axes)
        return sweeps, notes

    (tmp_path / "mine.py").write_text(MINE)
    out = tmp_path / "out"
    monkeypatch.setattr(Experiment, "sweeps", shrunk)
    options = [f"--strategy={tmp_path / 'mine.py'}", "--workers=1", f"--out={out}"]
    monkeypatch.setattr("sys.argv", ["vndn", "compare", *options])
    main()
    runs = pd.read_csv(out / "runs.csv")
    assert list(runs["status"]) == ["ok"] * 18
    again = runs.query("sweep == 'retransmitting' and strategy == 'mine.py'")
    assert (again["interests_sent"] > again["requests"]).all()
    shown = pd.read_csv(out / "tables" / "sparse-grid-retransmitting.csv").set_index("strategy")
    assert shown["delivery_ratio"]["mine.py"] == pytest.approx(again["delivery_ratio"].mean())
    assert pd.read_csv(out / "claims.csv")["verdict"][0] == "holds"
    table = pd.read_csv(out / "tables" / "dense-grid.csv", keep_default_na=False)
    assert dict(table[["strategy", "marks"]].values) == {
        "adaptive": "",
        "host-ip": "†",
        "mine.py": "*",
    }
    assert table["strategy"].iloc[-1] == "mine.py"
    own = runs.query("strategy == 'adaptive' and scenario == 'dense grid'")
    sent = own[["frames_interest", "frames_data", "frames_control"]].sum(axis=None)
    shown = float(table.set_index("strategy")["frames_per_satisfied"]["adaptive"])
    assert math.isclose(shown, np.sum(sent) / own["data_received"].sum())
    assert "mine.py*" in (out / "figures" / "delivery-and-cost.svg").read_text()


def test_the_page_shows_the_committed_results():
    page = (ROOT / "docs" / "which-strategy.md").read_text().replace("\\*", "*")
    rows = pd.read_csv(ROOT / "results" / "compare" / "tables" / "overview.csv").to_numpy()
    assert len(rows) >= 20
    assert [row[0] for row in rows if f"| {' | '.join(row)} |" not in page] == []
