"""The live view of an emulated run, in headless Chromium."""

import json
import re
import subprocess
from http.client import HTTPConnection

import pytest

from testbed import attach, open_run
from tests.emulation.stand_in import Net, Node, use_taps
from tests.support import VNDN, need_root, wait_for

pytestmark = pytest.mark.realtime

# The x and y of a pixel that has nearly this colour, if there is one.
FIND = """([red, green, blue]) => {
  const { width, height } = document.getElementById("live-map");
  const copy = new OffscreenCanvas(width, height).getContext("2d");
  copy.drawImage(document.getElementById("live-map"), 0, 0);
  const pixels = copy.getImageData(0, 0, width, height).data;
  for (let k = 0; k < pixels.length; k += 4) {
    const apart = [red, green, blue].map((value, n) => Math.abs(pixels[k + n] - value));
    if (Math.max(...apart) < 6 && pixels[k + 3] > 60) return [(k / 4) % width, k / 4 / width];
  }
}"""
CONSUMER, INTEREST = [0xD5, 0x5E, 0], [0xE6, 0x9F, 0]


@pytest.mark.slow
def test_the_page_follows_a_run_and_ends_at_its_figures(browser, tmp_path):
    need_root()
    brief = ["duration=3", "speed=1", "app.lifetime=0.3", "app.retries=1", "metrics.start=0.5"]
    command = [VNDN, "run", "--topology", "drive-by", "--strategy", "flooding", "--no-report"]
    command += ["--backend", "netns", "--shell", "--watch", "--out", tmp_path]
    command += [word for setting in brief for word in ("--set", setting)]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    faults = []
    with subprocess.Popen(command, text=True, **pipes) as run, browser.new_page() as tab:
        tab.set_default_timeout(120_000)
        tab.on("pageerror", lambda error: faults.append(error))
        tab.goto(run.stderr.readline().removeprefix("Live view: ").strip())
        tab.locator("#live-map").wait_for()
        # By then the scenario may be over, so the packet that is looked for is sent by hand.
        for number in range(1000):
            print(f"fetch car /video/hand/{number}\nsh sleep 0.1", file=run.stdin, flush=True)
            tab.wait_for_timeout(150)
            if tab.evaluate(FIND, INTEREST):
                break
        else:
            pytest.fail("no Interest was drawn")
        print("move car 100 900\nfetch car /video/lost 0.1", file=run.stdin, flush=True)

        def pointed():
            x, y = tab.evaluate(FIND, CONSUMER) or (0, 0)
            tab.locator("#live-map").hover(position={"x": x, "y": y + 5})
            return tab.inner_text("#live-pointed")

        wait_for(lambda: pointed() == "car at (100, 900) m")
        assert "car moved to (100, 900)" in tab.inner_text("#live-changes")
        run.communicate()
        tab.locator("#live-state", has_text="The run has ended").wait_for()
        shown = {key: tab.inner_text(f"#live-{key}") for key in ("isr", "latency_ms", "jitter_ms")}
    stored = open_run(tmp_path).metrics
    assert stored["isr"] < 1
    assert shown == {key: f"{stored[key]:.{3 if key == 'isr' else 2}f}" for key in shown}
    assert (run.returncode, faults) == (0, [])


@pytest.mark.slow
def test_a_script_is_watched_on_loopback_until_its_block_ends(monkeypatch, capsys):
    need_root()
    use_taps(monkeypatch.setattr)
    net = Net([Node("car", "0,0,0")], [Node("rsu", "100,0,0")])

    def get(path, **headers):
        line = HTTPConnection("127.0.0.1", port)
        try:
            line.request("GET", path, headers=headers)
            return (answer := line.getresponse()).status, answer.read()
        finally:
            line.close()

    def news():
        found = json.loads(get("/now.json")[1])
        return found if found.get("hops") and found["places"][-1][1][0] == [5, 6] else None

    try:
        with attach(net, "flooding", {"app.lifetime": 0.2, "app.retries": 0}, watch=True) as ndn:
            port = int(re.search(r"http://127.0.0.1:(\d+)/", capsys.readouterr().err)[1])
            ndn["rsu"].serve("/video")
            ndn["car"].request("/video", start=0.05)
            ndn.run(0.1)
            net.cars[0].position = "5,6,0"
            assert wait_for(news)["hops"][:6] == [0, 1, 0, 1, 0, 1]  # an Interest out, Data back
            assert get("/0/summary.json")[0] == 404
            assert get("/now.json", Host="example.org")[0] == 403
    finally:
        net.stop()
    with pytest.raises(ConnectionRefusedError):
        get("/")
