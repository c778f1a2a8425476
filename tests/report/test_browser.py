"""The pages in headless Chromium."""

import shutil

import numpy as np
import pytest

import testbed
from mobility import Trace
from testbed import Scenario
from testbed.report import replay
from tests.support import ROOT, vndn

# The x of the rightmost pixel in the consumers' colour.
CONSUMER = """() => {
  const canvas = document.getElementById("replay-map");
  const copy = new OffscreenCanvas(canvas.width, canvas.height).getContext("2d");
  copy.drawImage(canvas, 0, 0);
  const pixels = copy.getImageData(0, 0, canvas.width, canvas.height).data;
  let right = -1;
  for (let k = 0; k < pixels.length; k += 4) {
    const x = (k / 4) % canvas.width;
    if (pixels[k] === 0xd5 && pixels[k + 1] === 0x5e) right = Math.max(right, x);
  }
  return right;
}"""


@pytest.mark.parametrize("width", [1366, 360])
@pytest.mark.slow
def test_the_page_fits_and_every_figure_loads(visit, reported, width):
    tab = visit(reported, width)
    tab.evaluate("document.querySelectorAll('details').forEach(each => each.open = true)")
    assert tab.evaluate("document.documentElement.scrollWidth") == width
    widths = tab.evaluate("[...document.images].map(image => image.naturalWidth)")
    assert widths == [3.5 * 96] * 14


def test_the_slider_moves_the_car_to_where_the_trace_has_it(visit, reported):
    tab = visit(reported)
    canvas = tab.locator("#replay-map")
    for time, x in ((1, 350), (5, 550)):
        tab.locator("#replay-time").fill(str(time))
        middle = canvas.bounding_box()["height"] / 2
        canvas.hover(position={"x": tab.evaluate(CONSUMER) - 5, "y": middle})
        assert tab.inner_text("#replay-pointed") == f"<script> at ({x}, 0) m"


def test_play_runs_to_the_end(visit, reported):
    tab = visit(reported)
    tab.select_option("#replay-speed", "20")
    tab.click("#replay-play")
    tab.locator("#replay-clock", has_text="6.00 s").wait_for()
    assert tab.inner_text("#replay-play") == "Play"


def test_a_picked_request_shows_its_journey(visit, reported):
    tab = visit(reported)
    tab.select_option("#replay-filter", "Satisfied")
    tab.select_option("#replay-requests", label="0.75 s · <script> · /a_b%25%24/3 · Satisfied")
    assert tab.locator("#replay-journey td:last-child").all_inner_texts() == [
        "<script> asks",
        "Interest: <script> → =1+1",
        "Interest: =1+1 → </script><!--",
        "Interest: </script><!-- → a_b%$",
        "a_b%$ answers",
        "Data: a_b%$ → </script><!--",
        "Data: </script><!-- → =1+1",
        "Data: =1+1 → <script>",
    ]
    assert tab.inner_text("#replay-clock") == "0.75 s"

    tab.select_option("#replay-filter", "No path")
    tab.select_option("#replay-requests", label="4.75 s · <script> · /a_b%25%24/19 · No path")
    assert tab.inner_text("#replay-clock") == "5.25 s"
    tab.click("text=Interest 1")
    assert tab.inner_text("#replay-clock") == "4.75 s"
    assert "reached 0 other stations" in tab.inner_text("#replay-journey")


def test_a_warning_and_a_credit_stay_text(visit, reported):
    tab = visit(reported)
    assert "<img src=x onerror=alert(1)>" in tab.inner_text("main")
    assert "Map: <b>made up</b>." in tab.inner_text("footer")


def alone():
    scenario = Scenario()
    scenario.add_server("only")
    return scenario


def own_producer():
    scenario = Scenario()
    scenario.add_car("only", at=(5e5, 5e6)).serve("/v").request("/v")
    return scenario


@pytest.mark.slow
@pytest.mark.parametrize(
    ("topology", "settings", "expected"),
    [
        (alone, {}, "Nothing was asked"),
        (own_producer, {}, "All 20 requests were satisfied"),
        ("line", {"spacing": 300}, "20 of 20 requests went unsatisfied"),
        ("line", {"duration": 0.1, "app.lifetime": 0.1, "app.retries": 0}, "1 Data for 1 Interest"),
    ],
)
@pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")
def test_a_run_with_next_to_nothing_has_a_page(visit, tmp_path, topology, settings, expected):
    testbed.run(topology, "flooding", {"duration": 2, **settings}, out=tmp_path)
    text = visit(tmp_path).inner_text("body")
    assert expected in text
    assert not {"nan", "NaN", "None", "undefined"} & set(text.replace("None did", "").split())


@pytest.mark.slow
def test_400_cars_stay_under_10_mb_and_the_page_says_what_it_sampled(visit, tmp_path):
    def build():
        x, y = np.random.default_rng(1).uniform(0, 2000, (2, 800))
        ids, time = tuple(f"car{n}" for n in range(400)), np.tile([0.0, 600.0], 400)
        scenario = Scenario(Trace(ids, np.arange(401) * 2, time, x, y, np.ones(800, dtype=bool)))
        scenario.add_rsu("rsu", at=(1000, 1000)).serve("/v")
        scenario.cars[0].request("/v")
        return scenario

    settings = {"duration": 600, "app.rate": 0.4, "radio.medium": "ideal", "radio.range": 170}
    run = testbed.run(build, "flooding", settings, out=tmp_path)
    assert len(run.table("arrivals")) > replay.MOST_HOPS
    assert (tmp_path / "report.html").stat().st_size < 10e6
    notes = visit(tmp_path).inner_text(".replay .notes")
    for sampled in ("Positions are sampled", "Packets are sampled", "of the 240 requests"):
        assert sampled in notes


@pytest.mark.slow
def test_a_sweeps_page_fits_and_every_figure_loads(visit, tmp_path):
    folder = shutil.copytree(ROOT / "tests/fixtures/sweep-format-1", tmp_path / "sweep")
    assert vndn("report", folder).returncode == 0
    for width in (1366, 360):
        tab = visit(folder, width)
        tab.evaluate("document.querySelectorAll('details').forEach(each => each.open = true)")
        assert tab.evaluate("document.documentElement.scrollWidth") == width
        widths = tab.evaluate("[...document.images].map(image => image.naturalWidth)")
        assert len(widths) >= 3
        assert min(widths) > 0
