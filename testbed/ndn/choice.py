"""Which of a station's strategies a name belongs to: that of its longest prefix, as in NFD."""

from typing import Any

from testbed.ndn import names


class Chosen:
    """A strategy, and which of the costly triggers it listens to. The others are not called."""

    def __init__(self, strategy: Any) -> None:
        self.strategy = strategy
        self.hears_duplicates = strategy.overrides("after_receive_duplicate")
        self.hears_unsolicited = strategy.overrides("after_receive_unsolicited_data")
        self.hears_expiry = strategy.overrides("before_expire_interest")
        self.hears_expiry |= strategy._forwarder.outbox.narrator is not None
        self.screens_interests = strategy.overrides("should_accept_interest")
        self.screens_data = strategy.overrides("should_accept_data")
        self.overhears = bool(strategy.wants_overheard())


class StrategyChoice:
    """A station's strategies by prefix. It must have one for `/` before it is asked."""

    def __init__(self) -> None:
        self.by_prefix: dict[str, Chosen] = {}
        self.only: Chosen | None = None

    def choose(self, prefix: str, strategy: Any) -> None:
        """Give the names under a prefix to a strategy."""
        self.by_prefix[prefix] = Chosen(strategy)
        self.only = self.by_prefix.get("/") if len(self.by_prefix) == 1 else None

    def unchoose(self, prefix: str) -> None:
        """Return the names under a prefix to the strategy of a shorter one."""
        self.by_prefix.pop(prefix, None)
        self.only = self.by_prefix.get("/") if len(self.by_prefix) == 1 else None

    def effective(self, packet: Any) -> Chosen:
        """The strategy for an Interest or a Data."""
        if self.only is not None:
            return self.only
        for prefix in names.prefixes(packet.name):
            if prefix in self.by_prefix:
                break
        return self.by_prefix[prefix]

    def listening_to(self, message: Any) -> list[Chosen]:
        """The strategies that know this kind of control message."""
        kind = type(message)
        return [each for each in self.by_prefix.values() if kind in each.strategy.messages]
