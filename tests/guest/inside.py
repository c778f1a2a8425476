"""The halves of the tests that run in the guest. They report what they saw; the host judges it."""

import os
import select
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, closing
from multiprocessing import Pipe
from pathlib import Path

from testbed import backends
from testbed.backends import Options, ethernet
from testbed.backends.emulation import Seat, emulate, linux
from testbed.backends.mininet_wifi.channels import join
from testbed.backends.mininet_wifi.hwsim import CHANNELS, HwsimAir
from testbed.backends.mininet_wifi.network import HwsimNetwork
from testbed.config.errors import InputError
from testbed.ndn.faces import RADIO

NDN = ethernet.NDN_ETHERTYPE.to_bytes(2)


def look_around(shared, private, tick):
    print("to standard output")
    print("to standard error", file=sys.stderr)
    (shared / "made.txt").write_text((private / "given.txt").read_text())
    (private / "given.txt").write_text("changed")
    for _ in range(2):
        tick(time.monotonic())
        time.sleep(3)
    return {"user": os.geteuid(), "interfaces": {name for _, name in socket.if_nameindex()}}


def refuse():
    raise InputError("no such thing")


def wait_to_be_stopped():
    try:
        print("waiting", flush=True)
        time.sleep(600)
    except KeyboardInterrupt:
        return "saved"


# Virtual radios, in plain namespaces


def shell(namespace, command):
    with linux.inside(namespace):
        return subprocess.run(
            command, shell=True, check=True, capture_output=True, text=True
        ).stdout


def seat_and_tune(network, radios, stack):
    descriptor = linux.new_namespace()
    stack.callback(os.close, descriptor)
    seat = Seat(f"/proc/self/fd/{descriptor}", tuple(f"its{radio}" for radio in range(radios)))
    network.add(seat)
    for name, channel in zip(seat.radios, CHANNELS, strict=False):
        shell(seat.namespace, f"iw dev {name} set type ocb")
        with linux.inside(seat.namespace):
            linux.bring_up(name)
        join(lambda line: shell(seat.namespace, f"{line} 2>&1 || true"), name, channel)
    return seat


def mac(station, radio=0):
    return ethernet.mac_address(station, RADIO, radio)


class Bench:
    """Three stations, with the test as their medium. The first has a radio on every channel."""

    def __init__(self, stack, radios=(7, 2, 1)):
        self.air = stack.enter_context(closing(HwsimAir()))
        network = HwsimNetwork(self.air)
        self.seats = [seat_and_tune(network, count, stack) for count in radios]
        self.sockets = {}
        for station, seat in enumerate(self.seats):
            with linux.inside(seat.namespace):
                for radio, name in enumerate(seat.radios):
                    raw = linux.packet_socket(name, ethernet.NDN_ETHERTYPE)
                    self.sockets[station, radio] = stack.enter_context(raw)

    def send(self, station, radio, frame):
        self.sockets[station, radio].send(frame)
        select.select([self.air], [], [], 10)
        (sent,) = self.air.read()
        return sent

    def heard(self, patience=0.5):
        frames = {}
        while ready := select.select(list(self.sockets.values()), [], [], patience)[0]:
            for owner, raw in self.sockets.items():
                if raw in ready:
                    frames.setdefault(owner, []).append(raw.recv(2000))
        return frames


def try_radios(stack):
    bench, other = Bench(stack), Bench(stack, radios=(1,))
    air, seen = bench.air, {}
    seen["kernel"] = os.uname().release
    seen["channels"] = shell(bench.seats[0].namespace, "iw dev")

    sent = bench.send(0, 0, ethernet.NDN_GROUP + mac(0) + NDN + bytes(range(250)) * 6)
    seen["broadcast"] = sent[:3]
    seen["undelivered"] = bench.heard()
    air.deliver(1, 0, sent)
    air.deliver(1, 1, sent)
    air.finish(sent, acknowledged=False)
    seen["delivered"] = bench.heard()
    seen["other run"] = other.heard(0), list(other.air.read())

    for acknowledged in (True, False, False):
        sent = bench.send(1, 0, mac(0) + mac(1) + NDN + b"unicast")
        air.finish(sent, acknowledged)
    air.deliver(0, 0, sent)
    air.deliver(2, 0, sent, overheard=True)
    seen["unicast"] = bench.heard()
    seen["peer"] = shell(bench.seats[1].namespace, "iw dev its0 station dump")

    for stranger in range(100, 300):
        sent = bench.send(1, 0, ethernet.NDN_GROUP + mac(stranger) + NDN + b"hello")
        air.deliver(2, 0, sent)
        air.finish(sent, acknowledged=False)
    seen["strangers"] = bench.heard()
    # Left with the kernel, as when a run is killed. It holds its sender's namespace.
    bench.send(1, 0, mac(0) + mac(1) + NDN + b"never reported")
    return seen


class CountingNetwork(HwsimNetwork):
    unreported = 0

    def read(self):
        for sent in super().read():
            self.unreported += 1
            yield sent

    def done(self, token, acknowledged):
        self.unreported -= 1
        super().done(token, acknowledged)


def try_radios_and_run(plan):
    before = belongings()
    with ExitStack() as stack:
        seen = try_radios(stack)
    with ExitStack() as stack:
        network = CountingNetwork(stack.enter_context(closing(HwsimAir())))
        for station in plan.stations:
            seat_and_tune(network, station.radios, stack)
        network.introduce_neighbours(plan)
        seen["recording"] = emulate(plan, Options("mininet-wifi"), network)
    seen["unreported"] = network.unreported
    seen["left"] = left_since(before)
    return seen


# Whole runs, and what they leave behind


def belongings():
    found = {f"interface {name}" for _, name in socket.if_nameindex()}
    for folder in ("/sys/class/mac80211_hwsim", "/run/vndn-testbed", "/dev/pts"):
        found |= set(map(str, Path(folder).glob("*")))
    for setting in ("net/core/rmem_max", "kernel/pty/max"):
        found.add(f"{setting} {Path('/proc/sys', setting).read_text()}")
    for process in Path("/proc").glob("[0-9]*"):
        try:
            if command := (process / "cmdline").read_text():  # a kernel thread has none
                found.add(f"process {process.name} {command}")
        except OSError:
            continue
    return found


def left_since(before):
    """The kernel takes namespaces apart in the background."""
    deadline = time.monotonic() + 15
    while (left := belongings() - before) and time.monotonic() < deadline:
        time.sleep(0.2)
    return left


def run_in_child(plan, stop_with):
    """The recording of a run that is sent that signal at 2 s; None if it gave none."""
    results, child_end = Pipe(duplex=False)
    signals = [stop_with] if stop_with else []

    def progress(now):
        if now > 2 and signals:
            os.kill(os.getpid(), signals.pop())

    if not (child := os.fork()):
        try:
            child_end.send(backends.run(plan, Options("mininet-wifi", progress=progress)))
        finally:
            os._exit(0)
    child_end.close()
    try:
        return results.recv()
    except EOFError:
        return None
    finally:
        os.waitpid(child, 0)


def run_in_turn(cases):
    """For each case's (plan, signal): its recording, and what was left after it."""
    before = belongings()
    return {
        name: (run_in_child(plan, stop_with), left_since(before))
        for name, (plan, stop_with) in cases.items()
    }
