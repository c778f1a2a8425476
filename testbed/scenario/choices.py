"""Which strategies each station runs: the run's own, unless the topology has said `use`."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from testbed.config.errors import InputError, unknown
from testbed.config.settings import group
from testbed.scenario.likeness import likened
from testbed.scenario.plan import StrategyPlan
from testbed.scenario.plugins import StrategyPlugin, load_strategy, names_a_file
from testbed.scenario.request import Request
from testbed.scenario.topology import Node, Scenario, Use


class StrategyChooser:
    """Loads each strategy once. A mistake is laid at the line that said `use`."""

    def __init__(self, request: Request) -> None:
        self._request = request
        self._common = (StrategyPlan("/", request.strategy, group(request.settings, "strategy.")),)
        self._loaded: dict[tuple[Any, str], StrategyPlugin] = {}

    def choose(self, scenario: Scenario) -> dict[str, tuple[StrategyPlan, ...]]:
        """Each station's strategies, the one for `/` first."""
        chosen: dict[str, tuple[StrategyPlan, ...]] = dict.fromkeys(scenario.nodes, self._common)
        if nodes := [node for node in scenario.nodes.values() if node.uses]:
            with self._request.topology.script.active():
                chosen |= {node.id: tuple(self._of(node)) for node in nodes}
        if all(own[0] is not self._common[0] for own in chosen.values()):
            scenario.warn(
                f"The run's strategy, {self._request.strategy.name}, and its settings have no "
                "effect: the topology gives every station another."
            )
        return chosen

    def of(self, node: Node) -> tuple[StrategyPlan, ...]:
        """The same, for one more station."""
        return tuple(self._of(node)) if node.uses else self._common

    def _of(self, node: Node) -> Iterator[StrategyPlan]:
        if "/" not in node.uses:
            yield from self._common
        for prefix, use in sorted(node.uses.items()):
            try:
                plugin = self._load(use)
                like = self._request.settings["ndn.like"]
                yield StrategyPlan(prefix, plugin, checked_settings(plugin, use.settings, like))
            except InputError as error:
                raise InputError(f"{use.file}, line {use.line}: {error}") from None

    def _load(self, use: Use) -> StrategyPlugin:
        reference, key = use.strategy, (use.strategy, use.file)
        if key not in self._loaded:
            if isinstance(reference, str) and names_a_file(reference):
                beside = Path(use.file).parent / reference
                reference = str(beside) if beside.exists() else reference
            self._loaded[key] = load_strategy(reference, self._request.workspace)
        return self._loaded[key]


def checked_settings(
    plugin: StrategyPlugin, given: dict[str, Any], like: str = "testbed"
) -> dict[str, Any]:
    """A value for each of a strategy's settings, by its bare name."""
    fields = group(likened(plugin.fields, like, plugin), "strategy.")
    for key in given.keys() - fields.keys():
        raise unknown(f"setting of {plugin.name}", key, fields)
    return {
        key: field.check(given[key]) if key in given else field.default
        for key, field in fields.items()
    }
