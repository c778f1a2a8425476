"""CCVN (Amadeo, Campolo and Molinaro, 2012), reconstructed. See docs/strategies/ccvn.md."""

from collections.abc import MutableMapping
from typing import Annotated, NamedTuple

from testbed import (
    EVERYONE,
    Address,
    Data,
    Message,
    Neighbour,
    PitEntry,
    Setting,
    Strategy,
    UInt8,
)
from testbed.ndn.names import is_prefix

MOST_HOPS = 255


class Provider(Message):
    """On Data, who provided it; on an advanced Interest, who is asked. A basic one has none."""

    address: Address
    hops: UInt8  # between that provider and this packet's sender


class Distance(NamedTuple):
    hops: int
    measured_by: str  # the name of the Data


class Ccvn(Strategy):
    """Find a provider by a flood, then let only nearer stations relay; a copy heard cancels."""

    window: Annotated[
        float,
        Setting("Data waits up to this many seconds, Interests one more", above=0, at_most=10),
    ] = 0.005
    copies: Annotated[
        int, Setting("other stations' copies that cancel a waiting send", at_least=1, at_most=1000)
    ] = 1
    timeout: Annotated[
        float, Setting("seconds until a requester gives up a silent provider", above=0, at_most=60)
    ] = 0.25
    retransmissions: Annotated[
        int,
        Setting("times that it then floods the Interest again by itself", at_least=0, at_most=100),
    ] = 0
    provider_lifetime: Annotated[
        float, Setting("seconds for which a provider's distance is kept", above=0, at_most=3600)
    ] = 5.0
    provider_defers: Annotated[
        bool, Setting("a provider defers its own Data too, by up to one window")
    ] = False
    messages = (Provider,)

    def start(self) -> None:
        self.distances: MutableMapping[int, Distance] = self.memory(self.provider_lifetime)
        self.chosen: MutableMapping[str, int] = self.memory(self.provider_lifetime)
        # The stations heard sending each Data that waits here.
        self.data_senders: MutableMapping[str, set[int]] = self.memory(self.window)

    # Interests. `entry.state` holds the stations heard sending one, while this one relays it.

    def after_receive_interest(self, entry: PitEntry, sender: Neighbour) -> None:
        if sender.is_local:
            self.request(entry)
        elif (asked := self.header(Provider)) is None or self.fib.lookup(entry.name):
            self.relay(entry, sender, ())
        elif (own := self.distances.get(asked.address)) and own.hops < asked.hops:
            self.relay(entry, sender, (Provider(asked.address, own.hops),))

    def request(self, entry: PitEntry) -> None:
        """Broadcast a consumer's Interest, naming the provider if one has been chosen."""
        provider = self.chosen.get(entry.prefix)
        if provider is not None and (own := self.distances.get(provider)):
            self.send_interest(entry, EVERYONE, headers=(Provider(provider, own.hops),))
            self.call_later(self.timeout, self.give_up_if_silent, entry)
        else:
            self.send_interest(entry, EVERYONE)
        if self.retransmissions:
            self.call_later(self.timeout, self.retransmit, entry, entry.interest.nonce, 1)

    def retransmit(self, entry: PitEntry, nonce: int, count: int) -> None:
        """Flood an unanswered Interest again, unless a newer one has taken its place."""
        if entry.is_pending and entry.interest.nonce == nonce:
            self.refresh_nonce(entry)
            self.send_interest(entry, EVERYONE)
            if count < self.retransmissions:
                nonce = entry.interest.nonce
                self.call_later(self.timeout, self.retransmit, entry, nonce, count + 1)

    def give_up_if_silent(self, entry: PitEntry) -> None:
        """Drop the chosen provider if no Data has come."""
        if entry.data is None:
            self.chosen.pop(entry.prefix, None)

    def relay(self, entry: PitEntry, sender: Neighbour, headers: tuple[Provider, ...]) -> None:
        """Rebroadcast the Interest after one to two windows, so that Data goes first."""
        entry.state = {sender.address}
        self.send_interest(entry, EVERYONE, self.window * (1 + self.random.random()), headers)

    def after_receive_duplicate(self, entry: PitEntry, sender: Neighbour) -> None:
        if entry.is_pending and entry.state and sender.is_radio:
            # By address: one station's copies on its several radios count once.
            entry.state.add(sender.address)
            if len(entry.state) > self.copies:
                self.cancel_interest(entry)
                entry.state = None

    # Data

    def before_satisfy_interest(self, entry: PitEntry, sender: Neighbour) -> None:
        if provider := self.learn(entry.name):
            current = self.distances.get(self.chosen.get(entry.prefix, provider.address))
            if current is None or self.distances[provider.address].hops <= current.hops:
                self.chosen[entry.prefix] = provider.address

    def after_receive_data(self, entry: PitEntry, sender: Neighbour) -> None:
        if sender.is_local:
            self.provide(entry)
        elif entry.state or entry.upstreams:
            heard = self.header(Provider)
            onward = (Provider(heard.address, min(MOST_HOPS, heard.hops + 1)),) if heard else ()
            self.defer_data(entry, {sender.address}, onward)

    def after_content_store_hit(self, entry: PitEntry, sender: Neighbour) -> None:
        if any(is_prefix(prefix, entry.name) for prefix in self.served_prefixes):
            self.provide(entry)
        else:
            # A store holds this chunk, not the content, so it does not offer itself as a provider.
            self.defer_data(entry, {self.address}, ())

    def provide(self, entry: PitEntry) -> None:
        """Broadcast this station's own Data, naming it as the provider."""
        headers = (Provider(self.address, 0),)
        if self.provider_defers:
            self.defer_data(entry, {self.address}, headers)
        else:
            self.send_data(entry, EVERYONE, headers=headers)

    def defer_data(self, entry: PitEntry, source: set[int], headers: tuple[Provider, ...]) -> None:
        """Broadcast the Data at a random moment within one window."""
        self.data_senders[entry.name] = source
        self.send_data(entry, EVERYONE, self.window * self.random.random(), headers)

    def after_receive_unsolicited_data(self, data: Data, sender: Neighbour) -> None:
        self.learn(data.name)
        if sender.is_radio and (senders := self.data_senders.get(data.name)):
            senders.add(sender.address)
            if len(senders) > self.copies:
                self.cancel_data(data.name)

    def learn(self, name: str) -> Provider | None:
        """A provider's distance is that of the shortest way by which its latest Data came."""
        provider = self.header(Provider)
        if provider is None or provider.address == self.address:
            return None
        hops = min(MOST_HOPS, provider.hops + 1)
        known = self.distances.get(provider.address)
        if known is None or known.measured_by != name or hops < known.hops:
            self.distances[provider.address] = Distance(hops, name)
        return provider
