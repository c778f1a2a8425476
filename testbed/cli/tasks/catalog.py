"""`catalog`: the strategies, topologies and settings that there are."""

from json import dumps
from typing import Any

from invoke.context import Context
from invoke.tasks import task


def _catalog() -> dict[str, Any]:
    from testbed.scenario.plugins import Plugin, load_strategy, load_topology, registered
    from testbed.scenario.request import COMMON_FIELDS

    def entry(plugin: Plugin, **more: Any) -> dict[str, Any]:
        settings = {key: field.describe() for key, field in plugin.fields.items()}
        return {"summary": plugin.summary, "settings": settings, **more}

    strategies = map(load_strategy, registered("strategy"))
    topologies = map(load_topology, registered("topology"))
    return {
        "strategies": {s.name: entry(s, oracle=s.cls.uses_oracle or None) for s in strategies},
        "topologies": {t.name: entry(t, defaults=t.defaults) for t in topologies},
        "settings": {key: field.describe() for key, field in COMMON_FIELDS.items()},
    }


def _print_settings(settings: dict[str, Any], indent: int) -> None:
    for key, about in settings.items():
        value = about.get("default", "...")
        text = ",".join(map(str, value)) if isinstance(value, list) else str(value)
        text = text.lower() if value is None or isinstance(value, bool) else text
        choices = about["type"] if about["type"].startswith("one of") else ""
        notes = (about["help"], choices, "required" * ("required" in about))
        print(f"{' ' * indent + key + '=' + text:<36}  {'; '.join(filter(None, notes))}".rstrip())


@task(auto_shortflags=False, help={"json": "print it as JSON"})
def catalog(context: Context, json: bool = False) -> None:
    """List the strategies and topologies, with their settings."""
    everything = _catalog()
    if json:
        print(dumps(everything, indent=2))
        return
    for kind in ("strategies", "topologies"):
        print(kind.capitalize())
        for name, entry in everything[kind].items():
            print(f"  {name}: {entry['summary']}")
            _print_settings(entry["settings"], indent=6)
        print()
    print("Settings of every run")
    _print_settings(everything["settings"], indent=6)
