"""Prepares Mininet-WiFi, in this process alone, for a user's script.

Its radios are made as our own are, so they allow the ITS band and need no other program. Its
clean-up, which kills by name and deletes by pattern, gives way to one that ends only what the
script started. It opens no window, and changes none of the kernel's settings.
"""

import os
import signal
import socket
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import wraps
from pathlib import Path
from typing import Any

from testbed.backends.emulation import linux
from testbed.backends.guest.programs import search_path
from testbed.backends.mininet_wifi import upstream
from testbed.backends.mininet_wifi.hwsim import HwsimMaker, load_module
from testbed.config.errors import RunError

_SECONDS_TO_LISTEN = 30
_SECONDS_TO_EXIT = 2


@contextmanager
def hosting() -> Iterator[None]:
    """A script may run inside the block. Whatever it started ends with the block."""
    os.environ["PATH"] = search_path()
    upstream.load()
    load_module()
    linux.adopt_orphans()
    host = _Adaptation()
    try:
        yield
    finally:
        with linux.signals_held():
            host.clean_up()
            _end_children()


class _Adaptation:
    def __init__(self) -> None:
        from mininet.net import Mininet
        from mn_wifi.clean import Cleanup
        from mn_wifi.link import IntfWireless
        from mn_wifi.module import Mac80211Hwsim
        from mn_wifi.net import Mininet_wifi
        from mn_wifi.wmediumdConnector import WStarter

        self._maker: HwsimMaker | None = None
        self._daemons: list[Any] = []
        Mininet.inited = True
        Mac80211Hwsim.start = lambda _, nodes, **more: self._equip(nodes)
        Mac80211Hwsim.configNodeOnTheFly = lambda _, node: self._equip([node])
        Cleanup.kill_mod_proc = self.clean_up
        Mininet_wifi.plotGraph = _no_window
        _after(WStarter, "initialize", self._await_wmediumd)
        _after(Mininet_wifi, "stop", _stop_cars)
        _after(Mininet_wifi, "setPropagationModel", _note_propagation)
        _after(IntfWireless, "setRange", lambda radio: _note_propagation(radio.node))

    def _equip(self, nodes: list[Any]) -> None:
        from mn_wifi.module import Mac80211Hwsim

        self._maker = self._maker or HwsimMaker()
        for node in nodes:
            for name in node.params["wlan"]:
                self._maker.add(f"/proc/{node.pid}/ns/net", name)
                Mac80211Hwsim.hwsim_ids.append(name)  # so a later node gets its radios at once

    def _await_wmediumd(self, starter: Any) -> None:
        """Mininet-WiFi allows it one second, which a busy machine does not keep to."""
        from mn_wifi.wmediumdConnector import w_cst

        self._daemons.append(daemon := starter.wmd_process)
        deadline = time.monotonic() + _SECONDS_TO_LISTEN
        while daemon.poll() is None and time.monotonic() < deadline:
            with socket.socket(socket.AF_UNIX) as probe:
                if not probe.connect_ex(w_cst.SOCKET_PATH):
                    return
            time.sleep(0.05)
        said = Path(starter.wmd_logfile.name).read_text(errors="replace").strip()
        raise RunError(f"wmediumd did not start: {said or 'it gave no reason'}")

    def clean_up(self) -> None:
        from mn_wifi.mobility import Mobility
        from mn_wifi.module import Mac80211Hwsim
        from mn_wifi.wmediumdConnector import w_cst, w_server, wmediumd_mode

        if Mobility.thread_:
            Mobility.thread_._keep_alive = False
        wmediumd_mode.set_mode(w_cst.WRONG_MODE)  # or the script's next network would call it
        w_server.disconnect()
        while self._daemons:
            (daemon := self._daemons.pop()).kill()
            daemon.wait()
        if self._maker is not None:
            self._maker.close()
            self._maker = None
        Mac80211Hwsim.reset()


def _after(cls: type, name: str, then: Callable[[Any], None]) -> None:
    method = getattr(cls, name)

    @wraps(method)
    def both(self: Any, *arguments: Any, **keywords: Any) -> Any:
        result = method(self, *arguments, **keywords)
        then(self)
        return result

    setattr(cls, name, both)


def _no_window(net: Any, **limits: Any) -> None:
    vars(net).update(limits)  # they are also the mobility models' limits
    print("note: plotGraph opens no window here. A run's report has a replay", file=sys.stderr)


def _stop_cars(net: Any) -> None:
    for car in net.cars:
        car.terminate()


def _note_propagation(owner: Any) -> None:
    owner.has_set_propagation = True


def _children() -> list[int]:
    found = []
    for file in Path("/proc").glob("[0-9]*/stat"):
        with suppress(OSError):
            if int(file.read_bytes().rpartition(b")")[2].split()[1]) == os.getpid():
                found.append(int(file.parent.name))
    return found


def _end_children() -> None:
    """Nodes' shells, and the daemons that they left, which have become this process's children."""
    deadline = time.monotonic() + _SECONDS_TO_EXIT
    while children := _children():
        for child in children:
            with suppress(ProcessLookupError, ChildProcessError):
                os.kill(child, signal.SIGHUP if time.monotonic() < deadline else signal.SIGKILL)
                os.waitpid(child, os.WNOHANG)
        time.sleep(0.02)
