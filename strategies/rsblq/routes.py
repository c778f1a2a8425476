"""Fills the FIB from providers' advertisements, with the neighbours that are nearer to them.

Only a provider's newest advertisement counts, so next hops never lead in a circle for long.
"""

from dataclasses import dataclass, field

from testbed import Fib, Neighbour


@dataclass
class Round:
    """What has been heard of one advertisement."""

    sequence: int
    heard_at: float
    hops: int  # from this station to the provider
    nearer: list[Neighbour] = field(default_factory=list)


class Routes:
    """The latest round of each provider of each prefix."""

    def __init__(self, fib: Fib) -> None:
        self._fib = fib
        self._rounds: dict[str, dict[int, Round]] = {}

    def hear(
        self, prefix: str, provider: int, sequence: int, hops: int, sender: Neighbour, now: float
    ) -> Round | None:
        """Note that the provider is `hops` away through `sender`. Returns a round that is new."""
        rounds = self._rounds.setdefault(prefix, {})
        known = rounds.get(provider)
        is_new = known is None or sequence > known.sequence
        if known is None or is_new:
            known = rounds[provider] = Round(sequence, now, hops)
        elif sequence < known.sequence or hops > known.hops:
            return None
        elif hops < known.hops:
            known.hops, known.nearer = hops, []
        known.nearer.append(sender)
        self._install(prefix)
        return known if is_new else None

    def forget_before(self, time: float) -> None:
        """Drop the providers that have not been heard since then."""
        for prefix, rounds in list(self._rounds.items()):
            if stale := [provider for provider, each in rounds.items() if each.heard_at < time]:
                for provider in stale:
                    del rounds[provider]
                self._install(prefix)
            if not rounds:
                del self._rounds[prefix]

    def _install(self, prefix: str) -> None:
        self._fib.clear(prefix)
        rounds = self._rounds[prefix].values()
        fewest = min((each.hops for each in rounds), default=0)
        for each in rounds:
            for neighbour in each.nearer if each.hops == fewest else ():
                self._fib.add(prefix, neighbour).cost = fewest
