"""The `mininet-wifi` back end: Mininet-WiFi's cars and RSUs, on virtual 802.11p radios.

Frames pass through the kernel's own 802.11 stack, and our medium decides who hears them and when.
"""

import os
import time
from contextlib import ExitStack, closing
from functools import partial

from testbed.backends import Options
from testbed.backends.emulation import emulate, linux, make_room
from testbed.backends.guest.programs import search_path
from testbed.backends.mininet_wifi import hwsim, upstream
from testbed.backends.mininet_wifi.network import HwsimNetwork
from testbed.backends.mininet_wifi.prompt import converse
from testbed.backends.mininet_wifi.wmediumd import NOTICE
from testbed.backends.mininet_wifi.wmediumd_process import WmediumdNetwork
from testbed.backends.prompt.process import Prompt, Prompted
from testbed.config.errors import InputError
from testbed.engine.recorder import Recording
from testbed.scenario.plan import RunPlan


class _OnOurMedium(Prompted, HwsimNetwork):
    pass


class _OnWmediumd(Prompted, WmediumdNetwork):
    pass


def check(options: Options) -> None:
    """Raise, naming everything that is missing at once."""
    if not hwsim.is_available():
        raise InputError(
            "this kernel has no mac80211_hwsim, the module for virtual radios. Fix: add --guest, "
            "which needs no root; on Ubuntu, sudo scripts/provision.sh installs the module"
        )
    problems = upstream.problems()
    if os.geteuid() != 0:
        problems.append(
            "the mininet-wifi back end needs root. Fix: run the same command under sudo, "
            "or add --guest"
        )
    else:
        try:
            os.close(linux.new_namespace())
        except OSError as error:
            problems.append(f"cannot make a network namespace: {error.strerror}. Fix: add --guest")
    if problems:
        raise InputError("\nAlso, ".join(problems))


def run(plan: RunPlan, options: Options) -> Recording:
    make_room(plan)
    os.environ["PATH"] = search_path()  # `su` leaves out the folder that holds iw
    upstream.load()
    from testbed.backends.mininet_wifi.nodes import Nodes

    began = time.monotonic()
    with ExitStack() as stack:
        network: _OnOurMedium | _OnWmediumd
        air = None
        if plan.radio.medium == "wmediumd":
            network = _OnWmediumd(plan, stack)
        else:
            network = _OnOurMedium(air := stack.enter_context(closing(hwsim.HwsimAir())))
        nodes = stack.enter_context(closing(Nodes()))
        nodes.build(plan, network.add)
        if isinstance(network, _OnOurMedium):
            network.introduce_neighbours(plan)
        network_up_s = round(time.monotonic() - began, 1)
        if options.shell:
            names = [node.name for node in nodes.all]
            prompt = Prompt(plan, names, partial(converse, nodes.net, nodes.all))
            network.prompt = stack.enter_context(closing(prompt))
        recording = emulate(plan, options, network)
    recording.facts |= {"kernel": os.uname().release, "network_up_s": network_up_s}
    if air is None:
        recording.warnings.append(NOTICE)
    else:
        recording.facts["radio_overruns"] = air.overruns
    return recording
