"""A user's script, which `test_attach.py` runs in one guest. It leaves a run for each case."""

import json
import os
import shutil
import signal
import threading
from contextlib import suppress
from pathlib import Path

from mininet.nodelib import LinuxBridge
from mn_wifi.cli import CLI
from mn_wifi.link import ITSLink, wmediumd
from mn_wifi.net import Mininet_wifi
from mn_wifi.wmediumdConnector import interference

from testbed import InputError, Strategy, attach

LIGHT = {"app.rate": 2, "app.retries": 0, "app.lifetime": 2}


class DownTheLine(Strategy):
    """Unicasts each Interest to the next station, and notes each unicast that fails."""

    def after_receive_interest(self, entry, sender):
        self.send_interest(entry, self.radios[0]._replace(address=self.address + 1))

    def after_link_failure(self, neighbour, packet):
        self.measure("failed", neighbour.address)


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
    with attach(net, DownTheLine, settings, out=f"away-{medium}") as ndn:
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
    return hops_or_causes(ndn.result)


def every_strategy(net, settings, medium):
    fates = {}
    for strategy, own in json.loads(Path("strategies.json").read_text()).items():
        with attach(net, strategy, settings | own) as ndn:
            ndn["rsu"].serve("/video")
            ndn["car"].request("/video", start=3, stop=5)
            ndn.run(5)
        fates[strategy] = hops_or_causes(ndn.result)
        print(medium, strategy, fates[strategy])
    return fates


def hops_or_causes(run):
    requests = run.table("requests")
    pairs = zip(requests["hops"], requests["cause"], strict=True)
    return [int(hops) if hops >= 0 else cause for hops, cause in pairs]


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


def raising(net, settings, medium):
    before = processes()
    with suppress(ZeroDivisionError), attach(net, "flooding", settings) as ndn:
        ndn["rsu"].serve("/video")
        ndn["car"].request("/video")
        ndn.run(2.5)
        raise ZeroDivisionError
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


def wired():
    """One server is at the end of a slow cable, and another behind a switch."""
    net = Mininet_wifi(controller=None, switch=LinuxBridge)
    car, rsu = net.addCar("car", position="0,0,0"), net.addStation("rsu", position="70,0,0")
    far, near = net.addHost("far"), net.addHost("near")
    switch = net.addSwitch("s1") if shutil.which("brctl") else None
    net.configureNodes()
    for node in (car, rsu):
        net.addLink(node, intf=f"{node.name}-wlan0", cls=ITSLink, channel=178)
    net.addLink(rsu, far, bw=10, delay="300ms")
    for ends in [(rsu, switch), (switch, near)] if switch else [(rsu, near)]:
        net.addLink(*ends)
    net.start()
    with attach(net, "best-route", LIGHT, out="wired") as ndn:
        for server, start in ((far, 0.25), (near, 0.5)):
            ndn[server].serve(f"/{server.name}")
            ndn[car].request(f"/{server.name}", start=start)
        ndn.run(4)
    net.stop()


def not_joined():
    net, _ = line(False, channels=(178, 178, 64))  # which needs radar detection
    try:
        attach(net, "flooding")
    except InputError as error:
        return str(error)
    finally:
        net.stop()


CASES = (late_meeting, away_and_back, every_strategy, interrupted, raising, prompt_then_stop)

if __name__ == "__main__":
    noted, at_first = {}, processes()
    for medium in ("ours", "wmediumd") if shutil.which("wmediumd") else ("ours",):
        net, settings = line(medium == "wmediumd")
        for case in CASES:
            noted[f"{case.__name__} {medium}"] = case(net, settings, medium)
        noted[f"left {medium}"] = sorted(processes() - at_first)
    wired()
    noted["not joined"] = not_joined()
    Path("noted.json").write_text(json.dumps(noted))
