"""The goodput of `tcp-ip` beside ns-3's TCP NewReno, on a standing chain.

    ./inv bench --only tcp

It runs benchmarks/ns3/tcp.cc, stores its figures for the tests, and prints a table. The exit
status is 1 if a bulk transfer is more than 15% off. With a pipeline of requests a few timeouts
decide the goodput, so those rows vary more and have no bound.
"""

import subprocess
import sys
from itertools import count
from pathlib import Path
from statistics import mean

import pandas as pd

import testbed
from benchmarks.tables import Table
from mobility.cache import cache_folder
from strategies.tcp_ip import TcpIp
from testbed import Application, Data, Interest, Neighbour, PitEntry, Scenario

SOURCE = Path(__file__).with_name("ns3") / "tcp.cc"
STORED = SOURCE.with_name("tcp.csv")
BOUND = 0.15
# Hops, their length and the pipeline. Only at 170 m do stations two hops apart sense each other.
CHAINS = [
    *((hops, 200, 0) for hops in (1, 2, 3, 4, 6)),
    *((hops, 170, 0) for hops in (2, 4)),
    *((hops, 200, 128) for hops in (1, 2, 4)),
]
SECONDS, SEEDS = 30, (1, 2, 3)
_MOST_CHUNKS = 600 * SECONDS  # more than 6 Mbit/s can carry
_LIBRARIES = "wave wifi propagation mobility internet traffic-control network core"


class Greedy(Application):
    """Keeps so many requests open."""

    pipeline: int = 1

    def start(self) -> None:
        self.numbers = count()
        for _ in range(self.pipeline):
            self.fetch(f"/file/{next(self.numbers)}")

    def on_data(self, data: Data) -> None:
        self.fetch(f"/file/{next(self.numbers)}")


class Bulk(TcpIp):
    """After one request the server sends without end, as ns-3's bulk sender does."""

    def after_receive_data(self, entry: PitEntry, sender: Neighbour) -> None:
        [endpoint] = self.accepted.values()
        for _ in range(_MOST_CHUNKS):
            endpoint.write(entry.data)

    def hand_in(self, packet: Interest | Data, sender: Neighbour, hops: int = 0) -> None:
        if isinstance(packet, Data):
            self.measure("chunk")
        else:
            super().hand_in(packet, sender, hops)


def goodput(hops: int, distance: float, pipeline: int, seconds: float, seed: int) -> float:
    """Mbit/s of content along the chain, with so many requests open, or with 0 in bulk."""

    def build() -> Scenario:
        scenario = Scenario()
        cars = [scenario.add_car(f"car{n}", at=(n * distance, 0)) for n in range(hops + 1)]
        cars[0].install(Greedy, pipeline=pipeline or 1, lifetime=seconds, retries=0)
        cars[-1].serve("/file")
        for car in cars:
            scenario.switch_off(car, at=seconds)
        return scenario

    settings = {"duration": seconds, "strategy.nagle": True}  # as in tcp.cc
    run = testbed.run(build, TcpIp if pipeline else Bulk, settings, seed=seed)
    chunks = (run.metrics["data_received"] if pipeline else run.measures["chunk"]["count"]) or 0
    return float(8e-6 * chunks * run.scenario["settings"]["app.payload"] / seconds)


def reference() -> pd.DataFrame:
    """Build the ns-3 program, and run it on each chain."""
    program = cache_folder() / "ns3-tcp"
    if not program.exists() or program.stat().st_mtime < SOURCE.stat().st_mtime:
        program.parent.mkdir(parents=True, exist_ok=True)
        libraries = [f"-lns3-{name}" for name in _LIBRARIES.split()]
        if subprocess.call(["g++", "-std=c++17", "-O1", "-o", program, SOURCE, *libraries]):
            sys.exit("On Debian 12: apt-get install g++ libns3-dev libgsl-dev libsqlite3-dev")
    rows = []
    for hops, distance, pipeline in CHAINS:
        options = [f"--hops={hops}", f"--distance={distance}", f"--duration={SECONDS}"]
        options += [f"--pipeline={pipeline}"]
        found = [float(subprocess.check_output([program, *options, f"--seed={s}"])) for s in SEEDS]
        rows.append((hops, distance, pipeline, round(mean(found), 4)))
    return pd.DataFrame(rows, columns=["hops", "distance", "pipeline", "goodput_mbps"])


def main() -> None:
    theirs = reference()
    theirs.to_csv(STORED, index=False)
    table = Table(["hops", "metres", "pipeline", "ns-3 (Mbit/s)", "tcp-ip", "difference"], [])
    for hops, distance, pipeline, expected in theirs.itertuples(index=False):
        ours = mean(goodput(hops, distance, pipeline, SECONDS, seed) for seed in SEEDS)
        gap = ours / expected - 1
        text = table.verdict(f"{gap:+.0%}", bool(pipeline) or abs(gap) <= BOUND)
        point = map(str, (hops, distance, pipeline))
        table.rows.append([*point, f"{expected:.2f}", f"{ours:.2f}", text])
    print(table)
    sys.exit(not table.met)


if __name__ == "__main__":
    main()
