"""A user's script, which `test_prompt.py` runs in a guest. It types at its own `CLI(net)`."""

import os
import shutil
from pathlib import Path

from mn_wifi.cli import CLI
from mn_wifi.link import ITSLink, wmediumd
from mn_wifi.net import Mininet_wifi
from mn_wifi.replaying import ReplayingMobility
from mn_wifi.wmediumdConnector import interference

from testbed import attach

TYPED = """
fetch car /video/first
stop
sh sleep 2
start
sh sleep 1
link relay rsu down
fetch car /video/cut 1
link relay rsu up
relay ip link set relay-wlan0 down
fetch car /video/off 1
relay ip link set relay-wlan0 up
fetch car /video/on
py car.setPosition('0,900,0')
fetch car /video/away 1
move car back
strategy all remif
fetch car /video/last
py relay.setRange(500)
py net.setPropagationModel(model='friis')
pingall
neighbours relay
"""

for medium in ("ours", "wmediumd") if shutil.which("wmediumd") else ("ours",):
    options = {"link": wmediumd, "wmediumd_mode": interference} if medium == "wmediumd" else {}
    net = Mininet_wifi(controller=None, **options)
    car = net.addCar("car", position="0,0,0")
    net.addCar("relay", position="70,0,0")
    net.addStation("rsu", position="140,0,0")
    net.setPropagationModel(model="logDistance", exp=3.5)
    net.configureNodes()
    for number, node in enumerate(net.cars + net.stations):
        link = {"intf": f"{node.name}-wlan0", "ip": f"10.0.0.{number + 1}/8"}
        net.addLink(node, cls=ITSLink, channel=178, **link)
    net.build()
    car.time = [step / 4 for step in range(800)]
    car.p = [(0.0, time / 10, 0.0) for time in car.time]  # at 0.1 m/s, it stays in range

    Path("typed").write_text(TYPED)
    settings = {"app.lifetime": 1, "app.retries": 0} | ({} if options else {"radio.range": 100})
    with attach(net, "flooding", settings, out=medium) as ndn:
        ndn["rsu"].serve("/video")
        ndn.run(0)
        ReplayingMobility(net, [car])
        CLI(net, stdin=os.fdopen(os.pipe()[0]), script="typed")
    net.stop()
