"""Listing and setting strategies, under names such as `/localhost/nfd/strategy/best-route`."""

from testbed.backends.emulation.management import protocol
from testbed.backends.emulation.management.protocol import Parameters, RefusalError
from testbed.ndn import names, tlv
from testbed.ndn.faces import Face
from testbed.ndn.forwarder import Forwarder
from testbed.scenario.plan import StrategyPlan
from testbed.scenario.plugins import load_strategy, registered
from testbed.station.station import Station

_PREFIX = "/localhost/nfd/strategy"
_NFD_NAMES = {"multicast": "flooding"}
# A strategy with one of these needs something that a run sets up before it starts.
_PLANNED_TRIGGERS = ("after_overhear", "after_contact_start", "after_contact_end")


class Strategies:
    """A station can change to one of its own strategies, or to any that needs no set-up."""

    def __init__(self, forwarder: Forwarder, station: Station | None) -> None:
        self._forwarder = forwarder
        self._station = station
        planned = () if station is None else station.planned_strategies
        self._planned = {each.plugin.name: each for each in reversed(planned)}
        self.names = {each.prefix: each.plugin.name for each in planned}

    def listed(self) -> bytes:
        """`strategy-choice/list`."""
        return b"".join(
            tlv.write_element(protocol.ENTRY, self._choice(prefix))
            for prefix in self._forwarder.choice.by_prefix
        )

    def set(self, parameters: Parameters, sender: Face) -> bytes:
        """`strategy-choice/set`. A version in the strategy's name is ignored."""
        prefix, full_name = parameters.name(), parameters.strategy()
        components = names.components(full_name)[3:]
        if self._station is None or not components or not names.is_prefix(_PREFIX, full_name):
            raise RefusalError(404, "Strategy not registered")
        name = components[0][1].decode(errors="replace")
        planned = self._plan(prefix, _NFD_NAMES.get(name, name))
        if any(kind != protocol.VERSION for kind, _ in components[1:]):
            raise RefusalError(409, f"{name} does not accept parameters")
        current = self._forwarder.choice.by_prefix.get(prefix)
        if current is None or type(current.strategy) is not planned.plugin.cls:
            self._station.choose(planned)
        self.names[prefix] = name
        return self._choice(prefix)

    def unset(self, parameters: Parameters, sender: Face) -> bytes:
        """`strategy-choice/unset`."""
        if (prefix := parameters.name()) == "/":
            raise RefusalError(400, "The strategy of / can be changed, but not unset")
        if self._station is not None:
            self._station.unchoose(prefix)
        return names.encode(prefix)

    def _plan(self, prefix: str, name: str) -> StrategyPlan:
        if name in self._planned:
            return StrategyPlan(prefix, self._planned[name].plugin, self._planned[name].settings)
        if name not in registered("strategy"):
            raise RefusalError(404, "Strategy not registered")
        plugin = load_strategy(name)
        cls = plugin.cls
        if cls.messages or cls.uses_oracle or any(map(cls.overrides, _PLANNED_TRIGGERS)):
            raise RefusalError(409, f"{name} must be among the station's strategies from the start")
        return StrategyPlan(prefix, plugin, {})

    def _choice(self, prefix: str) -> bytes:
        kind = type(self._forwarder.choice.by_prefix[prefix].strategy)
        word = (names.GENERIC, self.names.get(prefix, kind.__name__).encode())
        name = names.from_components([*names.components(_PREFIX), word, (protocol.VERSION, b"\1")])
        return names.encode(prefix) + tlv.write_element(protocol.STRATEGY, names.encode(name))
