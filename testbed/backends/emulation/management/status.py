"""The datasets on the forwarder as a whole, and on its content store."""

import time
from importlib.metadata import version

from testbed.backends.emulation.management import protocol
from testbed.backends.emulation.management.faces import PACKET_COUNTERS, FaceTable
from testbed.backends.emulation.management.routes import Routes
from testbed.ndn import tlv
from testbed.ndn.forwarder import Forwarder

_VERSION, _START, _NOW, _NAME_TREE_ENTRIES, _FIB_ENTRIES, _PIT_ENTRIES = range(128, 134)
_MEASUREMENTS_ENTRIES, _CS_ENTRIES, _SATISFIED, _UNSATISFIED = 134, 135, 153, 154
_HITS, _MISSES, _CAPACITY = 129, 130, 131
_ADMITS_AND_SERVES = 3


class Status:
    """Reads the forwarder's tables and counters."""

    def __init__(self, forwarder: Forwarder, faces: FaceTable, routes: Routes) -> None:
        self._forwarder = forwarder
        self._faces = faces
        self._routes = routes

    def general(self) -> bytes:
        """`status/general`."""
        forwarder, now, prefixes = self._forwarder, time.time(), len(self._routes.next_hops())
        return protocol.fields(
            {
                _VERSION: f"vndn-testbed {version('vndn-testbed')}",
                _START: round((now - forwarder.host.clock.now) * 1000),
                _NOW: round(now * 1000),
                _NAME_TREE_ENTRIES: prefixes + len(forwarder.pit),
                _FIB_ENTRIES: prefixes,
                _PIT_ENTRIES: len(forwarder.pit),
                _MEASUREMENTS_ENTRIES: 0,
                _CS_ENTRIES: len(forwarder.store),
                **{counter: self._faces.total(counter) for counter in PACKET_COUNTERS},
                _SATISFIED: forwarder.satisfied,
                _UNSATISFIED: forwarder.unsatisfied,
            }
        )

    def store(self) -> bytes:
        """`cs/info`."""
        forwarder = self._forwarder
        info: dict[int, int | str] = {
            _CAPACITY: forwarder.store.capacity,
            protocol.FLAGS: _ADMITS_AND_SERVES,
            _CS_ENTRIES: len(forwarder.store),
            _HITS: forwarder.hits,
            _MISSES: forwarder.misses,
        }
        return tlv.write_element(protocol.ENTRY, protocol.fields(info))
