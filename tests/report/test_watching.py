"""Watching a request's journey in the replay, by mouse, keys and touch."""

import json
import re

import pytest

import testbed
from testbed import Scenario, Strategy
from testbed.report.page import Page
from testbed.report.replay import replay, side_by_side
from testbed.testing import neighbour
from tests import harness

IDS = [f"vehicle-of-the-fleet-00{number}" for number in range(4)]
SETTINGS = {"duration": 3, "app.lifetime": 0.5, "app.retries": 1, "radio.range": 250}
# Notes where the canvas writes each text, as [left, right, baseline], and what circles it draws.
SPY = """() => {
  const pen = CanvasRenderingContext2D.prototype, { clearRect, fillText, arc } = pen;
  pen.clearRect = function (...all) {
    Object.assign(window, { texts: {}, radii: [] });
    clearRect.apply(this, all);
  };
  pen.arc = function (...all) { radii.push(all[2]); arc.apply(this, all); };
  pen.fillText = function (text, x, y) {
    const half = this.measureText(text).width / 2;
    texts[text] = [x - half, x + half, y];
    fillText.call(this, text, x, y);
  };
  document.getElementById("replay-fit").click();
}"""


class Onward(Strategy):
    """Each station unicasts to the next, in range or not."""

    def after_receive_interest(self, entry, sender):
        self.send_interest(entry, neighbour(self.address + 1))


def broken_chain():
    """The last station is out of range of the third."""
    scenario = Scenario()
    for id, x, radio in zip(IDS, (0, 40, 240, 900), (250, 250, 250, 100), strict=True):
        scenario.add_rsu(id, at=(x, 0), radios=[{"range": radio}])
    scenario.station(IDS[3]).serve("/v")
    scenario.station(IDS[0]).request("/v", rate=1, start=0.5)
    return scenario


@pytest.fixture(scope="module")
def lost():
    return testbed.run(broken_chain, Onward, SETTINGS)


@pytest.fixture
def tab(visit, lost, tmp_path):
    Page("", opening=[replay(lost)]).write(tmp_path)
    opened = visit(tmp_path, has_touch=True)
    opened.evaluate(SPY)
    return opened


def packed(markup):
    return json.loads(re.search(r'id="replay-data">(.*?)</script>', markup)[1])


def spot_of(tab, id):
    """Where a station with no neighbour is, from the name that is written above it."""
    left, right, baseline = tab.evaluate("texts")[id]
    box = tab.locator("#replay-map").bounding_box()
    return box["x"] + 1 + (left + right) / 2, box["y"] + 1 + baseline + 13


def test_the_hop_that_failed_is_that_of_the_lost_frame(lost):
    attempt = packed(replay(lost))["requests"][0]["attempts"][0]
    frame = lost.table("frames").query("outcome != 'sent'").iloc[0]
    assert attempt["failed"] == [[pytest.approx(1000 * (frame["end"] - 0.5), abs=0.01), 2, 3, 0]]


def test_a_broadcast_that_nobody_took_in_has_failed_too():
    run = testbed.run(broken_chain, "flooding", SETTINGS | harness.LOSSLESS)
    assert packed(replay(run))["requests"][0]["attempts"][0]["failed"][0][1:] == [2, -1, 0]


def test_circles_have_each_radios_range_and_no_name_covers_another(tab):
    radii, texts = tab.evaluate("[radii, texts]")
    assert [radius / max(radii) for radius in radii] == pytest.approx([1, 1, 0.4])
    boxes = [texts[id] for id in IDS]
    assert all(left >= 0 for left, _, _ in boxes)
    for number, (left, right, y) in enumerate(boxes):
        assert all(right < a or b < left or abs(y - c) >= 14 for a, b, c in boxes[:number])


def test_the_wheel_zooms_on_the_pointer_and_a_drag_pans(tab):
    x, y = spot_of(tab, IDS[2])
    before = max(tab.evaluate("radii"))
    tab.mouse.move(x, y)
    tab.mouse.wheel(0, -120)
    tab.wait_for_function(f"() => Math.max(...radii) > {1.3 * before}")
    assert spot_of(tab, IDS[2]) == pytest.approx((x, y), abs=1.5)
    tab.mouse.down()
    tab.mouse.move(x + 30, y + 50)
    assert spot_of(tab, IDS[2]) == pytest.approx((x + 30, y + 50), abs=1.5)


def test_keys_and_fingers_pan_and_zoom(tab):
    x, y = spot_of(tab, IDS[2])
    tab.press("#replay-map", "ArrowUp")
    assert spot_of(tab, IDS[2]) == pytest.approx((x, y + 60))
    session = tab.context.new_cdp_session(tab)

    def touch(*moments):
        for kind, places in zip(("Start", "Move", "End"), (*moments, []), strict=True):
            points = [{"x": x + dx, "y": y + dy, "id": k} for k, (dx, dy) in enumerate(places)]
            session.send(
                "Input.dispatchTouchEvent", {"type": f"touch{kind}", "touchPoints": points}
            )

    touch([(0, 60)], [(0, 0)])
    assert spot_of(tab, IDS[2]) == pytest.approx((x, y), abs=1.5)
    before = max(tab.evaluate("radii"))
    touch([(0, -40), (0, 40)], [(0, -80), (0, 80)])
    assert max(tab.evaluate("radii")) == pytest.approx(2 * before, rel=0.02)
    assert spot_of(tab, IDS[2]) == pytest.approx((x, y), abs=2)


def test_play_walks_through_the_chosen_request_and_a_button_keeps_the_focus(tab):
    tab.press("#replay-requests", "ArrowDown")
    assert tab.inner_text("#replay-requests option").startswith("0.50 s · No path · ")
    tab.press("#replay-journey button", "Enter")
    assert tab.evaluate("document.activeElement.textContent") == "Interest 1"
    assert f"{IDS[2]} → {IDS[3]}, which did not take it in" in tab.inner_text(".journey .failed")
    tab.click("#replay-play")
    tab.wait_for_selector(".journey .failed.ahead")
    tab.select_option("#replay-speed", "20")
    tab.locator("#replay-play", has_text="Play").wait_for()
    assert tab.input_value("#replay-requests") == "0"
    assert tab.inner_text(".journey [aria-pressed=true]") == "Interest 2"
    assert tab.locator(".journey .ahead").count() == 0
    tab.press("#replay-map", "Escape")
    assert tab.input_value("#replay-requests") == ""


def test_maps_side_by_side_share_a_clock_and_a_request(visit, tmp_path):
    wide = testbed.run("line", "flooding", {"duration": 3})
    runs = {"one": wide, "other": testbed.run("line", "adaptive", {"duration": 3})}
    Page("", opening=[side_by_side(runs)]).write(tmp_path)
    tab = visit(tmp_path, color_scheme="dark")
    assert tab.evaluate("getComputedStyle(document.body).backgroundColor") == "rgb(16, 20, 27)"
    tab.locator("#replay-time").fill(tab.get_attribute("#replay-time", "max"))
    for text, run in zip(tab.locator(".tally").all_inner_texts(), runs.values(), strict=True):
        requests, frames = run.table("requests"), len(run.table("frames"))
        satisfied = requests["satisfied"].sum()
        assert text == f"{satisfied} of {len(requests)} requests satisfied · {frames:,} frames"
    tab.select_option("#replay-requests", index=2)
    name = wide.table("requests")["name"][2]
    assert [f"{name} came in" in text for text in tab.locator(".journey").all_inner_texts()] == [
        1,
        1,
    ]
