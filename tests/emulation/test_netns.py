"""Stations as processes. Counts are exact; times are only bounded from below, by physics."""

import os
import subprocess
import sys
import time

import pytest

from testbed import EVERYONE, InputError, RunError, Scenario, Strategy, backends, open_run
from testbed.backends import Options
from tests.emulation.support import driving, emulate, roadside, simulate

realtime = pytest.mark.realtime


@realtime
def test_a_line_makes_the_simulators_tables_and_frames():
    settings = {"app.payload": 3000, "radio.medium": "ideal"}
    real, model = emulate("line", "flooding", settings), simulate("line", "flooding", settings)
    assert real.summary["tables"] == model.summary["tables"]
    for name in real.summary["tables"]:
        assert list(real.table(name).columns) == list(model.table(name).columns)
    # Ten requests, three hops, and three fragments to each Data.
    keys = ("isr", "hops", "frames_interest", "frames_data")
    assert [real.summary[key] for key in keys] == [1, 3, 30, 90]
    columns = ["station", "name", "size", "airtime", "heard", "outcome"]
    frames = [sorted(run.table("frames")[columns].itertuples(False)) for run in (real, model)]
    assert frames[0] == frames[1]
    assert (real.table("frames")["start"] >= real.table("frames")["time"]).all()
    assert real.table("samples").equals(real.table("samples").sort_values("time", kind="stable"))
    assert len(real.table("samples")) == len(model.table("samples"))
    # The same random waits, and a machine that takes time.
    assert real.summary["latency_ms"] > model.summary["latency_ms"]
    assert real.summary["backend"]["station_memory_mb"] > 0


@realtime
def test_wires_and_several_radios():
    settings = {"duration": 1.5, "radio.count": 2, "radio.medium": "ideal"}
    run = emulate(roadside, "flooding", settings)
    assert (run.summary["isr"], run.summary["hops"]) == (1, 3)
    assert set(run.table("frames")["link"]) == {0, 1}
    assert run.table("wired")["kind"].value_counts().to_dict()["data"] == 5


class Unicast(Strategy):
    def after_receive_interest(self, entry, sender):
        self.send_interest(entry, self.radios[0]._replace(address=1))

    def after_link_failure(self, neighbour, packet):
        self.measure(f"failed {packet.name}", neighbour.address)

    def after_overhear(self, packet, sender, to):
        self.measure(f"overheard {type(packet).__name__}", to)


def producer_leaves():
    scenario = Scenario(driving(asks=[(0, 0), (9, 0)], serves=[(0, 100), (0.75, 100)]))
    scenario.add_car("listens", at=(50, 0))
    scenario.station("asks").request("/v", start=0, rate=2)
    scenario.station("serves").serve("/v")
    return scenario


@realtime
def test_link_failures_and_overheard_unicasts_reach_the_strategy():
    run = emulate(producer_leaves, Unicast, {"duration": 1.2})
    assert list(run.table("requests")["satisfied"]) == [True, True, False]
    assert sorted(run.table("measures")[["station", "key", "value"]].itertuples(False, None)) == [
        (0, "failed /v/2", 1),
        *[(2, "overheard Data", 0)] * 2,
        *[(2, "overheard Interest", 1)] * 3,
    ]
    assert list(run.table("frames")["tries"])[-1] == 7


class Slow(Strategy):
    def after_receive_interest(self, entry, sender):
        time.sleep(0.02)
        self.send_interest(entry, EVERYONE)


@realtime
def test_a_machine_that_cannot_keep_up_says_so():
    summary = emulate("line", Slow, {"nodes": 3}).summary
    assert summary["backend"]["kept_up"] is False
    assert summary["backend"]["delayed_share"] == 1
    assert "could not keep up" in summary["warnings"][0]
    assert summary["latency_ms"] > 40


class Faulty(Strategy):
    def after_receive_interest(self, entry, sender):
        self.send_interest(entry, EVERYONE, 1 / (entry.name != "/video/5") - 1)


@realtime
def test_a_strategys_exception_reads_as_in_the_simulator(tmp_path):
    with pytest.raises(RunError, match=r"'car0'.*line \d+: ZeroDivisionError") as simulated:
        simulate("line", Faulty)
    with pytest.raises(RunError) as emulated:
        emulate("line", Faulty, out=tmp_path)
    assert str(emulated.value).startswith(str(simulated.value))
    assert open_run(tmp_path).summary["partial"] == str(simulated.value)
    assert open_run(tmp_path).summary["interests_sent"] == 6


@realtime
def test_the_calling_process_is_left_as_it_was():
    def state():
        namespace = os.stat("/proc/thread-self/ns/net").st_ino  # noqa: PTH116
        return namespace, os.sched_getscheduler(0), len(os.listdir("/proc/self/fd"))  # noqa: PTH208

    simulate("line", "flooding")
    before = state()
    emulate(roadside, "flooding", {"duration": 0.1, "app.lifetime": 0.1})
    assert state() == before


def test_without_root_the_message_gives_the_fix(monkeypatch):
    monkeypatch.setattr(os, "geteuid", lambda: 1000)
    with pytest.raises(InputError, match=r"needs root.*sudo \./inv|needs Linux"):
        backends.check(Options("netns"))


def test_too_many_stations_are_refused_at_once():
    with pytest.raises(InputError, match="at most 1,000"):
        emulate("line", "flooding", {"nodes": 1001})


def test_the_back_end_imports_no_heavy_library():
    heavy = "{'pandas', 'pyarrow', 'matplotlib', 'scipy'}"
    script = f"import sys, testbed.backends.netns; print({heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "set()\n"
