"""The traffic's results in reports and sweeps."""

import pytest

import testbed
from testbed.report.sweep_tables import Headings
from testbed.report.traffic import traffic_sections, traffic_tiles
from tests.live.town import drive

TOPOLOGY = """
from mobility import city
from testbed import Scenario

def build(until: float = 20):
    scenario = Scenario(city({town!r}, start=0))
    scenario.each_car(lambda car: car.tag(car.id.partition(".")[0]))
    scenario.stop_car("low.0", at=5, until=until)
    return scenario
"""


def test_a_runs_page_has_the_trips_by_tag(town):
    def setup(scenario):
        scenario.station("low.0").tag("late")
        scenario.stop_car("low.0", at=5, until=35)

    finished = drive(town, setup, {"metrics.start": 50})
    [section] = traffic_sections(finished)
    table = section.blocks[-1].frame.set_index("Metric")
    trips = finished.table("trips")
    counted = len(trips) - (trips["arrival"] < 50).sum()
    assert 1 < counted < len(trips)
    assert table.loc["Cars"].to_dict() == {"All cars": counted, "late": 1, "untagged": counted - 1}
    assert table.loc["Mean time lost (s)", "late"] == pytest.approx(30, abs=5)
    assert traffic_tiles(finished)[0].title == "Travel time"


def test_a_replayed_run_has_no_word_of_them(town):
    replayed = drive(town, None, {"sumo.live": False, "duration": 5})
    assert traffic_sections(replayed) == traffic_tiles(replayed) == []
    assert "trips" not in replayed.summary["tables"]


@pytest.mark.slow
def test_a_sweep_has_them_in_its_table_and_on_its_page(town, tmp_path):
    (file := tmp_path / "stopping.py").write_text(TOPOLOGY.format(town=str(town)))
    results = testbed.sweep(
        topology=file,
        strategies=["flooding"],
        seeds=1,
        settings={"sumo.live": True, "duration": 130},
        vary={"until": [20, 50]},
        keep="none",
        workers=1,
        out=tmp_path / "sweep",
        progress=False,
    )
    lost = results.runs.set_index("until")["time_lost_s[low]"]
    assert lost[50] - lost[20] > 30 / 3 - 1  # one of three cars stands for 30 s longer
    assert Headings([results])("time_lost_s") == "Mean time lost (s)"
    assert "Means of the cars&#39; trips" in (tmp_path / "sweep" / "report.html").read_text()
