"""Neighbours first, then the cellular link. See docs/strategies/cellular-fallback.md."""

from typing import Annotated

from strategies._broadcast import Broadcasting
from testbed import Data, Face, Message, Neighbour, PitEntry, Setting, UInt8


class HopsLeft(Message):
    """On an Interest that searches the neighbourhood: how often it may still be relayed."""

    count: UInt8


class CellularFallback(Broadcasting):
    """Ask the neighbours, and use the cellular link only if none has answered in time."""

    messages = (HopsLeft,)

    hops: Annotated[
        int, Setting("radio hops that are searched first; 0 asks nobody", at_least=0, at_most=255)
    ] = 1
    patience: Annotated[
        float, Setting("seconds that each of those hops gets", above=0, at_most=10)
    ] = 0.03

    def should_suppress(self, entry: PitEntry) -> bool:
        # A neighbour's search is no reason to give up one's own way to the server.
        return not self._is_own(entry) and super().should_suppress(entry)

    def after_receive_interest(self, entry: PitEntry, sender: Neighbour) -> None:
        routes = sorted(self.fib.lookup(entry.name), key=lambda hop: hop.cost)
        faces = [hop.face for hop in routes if hop.face != sender]
        search = self.header(HopsLeft)
        if wires := [face for face in faces if face not in self.cellular]:
            self.send_interest(entry, wires[0])
        elif faces and sender.is_local and self.hops and self.radios:
            self._broadcast(entry, 0.0, (HopsLeft(self.hops - 1),))
            self.call_later(self.hops * self.patience, self._fall_back, entry, faces[0])
        elif faces and not sender.is_radio:
            self.send_interest(entry, faces[0])
        elif search is None:  # its consumer has no cellular link, so all that is left is a flood
            self._broadcast(entry, self.wait_after(sender), ())
        elif search.count:
            self._broadcast(entry, self.relay_wait(), (HopsLeft(search.count - 1),))
        elif not entry.upstreams and not self._is_own(entry):
            self.set_expiry(entry, self.patience)  # by then the asker has turned elsewhere

    def after_receive_unsolicited_data(self, data: Data, sender: Neighbour) -> None:
        if sender.is_radio:
            self.cancel_data(data.name)  # another neighbour has answered

    def _broadcast(self, entry: PitEntry, wait: float, headers: tuple[Message, ...]) -> None:
        for radio in self.radios:
            self.send_interest(entry, radio, wait, headers)

    def _fall_back(self, entry: PitEntry, face: Face) -> None:
        if entry.is_pending:
            self.refresh_nonce(entry)  # the server may have seen the old one, by a roadside unit
            self.send_interest(entry, face)

    def _is_own(self, entry: PitEntry) -> bool:
        return any(asker.is_local for asker in entry.downstreams)
