"""A user's script, which `test_attach.py` runs in one guest. It leaves a run for each case."""

import json
import os
import shutil
import signal
import threading
from contextlib import suppress
from pathlib import Path

from mn_wifi.cli import CLI
from mn_wifi.link import ITSLink, wmediumd
from mn_wifi.net import Mininet_wifi
from mn_wifi.wmediumdConnector import interference

from testbed import InputError, attach
from testbed.scenario.plugins import registered

LIGHT = {"app.rate": 2, "app.retries": 0, "app.lifetime": 2}
noted = {}


def line(on_wmediumd, channels=(178, 178, 178)):
    """The ends are out of each other's reach, which is 100 m on either medium."""
    options = {"link": wmediumd, "wmediumd_mode": interference} if on_wmediumd else {}
    net = Mininet_wifi(controller=None, **options)
    nodes = [
        net.addCar("car", position="0,0,0"),
        net.addCar("relay", position="70,0,0"),
        net.addStation("rsu", position="140,0,0", mac="00:00:00:00:00:07"),
    ]
    net.setPropagationModel(model="logDistance", exp=3.5)
    net.configureNodes()
    for node, channel in zip(nodes, channels, strict=True):
        net.addLink(node, intf=f"{node.name}-wlan0", cls=ITSLink, channel=channel)
    net.build()
    return net, LIGHT if on_wmediumd else {**LIGHT, "radio.range": 100}


def processes():
    return {int(path.name) for path in Path("/proc").glob("[0-9]*") if has_a_program(path)}


def has_a_program(process):
    with suppress(OSError):
        return bool((process / "cmdline").read_bytes())


def away_and_back(net, settings, medium):
    with attach(net, "best-route", settings, out=f"away-{medium}") as ndn:
        ndn["rsu"].serve("/video")
        ndn["car"].request("/video", start=0.25)
        ndn.run(4)
        net["relay"].setPosition("70,900,0")
        ndn.run(4)
        net["relay"].setPosition("70,0,0")
        ndn.run(6)


def late_meeting(net, settings, medium):
    """The relay has never heard the others when it arrives."""
    net["relay"].setPosition("70,900,0")
    with attach(net, "flooding", settings) as ndn:
        ndn["rsu"].serve("/video")
        ndn["car"].request("/video", start=2, stop=3)
        ndn.run(0.5)
        net["relay"].setPosition("70,0,0")
        ndn.run(2.5)
    return ndn.result.table("requests")["hops"].tolist()


def every_strategy(net, settings, medium):
    hops = {}
    for strategy in registered("strategy"):
        with attach(net, strategy, settings) as ndn:
            ndn["rsu"].serve("/video")
            ndn["car"].request("/video", start=3, stop=5)
            ndn.run(5)
        hops[strategy] = ndn.result.table("requests")["hops"].tolist()
        print(medium, strategy, hops[strategy])
    return hops


def interrupted(net, settings, medium):
    before = processes()
    with suppress(KeyboardInterrupt), attach(net, "flooding", settings) as ndn:
        ndn["rsu"].serve("/video")
        ndn["car"].request("/video")
        ndn.run(2)
        threading.Timer(0.5, os.kill, (os.getpid(), signal.SIGINT)).start()
        ndn.run(600)
    summary = ndn.result.summary
    return summary["partial"], summary["data_received"], sorted(processes() - before)


def prompt_then_stop(net, settings, medium):
    Path("typed").write_text("car sleep 3; echo $NDNTS_UPLINK > uplink\n")
    with attach(net, "flooding", settings) as ndn:
        ndn["rsu"].serve("/video")
        ndn["car"].request("/video")
        CLI(net, stdin=os.fdopen(os.pipe()[0]), script="typed")
        net.stop()
    summary = ndn.result.summary
    return summary["partial"], summary["data_received"], Path("uplink").read_text()


at_first = processes()
for medium in ("ours", "wmediumd") if shutil.which("wmediumd") else ("ours",):
    net, settings = line(medium == "wmediumd")
    for case in (late_meeting, away_and_back, every_strategy, interrupted, prompt_then_stop):
        noted[f"{case.__name__} {medium}"] = case(net, settings, medium)
    noted[f"left {medium}"] = sorted(processes() - at_first)

net, settings = line(False, channels=(178, 178, 64))  # which needs radar detection
try:
    attach(net, "flooding")
except InputError as error:
    noted["not joined"] = str(error)
Path("noted.json").write_text(json.dumps(noted))
