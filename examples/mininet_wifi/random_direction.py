"""Four cars roam by one of Mininet-WiFi's mobility models, and fetch from a wired server.

Run it with: ./inv script examples/mininet_wifi/random_direction.py --guest
"""

from mn_wifi.link import ITSLink
from mn_wifi.net import Mininet_wifi

from testbed import attach

net = Mininet_wifi(controller=None)
# The model moves a node by a tenth of these numbers twice a second, so this is 10 to 20 m/s.
# It takes only nodes that have no position.
cars = [net.addStation(f"car{n}", min_v=50, max_v=100) for n in range(4)]
rsu = net.addStation("rsu", position="200,200,0")
server = net.addHost("server")
net.configureNodes()
for node in (*cars, rsu):
    net.addLink(node, intf=f"{node.name}-wlan0", cls=ITSLink, channel=178)
net.addLink(rsu, server, bw=100, delay="5ms")
net.setMobilityModel(time=0, model="RandomDirection", max_x=400, max_y=400, seed=1)
net.build()

settings = {"app.rate": 0.5, "app.retries": 0, "radio.range": 200}
with attach(net, "best-route", settings, out="runs/random-direction") as ndn:
    ndn[server].serve("/news")
    for number, car in enumerate(cars):
        ndn[car].request(f"/news/{car.name}", start=number / 2)
    ndn.run(15)
net.stop()

print(ndn.result.table("requests")[["name", "first_sent", "hops", "cause"]].to_string())
