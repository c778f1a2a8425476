"""A stand-in for a built Mininet-WiFi network, with real namespaces and veth links.

It has only the attributes that `attach` reads. Its radios are TAP devices, so all but the virtual
radios themselves is the code that a user's script runs.
"""

import subprocess
from contextlib import ExitStack
from pathlib import Path
from types import SimpleNamespace

from testbed.backends.mininet_wifi import survey
from testbed.backends.mininet_wifi.interfaces import Tuning
from testbed.backends.netns import TapNetwork
from testbed.runs import attachment
from tests.support import wait_for


class Node:
    def __init__(self, name, position=None, **params):
        self.name, self.params, self.wintfs = name, {"wlan": [f"{name}-wlan0"], **params}, {}
        if position:
            self.position = position
        self.shell = subprocess.Popen(["unshare", "--net", "cat"], stdin=subprocess.PIPE)
        self.pid = self.shell.pid
        wait_for(lambda: Path(f"/proc/{self.pid}/comm").read_text() == "cat\n")

    def ip(self, words):
        subprocess.run(["nsenter", "-t", str(self.pid), "-n", "ip", *words.split()], check=True)


class Interface:
    def __init__(self, node, name):
        self.node, self.name, self.params = node, name, {}


class Net:
    built = True

    def __init__(self, cars=(), stations=(), hosts=(), switches=()):
        self.cars, self.stations, self.hosts, self.switches = cars, stations, hosts, switches
        self.links = []
        for switch in switches:
            switch.ip("link add br0 up type bridge")

    def add_link(self, one, other):
        name = f"eth{len(self.links)}"
        one.ip(f"link add {name} type veth peer name {name} netns {other.pid}")
        for node in (one, other):
            node.ip(f"link set {name} up" + " master br0" * (node in self.switches))
        ends = {"intf1": Interface(one, name), "intf2": Interface(other, name)}
        self.links.append(SimpleNamespace(**ends))

    def stop(self):
        for node in (*self.cars, *self.stations, *self.hosts, *self.switches):
            if node.shell:
                node.shell.communicate()
                node.shell = None


def use_taps(patch):
    """`patch` is like `setattr`."""

    def adopt(found, plan, stack: ExitStack):
        return TapNetwork(plan, stack)

    patch(survey, "tuning_of", lambda name: Tuning(name, b"", b"", True, 5890, b""))
    patch(attachment, "adopt", adopt)
