"""Our own strategy. See docs/strategies/adaptive.md.

`relaying.py` has what a station does for others. This is what it does for its own consumers: it
keeps each Interest for its whole lifetime, and tries again, more widely, until the Data comes.
"""

from collections import OrderedDict
from typing import Annotated

from strategies.adaptive.messages import FAR, NEAR, ROUTED, THOROUGH, WIDE, Seek
from strategies.adaptive.relaying import SLOT, Relaying
from strategies.adaptive.state import Fetch, Request, pending_of, request_of
from testbed import EVERYONE, Face, Interest, Neighbour, Packet, PitEntry, Setting

_SEARCH_TIME = 0.25  # seconds that a wide search is given, beyond a round trip
_REPAIRS = 2  # relays on one path that may ask their neighbours
_THRIFT = 3  # with no credit left, searches are this many times rarer


class Adaptive(Relaying):
    """Unicast along overheard routes; mend them where they break; search only as far as needed."""

    search_interval: Annotated[
        float, Setting("seconds between searches while there is no path", above=0, at_most=60)
    ] = 0.5
    persist: Annotated[bool, Setting("try an Interest again until its lifetime ends")] = True
    ask_neighbours: Annotated[bool, Setting("search one hop before searching everywhere")] = True
    pace: Annotated[bool, Setting("limit the Interests on their way, as TCP does")] = True

    def start(self) -> None:
        super().start()
        self.asker = self.random.getrandbits(16)
        self.fetches = self.memory(30.0)  # by content
        self.stalled: dict[Fetch, None] = {}  # those that a route or an answer would help on

    def after_receive_interest(self, entry: PitEntry, sender: Neighbour) -> None:
        if not sender.is_local:
            return super().after_receive_interest(entry, sender)
        pending, deadline = pending_of(entry), self.now + entry.interest.lifetime
        if pending.own is not None and pending.own.deadline > self.now:
            pending.own.deadline = deadline
            return None
        fetch = self.fetches[entry.prefix] = self.fetches.get(entry.prefix) or Fetch()
        pending.own = Request(entry, fetch, deadline)
        fetch.waiting[pending.own] = None
        return self.proceed(fetch)

    def proceed(self, fetch: Fetch) -> None:
        """Send what a route and the window allow, oldest first. With no route, search."""
        self.stalled.pop(fetch, None)
        while fetch.waiting:
            request = next(iter(fetch.waiting))
            if not self.is_wanted(request):
                del fetch.waiting[request]
            elif fetch.timeouts > 1 or not (route := self.routes.best(request.entry.name)):
                self.stalled[fetch] = None
                return self.search(fetch)
            elif self.pace and fetch.on_their_way >= fetch.window:
                break
            else:
                pending_of(request.entry).routed_at = self.now
                self.send(request, route.face, ROUTED, route.hops, fetch.timeout)
        return None

    def search(self, fetch: Fetch) -> None:
        """One Interest looks for all: among the neighbours first, and then everywhere."""
        if fetch.pause is not None and fetch.pause.is_waiting:
            return
        fetch.waiting = OrderedDict.fromkeys(filter(self.is_wanted, fetch.waiting))
        request = max(fetch.waiting, key=lambda each: (-each.searches, each.deadline))
        request.searches += 1
        round_ = fetch.searches + (not self.ask_neighbours)
        fetch.searches, fetch.timeouts = fetch.searches + 1, 0
        if round_ == 0:
            scope, timeout = NEAR, 15 * SLOT + 2 * fetch.round_trip
            pause = timeout
        else:
            scope, timeout = WIDE if round_ == 1 else THOROUGH, _SEARCH_TIME + fetch.round_trip
            pause = timeout if round_ == 1 else self.pause_after_search(fetch, request)
        fetch.earn(-1)
        self.send(request, EVERYONE, scope, FAR, min(timeout, pause))
        fetch.pause = self.call_later(pause, self.proceed, fetch)

    def pause_after_search(self, fetch: Fetch, request: Request) -> float:
        """The interval; or less, so that the next search is just in time for a waiting Interest."""
        interval = self.search_interval * (1 if fetch.credit > 0 else _THRIFT)
        interval = min(interval, request.entry.interest.lifetime / 2)
        last_calls = (each.deadline - _SEARCH_TIME - self.now for each in fetch.waiting)
        in_time = [wait for wait in last_calls if interval / 2 < wait < 1.1 * interval]
        return max(in_time, default=interval) * self.random.uniform(0.96, 1)

    def after_receive_duplicate(self, entry: PitEntry, sender: Neighbour) -> None:
        super().after_receive_duplicate(entry, sender)
        if entry.is_pending and (request := request_of(entry)):
            request.fetch.earn(-3)  # that relay's frame, and a guess at those beyond it

    def send(self, request: Request, to: Face, scope: int, within: int, timeout: float) -> None:
        """Send a waiting request, and set its timeout."""
        fetch = request.fetch
        del fetch.waiting[request]
        fetch.on_their_way += 1
        request.tries += 1
        request.sent_at, request.next_hop = self.now, to
        request.timer = self.call_later(timeout, self.time_out, request)
        if request.tries > 1 or pending_of(request.entry).errands:
            self.refresh_nonce(request.entry)
        # Silence may mean loss and not a gap: where the channel fades, or until that is known.
        may_be_lossy = self.routes.has_faded or fetch.answered_at < 0
        insists = scope == THOROUGH and may_be_lossy and fetch.credit > 0
        seek = Seek(self.asker, scope, within, _REPAIRS * self.repair, insists)
        if to == EVERYONE:
            self.send_to_all(request.entry, seek)
        else:
            self.send_interest(request.entry, to, headers=(seek, self.motion()))

    def time_out(self, request: Request) -> None:
        """Interests that were out together count as one timeout."""
        fetch = request.fetch
        if request.next_hop != EVERYONE and request.sent_at > fetch.timed_out_at:
            fetch.note_timeout(self.now)
            if fetch.answered_at < request.sent_at:
                fetch.timeouts += 1
                self.routes.doubt(request.entry.name, request.sent_at)
        self.take_back(request)

    def take_back(self, request: Request) -> None:
        """A request is no longer on its way. With `persist` it is the next to be sent."""
        fetch = request.fetch
        fetch.on_their_way -= 1
        if self.persist:
            fetch.waiting[request] = None
            fetch.waiting.move_to_end(request, last=False)
        self.proceed(fetch)

    def after_link_failure(self, neighbour: Neighbour, packet: Packet) -> None:
        super().after_link_failure(neighbour, packet)
        request = request_of(self.pending(packet.name)) if isinstance(packet, Interest) else None
        if request and request.next_hop == neighbour and request.timer and request.timer.cancel():
            request.fetch.slow_down()
            request.timer = self.call_later(3 * SLOT, self.take_back, request)

    def before_satisfy_interest(self, entry: PitEntry, sender: Neighbour) -> None:
        if request := request_of(entry):
            fetch = request.fetch
            if request.tries == 1 and request.next_hop != EVERYONE:
                fetch.note_round_trip(self.now - request.sent_at)
            if request.timer is not None and request.timer.cancel():
                fetch.on_their_way -= 1
            fetch.earn(2 * entry.hops)
            fetch.answered_at, fetch.timeouts, fetch.searches = self.now, 0, 0
            if fetch.pause is not None:
                fetch.pause.cancel()
            self.stalled[fetch] = None
        self.on_new_route()

    def on_new_route(self) -> None:
        """Go on with the fetches that had stalled."""
        if self.stalled:
            # Not from inside the forwarder's pipeline, which has yet to pass the Data on.
            for fetch in self.stalled:
                self.call_later(0.0, self.proceed, fetch)
            self.stalled.clear()

    def is_wanted(self, request: Request) -> bool:
        """Whether it is still open, with time left for an answer to come."""
        needed = min(request.fetch.round_trip, request.entry.interest.lifetime / 4)
        return request.entry.is_pending and self.now + needed < request.deadline
