"""What the guest's tests share on the host."""

import os
import subprocess
from pathlib import Path

import pytest

from testbed import InputError
from testbed.backends import Options, guest
from testbed.backends.mininet_wifi import upstream
from testbed.scenario.planning import make_plan
from testbed.scenario.request import check_request
from tests.support import need, need_program

# Light enough for an emulated CPU, and with a short drain.
LIGHT = {"app.rate": 4, "app.retries": 0, "app.lifetime": 2}


def need_guest():
    try:
        guest.check("netns", Options("netns", guest=True))
    except InputError as error:
        need(False, str(error))
    need_program("iw")
    guest.compile_sources("netns")


def need_mininet_wifi():
    """Mininet-WiFi is in no package registry, so CI skips its tests too."""
    if problems := upstream.problems():
        pytest.skip(f"needs Mininet-WiFi: {problems[0].splitlines()[0]}")
    need_guest()
    guest.compile_sources("mininet-wifi")


def plan_of(topology, strategy, settings):
    return make_plan(check_request(topology, strategy, {**LIGHT, **settings}, 1))


def outage(requests):
    """When the longest pause in delivery began and ended."""
    times = requests["received"].dropna().sort_values().to_numpy()
    longest = (times[1:] - times[:-1]).argmax()
    return times[longest], times[longest + 1]


def qemu_of(parent: subprocess.Popen):
    children = Path(f"/proc/{parent.pid}/task/{parent.pid}/children").read_text().split()
    (qemu,) = [c for c in children if "qemu" in Path(f"/proc/{c}/comm").read_text()]
    return os.pidfd_open(int(qemu))
