"""The scenarios of reference.cc, on this project's medium. See docs/validation/radio.md."""

import argparse
import math
import random
import time
from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import partial
from pathlib import Path
from typing import Any, Literal

import numpy as np

from benchmarks.bare import BareMedium
from mobility import InputError, StreetMap, Trace, read_trace
from testbed.ndn.priorities import PRIORITIES
from testbed.radio.medium import BROADCAST, FrameHandler, Outcome
from testbed.radio.settings import RadioSettings
from testbed.radio.standards import ACK_BYTES, STANDARDS

START = 1.0  # seconds of silence or warm-up before measuring
DRAIN = 1.0  # seconds left for the last frames to arrive

_OPEN_FIELD = StreetMap()

Row = dict[str, float]


@dataclass(frozen=True)
class Options:
    """The reference program's options, with its defaults."""

    channel: Literal["tworay", "nakagami"] = "tworay"
    mode: str = "broadcast"
    trace: str = ""
    mix: str = "each"
    repair: int = 0  # of a fault that only ns-3 has
    payload: int = 1040
    senders: int = 1
    hops: int = 1
    nodes: int = 0
    seed: int = 1
    distance: float = 200.0
    rate: float = 10.0
    duration: float = 10.0


def ratio(part: float, whole: float) -> float:
    return float(part / whole) if whole > 0 else math.nan


def mean(values: list[float]) -> float:
    return ratio(sum(values), len(values))


def spread(values: list[float]) -> float:
    return round(max(values) - min(values), 3) if values else math.nan


def _standing(places: list[tuple[float, float]]) -> Trace:
    return Trace.fixed({str(node): place for node, place in enumerate(places)})


def _line(count: int, spacing: float) -> Trace:
    return _standing([(node * spacing, 0.0) for node in range(count)])


class Network:
    """One radio a node. A frame is the time at which its message was made."""

    def __init__(
        self, options: Options, trace: Trace, street_map: StreetMap = _OPEN_FIELD, **settings: Any
    ) -> None:
        self.options = options
        radio = RadioSettings(channel=options.channel, **settings)
        self.medium = BareMedium(radio, trace, street_map, [1] * len(trace.ids), options.seed)
        self.retry_drops = 0
        self.delays: list[float] = []  # microseconds
        for node in range(len(trace.ids)):
            self.attach(node, lambda born: None)

    def attach(self, node: int, receive: FrameHandler, done: FrameHandler | None = None) -> None:
        self.medium.attach(node, receive, self.give_up, done=done)

    def give_up(self, born: float) -> None:
        self.retry_drops += 1

    def arrive(self, born: float) -> None:
        self.delays.append((self.medium.now - born) * 1e6)

    def send(self, node: int, to: int, born: float) -> None:
        to = to if self.options.mode == "unicast" else BROADCAST
        self.medium.send(node, 0, to, self.options.payload, born)

    def offer(self, node: int, to: int, at: float) -> None:
        self.medium.call_later(at, partial(self.send, node, to), at)

    def transmissions(self) -> int:
        return int(self.medium.log()["tries"].sum())

    def queue_drops(self) -> int:
        return int((self.medium.log()["outcome"] == Outcome.QUEUE_DROP).sum())


def _run_line(options: Options, hops: int) -> tuple[Network, Row]:
    """Node 0 sends at a constant rate to the far end of a line; the nodes between relay at once."""
    network = Network(options, _line(hops + 1, options.distance))
    for node in range(hops):
        network.attach(node, partial(network.send, node, node + 1))
    network.attach(hops, network.arrive)
    offered = round(options.rate * options.duration)
    for index in range(offered):
        network.offer(0, 1, START + index / options.rate)
    network.medium.run_until(START + options.duration + DRAIN)
    return network, {
        "delivery_ratio": ratio(len(network.delays), offered),
        "tx_per_packet": ratio(network.transmissions(), offered),
    }


def airtime(options: Options) -> Row:
    network, row = _run_line(options, 1)
    log = network.medium.log()
    radio = RadioSettings()
    standard = STANDARDS[radio.standard]
    acknowledged = options.mode == "unicast" and bool(network.delays)
    ack_airtime = standard.airtime(standard.ack_rate(radio.bitrate), ACK_BYTES)
    return {
        "delivery_ratio": row["delivery_ratio"],
        "data_airtime_us": round(ratio(log["airtime"].sum(), log["tries"].sum()) * 1e6, 3),
        "ack_airtime_us": round(ack_airtime * 1e6) if acknowledged else 0,
        "latency_us": mean(network.delays),
        "latency_spread_us": spread(network.delays),
    }


def range_(options: Options) -> Row:
    network, row = _run_line(options, 1)
    return {**row, "latency_us": mean(network.delays)}


def chain(options: Options) -> Row:
    if options.mode != "unicast" or options.hops < 1:
        raise InputError("chain needs --mode=unicast and --hops > 0")
    network, row = _run_line(options, options.hops)
    return {**row, "delay_us": mean(network.delays), "delay_spread_us": spread(network.delays)}


def _circle(options: Options) -> Trace:
    """Node 0 in the middle, and the senders round it."""
    angles = [2 * math.pi * i / options.senders for i in range(options.senders)]
    circle = [(options.distance * math.cos(a), options.distance * math.sin(a)) for a in angles]
    return _standing([(0.0, 0.0), *circle])


def saturation(options: Options) -> Row:
    end = START + options.duration
    network = Network(options, _circle(options), queue_lifetime=2 * end)
    network.attach(0, network.arrive)
    for node in range(1, options.senders + 1):
        # Each frame that leaves is replaced, so the queue never runs empty.
        network.attach(node, lambda born: None, done=partial(network.send, node, 0))
        for _ in range(2):
            network.offer(node, 0, 1e-3)
    network.medium.run_until(START)
    warm_up = network.transmissions()
    network.delays.clear()
    network.retry_drops = 0
    network.medium.run_until(end)
    delivered, sent = len(network.delays), network.transmissions() - warm_up
    finished = delivered + network.retry_drops if options.mode == "unicast" else sent
    return {
        "goodput_mbps": delivered * options.payload * 8 / options.duration / 1e6,
        "delivery_ratio": ratio(delivered, finished),
        "tx_success_ratio": ratio(delivered, sent),
        "tx_per_s": sent / options.duration,
    }


def priorities(options: Options) -> Row:
    """Poisson traffic in the four access categories: all at each sender, or one a sender."""
    if options.mix not in ("each", "apart"):
        raise InputError("--mix is each or apart")
    network = Network(options, _circle(options), access="edca")
    medium, end = network.medium, START + options.duration
    offered, delivered, in_time = [0] * 4, [0] * 4, [0] * 4

    def arrive(category: int) -> None:
        delivered[category] += 1
        in_time[category] += medium.now <= end

    def send(node: int, category: int) -> None:
        to = 0 if options.mode == "unicast" else BROADCAST
        medium.send(node, 0, to, options.payload, category, category)

    network.attach(0, arrive)
    gaps = random.Random(options.seed)
    for node in range(1, options.senders + 1):
        for category in range(4) if options.mix == "each" else [node % 4]:
            at = START
            while (at := at + gaps.expovariate(options.rate)) < end:
                medium.call_later(at, partial(send, node), category)
                offered[category] += 1
    medium.run_until(end + DRAIN)
    row = {}
    for category, name in enumerate(PRIORITIES):
        row[f"{name}_delivery"] = ratio(delivered[category], offered[category])
        row[f"{name}_mbps"] = in_time[category] * options.payload * 8 / options.duration / 1e6
    return row


def hidden(options: Options) -> Row:
    network = Network(options, _line(3, options.distance))
    network.attach(1, network.arrive)
    gaps = random.Random(options.seed)
    end = START + options.duration
    offered = 0
    for node in (0, 2):
        at = START
        while (at := at + gaps.expovariate(options.rate)) < end:
            network.offer(node, 1, at)
            offered += 1
    network.medium.run_until(end + DRAIN)
    return {
        "delivery_ratio": ratio(len(network.delays), offered),
        "tx_per_packet": ratio(network.transmissions(), offered),
        "retry_drop_ratio": ratio(network.retry_drops, offered),
        "queue_drop_ratio": ratio(network.queue_drops(), offered),
        "latency_us": mean(network.delays),
    }


CONSUMER, PRODUCER = 0, 1
REQUEST_BYTES = 50
MAX_JITTER = 0.010


class FloodNode:
    """Repeats each request once, and then its reply once.

    Request `i` is the frame `2i` and its reply `2i + 1`. `wanted[frame]` is set while the node
    would act on that frame.
    """

    def __init__(self, flood: "Flood", node: int) -> None:
        self.flood = flood
        self.node = node
        self.wanted = [node != CONSUMER, False] * flood.requests
        self.received = 0

    def receive(self, frame: int) -> None:
        self.received += 1
        if not self.wanted[frame]:
            return
        self.wanted[frame] = False
        flood = self.flood
        if self.node == CONSUMER:
            flood.round_trips.append(flood.medium.now - flood.born(frame // 2))
        elif self.node == PRODUCER:
            flood.reached += 1
            self.broadcast(frame + 1)
        else:
            flood.medium.call_later(flood.random() * MAX_JITTER, self.broadcast, frame)

    def broadcast(self, frame: int) -> None:
        if frame % 2:
            self.flood.medium.send(self.node, 0, BROADCAST, self.flood.options.payload, frame)
        else:
            self.wanted[frame + 1] = True
            self.flood.medium.send(self.node, 0, BROADCAST, REQUEST_BYTES, frame)


class Flood(Network):
    """Node 0 floods requests, and node 1 floods a reply to each."""

    def __init__(self, options: Options, trace: Trace, street_map: StreetMap = _OPEN_FIELD) -> None:
        super().__init__(options, trace, street_map)
        self.requests = round(options.rate * (options.duration - START - DRAIN))
        self.random = random.Random(options.seed).random
        self.reached = 0
        self.round_trips: list[float] = []
        self.nodes = [FloodNode(self, node) for node in range(len(trace.ids))]
        for node in self.nodes:
            self.attach(node.node, node.receive)

    def born(self, request: int) -> float:
        return START + request / self.options.rate

    def request(self, index: int) -> None:
        if index < self.requests:
            self.nodes[CONSUMER].broadcast(2 * index)
            self.medium.call_later(1 / self.options.rate, self.request, index + 1)

    def run(self) -> Row:
        self.medium.call_later(START, self.request, 0)
        setup_cpu = time.process_time()
        self.medium.run_until(self.options.duration)
        run_cpu = time.process_time() - setup_cpu
        return {
            "requests": self.requests,
            "reached_ratio": ratio(self.reached, self.requests),
            "answered_ratio": ratio(len(self.round_trips), self.requests),
            "round_trip_ms": mean(self.round_trips) * 1e3,
            "frames_sent": self.transmissions(),
            "frames_received": sum(node.received for node in self.nodes),
            "queue_drops": self.queue_drops(),
            "events": self.medium.clock.events,
            "setup_cpu_s": setup_cpu,
            "run_cpu_s": run_cpu,
            "cpu_per_traffic_s": ratio(run_cpu * self.options.rate, self.requests),
        }


def _first_nodes(trace: Trace, count: int) -> Trace:
    """The stations named 0 to `count` - 1, in that order."""
    places = {name: place for place, name in enumerate(trace.ids)}
    ids = tuple(map(str, range(count)))
    if missing := [name for name in ids if name not in places]:
        raise InputError(f"the trace lacks node {missing[0]}")
    spans = [np.arange(*trace.offsets[places[name] : places[name] + 2]) for name in ids]
    offsets = np.cumsum([0, *map(len, spans)])
    kept = np.concatenate(spans)
    return Trace(ids, offsets, trace.time[kept], trace.x[kept], trace.y[kept], trace.onward[kept])


def flood(options: Options) -> Row:
    if not options.trace or options.nodes < 2 or options.duration <= START + DRAIN:
        raise InputError("flood needs a --trace, --nodes >= 2 and --duration > 2")
    return Flood(options, _first_nodes(read_trace(Path(options.trace)), options.nodes)).run()


CASES: dict[str, Callable[[Options], Row]] = {
    "airtime": airtime,
    "range": range_,
    "saturation": saturation,
    "priorities": priorities,
    "hidden": hidden,
    "chain": chain,
    "flood": flood,
}


def _truth(text: str) -> bool:
    return text.lower() not in ("0", "f", "false")


def main() -> None:
    parser = argparse.ArgumentParser(description="Run one case and print one CSV row.")
    parser.add_argument("--case", required=True, choices=CASES)
    parser.add_argument("--header", nargs="?", const=True, default=False, type=_truth)
    choices = {"channel": ["tworay", "nakagami"], "mode": ["broadcast", "unicast"]}
    for name, default in ((field.name, field.default) for field in fields(Options)):
        parser.add_argument(
            f"--{name}", type=type(default), default=default, choices=choices.get(name)
        )
    arguments = vars(parser.parse_args())
    case, header = CASES[arguments.pop("case")], arguments.pop("header")
    for name in ("payload", "senders", "rate", "duration"):
        if not 0 < arguments[name] < math.inf:
            parser.error(f"--{name} must be above 0")
    if not math.isfinite(arguments["distance"]):
        parser.error("--distance must be finite")
    try:
        row = case(Options(**arguments))
    except InputError as error:
        parser.error(str(error))
    if header:
        print(",".join(row))
    print(",".join(f"{value:.9g}" for value in row.values()))
