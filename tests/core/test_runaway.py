"""A strategy that would never let the run end is stopped, and Ctrl-C says where the run was."""

import os
import signal

import pytest

from testbed import EVERYONE, Strategy
from testbed.config.errors import RunError
from tests.emulation.support import emulate
from tests.harness import run

SOURCE = """\
import os, signal
from testbed import EVERYONE, Message, Strategy

class Ping(Message):
    number: int

class Looping(Strategy):
    messages = (Ping,)

    def after_receive_interest(self, entry, sender):
        pass

    def start(self):
        if {who}:
            self.call_later(0.5, self.again)

    def again(self):
        {loop}
"""
LINE = 18


def looping(folder, loop, who="self.address == 1"):
    file = folder / "looping.py"
    file.write_text(SOURCE.format(loop=loop, who=who))
    return file


def station(number):
    return run("line", "flooding", {"duration": 0.1}).table("stations")["id"][number]


@pytest.mark.parametrize(
    "loop",
    [
        "self.call_later(0, self.again)",
        "self.call_later(1e-30, self.again)",
        "self.call_later(1e-7, self.again)",
        "self.call_later(0, self.again), self.call_later(0, self.again)",
        "self.every(1e-9, lambda: None)",
        "self.send_control(Ping(1)), self.call_later(0, self.again)",
        "while True: self.send_control(Ping(1))",
        "while True: self.call_later(1, self.again)",
    ],
)
def test_an_endless_loop_is_stopped_at_its_line(tmp_path, loop):
    file = looping(tmp_path, loop)
    with pytest.raises(RunError, match=rf"stopped on station '{station(1)}' at 0\.[56]") as caught:
        run("line", file)
    assert f"{file}, line {LINE}: it keeps " in str(caught.value)


def test_many_stations_that_loop_together_share_one_budget(tmp_path):
    file = looping(tmp_path, "self.measure('turn'), self.call_later(0, self.again)", who="True")
    with pytest.raises(RunError, match=f"line {LINE}: it keeps setting timers"):
        run("line", file, {"nodes": 500})


def test_a_strategy_cannot_swallow_the_stop(tmp_path):
    loop = "try: self.send_control(Ping(1)), self.call_later(0, self.again)\n"
    with pytest.raises(RunError, match="was stopped"):
        run("line", looping(tmp_path, loop + "        except Exception: pass"))


@pytest.mark.slow
def test_long_bursts_that_end_are_left_alone():
    class Busy(Strategy):
        def start(self):
            self.every(1, lambda: self.step(60_000), jitter=0)

        def step(self, left):
            if left:
                self.call_later(0, self.step, left - 1)
            else:
                self.measure("done")

        def after_receive_interest(self, entry, sender):
            self.send_interest(entry, EVERYONE)

    assert len(run("line", Busy).table("measures")) == 4 * 6


def test_ctrl_c_names_the_line_that_was_running(tmp_path):
    file = looping(tmp_path, "while True: signal.raise_signal(signal.SIGINT)")
    with pytest.raises(KeyboardInterrupt) as caught:
        run("line", file)
    assert str(caught.value).startswith("interrupted at 0.500 s of the run's 6 s, in the strategy")
    assert str(caught.value).endswith(f"on station '{station(1)}': {file}, line {LINE}")


@pytest.mark.realtime
@pytest.mark.slow
def test_emulation_stops_a_loop_too(tmp_path):
    file = looping(tmp_path, "self.call_later(0, self.again)")
    with pytest.raises(RunError, match=f"station '{station(1)}'.* line {LINE}: it keeps setting"):
        emulate("line", file, {"duration": 60})


@pytest.mark.realtime
@pytest.mark.slow
def test_ctrl_c_in_emulation_finds_the_station_that_is_stuck(tmp_path):
    loop = f"os.kill({os.getpid()}, {signal.SIGINT:d})\n        while True: pass"
    with pytest.raises(KeyboardInterrupt, match="of the run's 61 s") as caught:
        emulate("line", looping(tmp_path, loop), {"duration": 60})
    assert f"station '{station(1)}'" in str(caught.value)
    assert f"line {LINE + 1}: it was stuck here" in str(caught.value)
