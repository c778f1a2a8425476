"""The ways into a content store that a strategy has: offering Data at hand, and prefetching."""

from functools import partial
from random import Random

from testbed.engine.records import PREFETCHED
from testbed.ndn.forwarder import Forwarder
from testbed.ndn.messages import Packet
from testbed.ndn.packets import Data, Interest


def offer(forwarder: Forwarder, data: Data) -> None:
    """Store Data that a strategy has at hand, if the placement and the signature check agree."""
    frame, check = forwarder.frame, forwarder.signature_check
    if forwarder.placement is not None:
        hops = 0
        if frame is not None and not frame.sender.is_local:
            # Data from inside a message has no count of its own, so its sender is its source.
            hops = frame.hops + data.wires if frame.packet == data else 1
        if not forwarder.placement.should_cache(data, hops):
            return
    if check is None or data == check.last_passed:
        forwarder.store.insert(data, forwarder.host.clock.now)
    elif not check.is_behind:
        is_needed = partial(_is_lacking, forwarder, data)
        check.submit(data, is_needed, partial(_store_if_lacking, forwarder, data))


def _is_lacking(forwarder: Forwarder, data: Data) -> bool:
    interest = Interest(data.name, 0, must_be_fresh=bool(data.freshness))
    return forwarder.store.peek(interest, forwarder.host.clock.now) is None


def _store_if_lacking(forwarder: Forwarder, data: Data) -> None:
    if _is_lacking(forwarder, data):
        forwarder.store.insert(data, forwarder.host.clock.now)


def prefetch(
    forwarder: Forwarder, name: str, lifetime: float, must_be_fresh: bool, random: Random
) -> None:
    """Ask once for a name, as an application does, and store what comes under any placement."""
    host, face = forwarder.host, forwarder.prefetch_face
    interest = Interest(name, random.getrandbits(32), lifetime, must_be_fresh=must_be_fresh)
    if not forwarder.outbox.links.is_up or forwarder.store.peek(interest, host.clock.now):
        return
    if face is None:
        face = forwarder.prefetch_face = forwarder.add_application(partial(_keep, forwarder))
    entry = forwarder.pit.entries.get(interest.pit_key)
    if entry is None or entry.downstreams.get(face, (0.0,))[0] <= host.clock.now:
        host.journal.add("incidents", host.clock.now, host.address, name, PREFETCHED)
        forwarder.receive_from_application(face, interest)


def _keep(forwarder: Forwarder, packet: Packet, hops: int) -> None:
    if isinstance(packet, Data):
        _store_if_lacking(forwarder, packet)
