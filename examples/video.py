"""Adaptive video across roadside units: how far apart may they stand?

A car drives along a road at 20 m/s, and plays a video from a server behind the units.
Run it with `python video.py`; it draws video.png.
"""

from pathlib import Path
from tempfile import TemporaryDirectory

from matplotlib import pyplot

import testbed
from mobility import replay
from testbed import Scenario, Video

SECONDS, SPEED = 80, 20
SPACINGS = (400, 650, 800)


def road(trace: Path, spacing: float = 400) -> Scenario:
    """Units along the road, each wired to the server."""
    scenario = Scenario(replay(trace))
    scenario.station("car").install(Video, bitrates=(200, 500, 1000, 2000), buffer=12)
    server = scenario.add_server("server").serve("/video", payload=1300)
    for number in range(round(SECONDS * SPEED / spacing) + 1):
        unit = scenario.add_rsu(f"unit{number}", at=(number * spacing, 10))
        scenario.wire(unit, server, megabits=10, delay=0.005)
    return scenario


figure, axes = pyplot.subplots(
    len(SPACINGS), sharex=True, sharey=True, figsize=(7, 6), layout="constrained"
)
stalled = {}
with TemporaryDirectory() as folder:
    trace = Path(folder, "car.csv")
    trace.write_text(f"id,time,x,y\ncar,0,0,0\ncar,100,{100 * SPEED},0\n")
    for spacing, plot in zip(SPACINGS, axes, strict=True):
        settings = {"trace": trace, "spacing": spacing, "duration": SECONDS}
        measures = testbed.run(road, "best-route", settings).table("measures")
        mean = measures.groupby("key")["value"].mean()
        stalled[spacing] = mean["video_stalled_s"]

        segments = measures[measures["key"] == "video_segment_kbps"]
        plot.plot(segments["time"], segments["value"], "o", label="a segment arrives")
        stalls = measures[measures["key"] == "video_stall_s"]
        ends = stalls["time"].clip(upper=SECONDS)
        spans = list(zip(ends - stalls["value"], stalls["value"], strict=True))
        plot.broken_barh(spans, (0, 2200), color="tab:red", alpha=0.25, label="the video stalls")
        title = (
            f"Units {spacing} m apart: {mean['video_quality_kbps']:,.0f} kbit/s on average, "
            f"stalled for {stalled[spacing]:.1f} s"
        )
        plot.set(title=title, ylabel="Bit rate (kbit/s)", xlim=(0, SECONDS), ylim=(0, 2200))
        print(title)

axes[-1].set_xlabel("Time (s)")
figure.legend(*axes[-1].get_legend_handles_labels(), loc="outside lower center", ncols=2)
figure.savefig("video.png", dpi=150)
# The radio reaches 250 m. A gap of 300 m takes 15 s to cross, and the buffer holds 12 s.
assert stalled[400] == 0 < stalled[800]
