"""The guest itself: what it sees, what comes back, and that it never outlives its caller."""

import os
import select
import signal
import subprocess
import sys
import time

import pytest

from testbed import InputError
from testbed.backends.guest import call
from tests.guest import inside
from tests.guest.rig import need_guest, qemu_of
from tests.support import ROOT

pytestmark = [pytest.mark.slow, pytest.mark.realtime]

CALLER = """
from testbed.backends.guest import call
from tests.guest.inside import wait_to_be_stopped
print(call(wait_to_be_stopped, rescue=lambda result: print(result, "by the watchdog", flush=True)))
"""


@pytest.fixture(autouse=True)
def _guest():
    need_guest()


def test_it_sees_our_files_and_writes_only_where_it_may(tmp_path, capfd):
    shared, private = tmp_path / "it's, a folder", tmp_path / "private"
    shared.mkdir()
    private.mkdir()
    (private / "given.txt").write_text("ours")
    ticks = []

    def tick(theirs):
        ticks.append((theirs, time.monotonic()))

    seen = call(inside.look_around, shared, private, tick, writable=[shared], callbacks=[tick])

    assert seen == {"user": 0, "interfaces": {"lo", "hwsim0"}}
    assert (shared / "made.txt").read_text() == "ours"
    assert (shared / "made.txt").stat().st_uid == os.geteuid()
    assert (private / "given.txt").read_text() == "ours"
    printed = capfd.readouterr()
    assert printed.out == "to standard output\n"
    assert printed.err.endswith("to standard error\n")
    # Callbacks arrive as they are made, and the guest's seconds are ours.
    (their_start, our_start), (their_end, our_end) = ticks
    assert their_end - their_start == pytest.approx(our_end - our_start, abs=1)


def test_an_error_comes_back_as_itself():
    with pytest.raises(InputError, match="no such thing"):
        call(inside.refuse)


@pytest.mark.parametrize(
    ("stop_with", "status", "output"),
    [(signal.SIGINT, 0, "saved\n"), (signal.SIGKILL, -9, "saved by the watchdog\n")],
)
def test_the_guest_ends_with_its_caller(stop_with, status, output):
    with subprocess.Popen(
        [sys.executable, "-c", CALLER],
        cwd=ROOT,
        stdout=subprocess.PIPE,
        text=True,
        process_group=0,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as caller:
        assert caller.stdout.readline() == "waiting\n"
        qemu = qemu_of(caller)
        os.killpg(caller.pid, stop_with)  # as a terminal does
        assert caller.communicate(timeout=120)[0] == output
    assert caller.returncode == status
    assert select.select([qemu], [], [], 10)[0]
    os.close(qemu)
