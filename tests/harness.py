"""Small scenarios and a bare forwarder, for tests of strategies and pipelines."""

import itertools

import numpy as np

import testbed
from mobility import Trace
from testbed import Scenario, testing
from testbed.backends import sim
from testbed.backends.sim import Simulation
from testbed.engine.events import EventQueue
from testbed.ndn.faces import BROADCAST, Face
from testbed.ndn.framing import Framing
from testbed.ndn.messages import MessageTypes
from testbed.scenario.planning import make_plan
from testbed.scenario.plugins import load_strategy
from testbed.scenario.request import check_request
from testbed.testing import neighbour as neighbour
from testbed.testing import wire as wire

LOSSLESS = {"radio.medium": "ideal", "duration": 5, "app.retries": 0, "app.lifetime": 1}


def relaying(strategy):
    """The settings with which a strategy relays among cars that have one radio."""
    return {"strategy.same_radio": True} if strategy == "ncc" else {}


def run(topology, strategy, settings=None, seed=1):
    """A short run on the ideal medium, unless `settings` says otherwise."""
    settings = {**LOSSLESS, **relaying(strategy), **(settings or {})}
    return testbed.run(topology, strategy, settings, seed=seed)


def simulation(topology, strategy, settings=None, seed=1):
    """A started simulation, to step with `.clock.run_until` and look into."""
    settings = {**LOSSLESS, **relaying(strategy), **(settings or {})}
    request = check_request(topology, strategy, settings, seed)
    started = Simulation(make_plan(request))
    started.start()
    return started


def standing(places, consumers=("consumer",), producers=("producer",), **request):
    """A topology of standing cars, from {id: (x, y)}."""

    def build():
        scenario = Scenario()
        for id, at in places.items():
            scenario.add_car(id, at)
        for id in producers:
            scenario.station(id).serve("/video")
        for id in consumers:
            scenario.station(id).request("/video", **request)
        return scenario

    return build


def trace(**cars):
    """A trace from id=[(time, x, y), ...]. None between two samples takes the car off the road.

    A car stays at its last sample, unless None follows it.
    """
    rows, offsets = [], [0]
    for samples in cars.values():
        for sample, following in itertools.pairwise([*samples, ()]):
            if sample is not None:
                rows.append((*sample, following is not None))
        offsets.append(len(rows))
    time, x, y, onward = np.array(rows, dtype=float).T.copy()
    return Trace(tuple(cars), np.array(offsets), time, x, y, onward.astype(bool))


def frames(finished, kind=None):
    """The run's radio frames, with `sender` and `receiver` as station ids ("*" for everyone)."""
    ids = {**dict(enumerate(finished.table("stations")["id"])), BROADCAST: "*"}
    table = finished.table("frames")
    table = table.assign(sender=table["station"].map(ids), receiver=table["to"].map(ids))
    return table if kind is None else table[table["kind"] == kind]


def send_through_bytes(monkeypatch, *strategies):
    """From now on the simulator encodes each frame, checks its size, and delivers it decoded."""
    messages = MessageTypes(*(load_strategy(each).cls.messages for each in strategies))

    class Encoding:
        def __init__(self, medium, clock):
            self.medium, self.clock = medium, clock

        def __getattr__(self, name):
            return getattr(self.medium, name)

        def attach(self, station, receive, give_up, overhear=None):
            framing = Framing(messages, lambda: 0)

            def decoding(handler):
                def handle(frame):
                    raw = framing.encode(frame)
                    if whole := framing.decode(raw, frame.sender, frame.to, self.clock.now):
                        whole.id = frame.id
                        handler(whole)

                return handler and handle

            self.medium.attach(station, decoding(receive), give_up, decoding(overhear))

        def send(self, station, radio, to, size, frame, id):
            assert len(Framing(messages, lambda: 0).encode(frame)) == size
            self.medium.send(station, radio, to, size, frame, id)

    make_medium = sim.make_medium
    monkeypatch.setattr(sim, "make_medium", lambda *given: Encoding(make_medium(*given), given[1]))


class FakeClock(EventQueue):
    def advance(self, seconds):
        self.run_until(self.now + seconds)


class Bench(testing.Bench):
    """The public bench, opened up for tests of pipelines. `sent` holds (face, frame, size)."""

    def __init__(self, strategy, radios=1, wires=0, capacity=10, role="car", **settings):
        self.sent = []
        settings = {f"strategy.{key}": value for key, value in settings.items()}
        settings["cache.size"] = capacity
        super().__init__(strategy, settings, radios=radios, wires=wires, role=role)
        self.clock, self.forwarder, self.host = self, self._station.forwarder, self._station.host

    def _transmit(self, kind, link, to, size, frame, id):
        self.sent.append((Face(kind, link, to), frame, size))

    def application(self, serves=None):
        """A face for an application, and the list of packets delivered to it."""
        received = []
        face = self.forwarder.add_application(lambda packet, hops: received.append(packet))
        if serves:
            self.forwarder.registrations.add(serves, face)
        return face, received

    def take(self):
        """(face, packet) for all that was sent since the last call."""
        taken = [(face, frame.packet) for face, frame, _ in self.sent]
        self.sent.clear()
        return taken
