"""The public interface: all that a strategy, a topology or a notebook needs. See docs/api.md.

Names that need numpy or pandas are imported on first use, so that a station process stays light.
"""

import importlib
from typing import TYPE_CHECKING, Any

from testbed.config import own_packages

own_packages.claim()  # before anything imports them

from testbed.apps.application import Application
from testbed.apps.download import Download
from testbed.apps.safety import Beacons, Warnings
from testbed.apps.video import Video
from testbed.config.limits import Setting
from testbed.ndn.bulletins import BeaconData, WarningData
from testbed.ndn.driving import Signals, Vehicle
from testbed.ndn.faces import EVERYONE, Face, Neighbour
from testbed.ndn.fib import Fib, NextHop
from testbed.ndn.messages import Address, Control, Float32, Message, Packet, UInt8, UInt16, UInt32
from testbed.ndn.packets import Data, Interest, NackReason
from testbed.ndn.pit import PitEntry, Send
from testbed.ndn.policies import Placement, Replacement
from testbed.ndn.strategy import Strategy
from testbed.ndn.timers import Timer

if TYPE_CHECKING:
    from testbed.api import attach, run, sweep
    from testbed.collectors.store import Run, open_run
    from testbed.config.errors import InputError, RunError
    from testbed.scenario.topology import Scenario
    from testbed.sweeps.results import SweepResults, open_sweep

_LAZY = {
    "InputError": "testbed.config.errors",
    "Run": "testbed.collectors.store",
    "RunError": "testbed.config.errors",
    "Scenario": "testbed.scenario.topology",
    "SweepResults": "testbed.sweeps.results",
    "attach": "testbed.api",
    "open_run": "testbed.collectors.store",
    "open_sweep": "testbed.sweeps.results",
    "run": "testbed.api",
    "sweep": "testbed.api",
}

__all__ = [
    "EVERYONE",
    "Address",
    "Application",
    "BeaconData",
    "Beacons",
    "Control",
    "Data",
    "Download",
    "Face",
    "Fib",
    "Float32",
    "InputError",
    "Interest",
    "Message",
    "NackReason",
    "Neighbour",
    "NextHop",
    "Packet",
    "PitEntry",
    "Placement",
    "Replacement",
    "Run",
    "RunError",
    "Scenario",
    "Send",
    "Setting",
    "Signals",
    "Strategy",
    "SweepResults",
    "Timer",
    "UInt8",
    "UInt16",
    "UInt32",
    "Vehicle",
    "Video",
    "WarningData",
    "Warnings",
    "attach",
    "open_run",
    "open_sweep",
    "run",
    "sweep",
]


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module 'testbed' has no attribute '{name}'")
    return getattr(importlib.import_module(_LAZY[name]), name)
