"""Two cars on a replayed trace pass a roadside unit, and the one behind fetches from it.

Run it with: ./inv script examples/mininet_wifi/replayed_cars.py --guest
"""

from mn_wifi.link import ITSLink
from mn_wifi.net import Mininet_wifi
from mn_wifi.replaying import ReplayingMobility

from testbed import attach

SECONDS, SPEED = 20, 20

net = Mininet_wifi(controller=None)
behind = net.addCar("behind", position="0,0,0")
ahead = net.addCar("ahead", position="150,0,0")
rsu = net.addStation("rsu", position="500,10,0")
net.configureNodes()
for node in (behind, ahead, rsu):
    net.addLink(node, intf=f"{node.name}-wlan0", cls=ITSLink, channel=178)
net.build()

for car in (behind, ahead):  # a trace is a list of times, and a list of places
    car.time = [step / 2 for step in range(2 * SECONDS)]
    car.p = [(car.position[0] + SPEED * time, 0.0, 0.0) for time in car.time]

with attach(net, "flooding", {"app.rate": 2, "app.retries": 0}, out="runs/replayed-cars") as ndn:
    ndn[rsu].serve("/video")
    ndn[behind].request("/video")
    ndn.run(0)  # starts the forwarders, so that the cars do not leave without them
    ReplayingMobility(net, [behind, ahead])  # it skips cars that are not named
    ndn.run(SECONDS)
net.stop()

# There is no path at first, then one by the car ahead, and then a direct one.
print(ndn.result.table("requests")[["first_sent", "hops", "cause"]].to_string())
