"""The reference pages for tasks, settings, strategies, topologies and metrics."""

import inspect
from collections.abc import Iterator, Mapping
from itertools import groupby
from typing import Any

from invoke.tasks import Task

from manual import task as docs
from manual.markdown import page, paragraphs, plain, table
from testbed.cli import box, developer, program
from testbed.collectors.definitions import METRICS, OCCASIONAL, Metric
from testbed.config.settings import Field
from testbed.scenario.plugins import load_strategy, load_topology, registered
from testbed.scenario.request import COMMON_FIELDS

# The heading of the settings whose keys begin with a word, and the page that explains them.
_GROUPS = {
    "duration": ("The run", "topologies.md"),
    "app": ("Consumers and producers", "topologies.md"),
    "radio": ("The radio", "radio.md"),
    "cache": ("Content stores", "caches.md"),
    "pit": ("The PIT", "attacks.md#interest-flooding"),
    "signature": ("Signature checks", "attacks.md#forged-data"),
    "metrics": ("The warm-up", "metrics.md#a-warm-up"),
    "ndn": ("The forwarder", "nfd.md"),
    "sumo": ("Live traffic", "live-traffic.md"),
    "explain": ("Debugging", "debugging.md"),
}


def _value(value: Any) -> str:
    """A value as `--set` spells it."""
    if isinstance(value, list | tuple):
        return ",".join(map(_value, value))
    if value is None or isinstance(value, bool):
        return str(value).lower()
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def _setting(key: str, field: Field) -> list[str]:
    about = field.describe()
    default = _value(about.get("default", ""))
    limits = [
        f"{limit.replace('_', ' ')} {about[limit]:,.10g}"
        for limit in ("above", "at_least", "at_most")
        if limit in about
    ]
    # A topology's own `duration` is the common setting with another default.
    meaning = about["help"] or (COMMON_FIELDS[key].about.help if key in COMMON_FIELDS else "")
    kind = about["type"].replace(" or one of ", " or ")
    shown = "required" if "required" in about else f"`{default}`" if default else "empty"
    return [f"`{key}`", shown, plain(meaning), ", ".join([kind, *limits])]


def settings_table(fields: Mapping[str, Field]) -> str:
    """A row for each setting."""
    rows = (_setting(key, field) for key, field in fields.items())
    return table(["setting", "default", "meaning", "takes"], rows)


def settings() -> str:
    """The settings that every run has."""
    blocks = [
        "Every run has these settings. Give one as `--set KEY=VALUE`, in a sweep file, or in the "
        "dictionary that `testbed.run` takes. Each [strategy](strategies.md) and "
        "[topology](topologies.md) has further settings of its own."
    ]
    for word, keys in groupby(COMMON_FIELDS, lambda key: key.partition(".")[0]):
        title, link = _GROUPS.get(word, (f"`{word}.*`", ""))
        blocks += [f"## {title}", settings_table({key: COMMON_FIELDS[key] for key in keys})]
        blocks.append(link and f"[The manual](../{link}) says more about this.")
    return page("Settings", blocks)


def strategies() -> str:
    """The strategies that ship."""
    plugins = [load_strategy(name) for name in registered("strategy")]
    blocks = [
        "Choose a strategy with `--strategy NAME`, and change one of its settings with "
        "`--set strategy.NAME=VALUE`. [Which strategy?](../which-strategy.md) compares them.",
        table(
            ["strategy", "what it does"],
            (
                [f"[{each.name}](../strategies/{each.name}.md)", plain(each.summary)]
                for each in plugins
            ),
        ),
    ]
    for each in plugins:
        oracle = each.cls.uses_oracle
        blocks += [
            f"## {each.name}",
            f"{plain(each.summary)} See [how it works](../strategies/{each.name}.md).",
            oracle and f"It uses an oracle: {plain(oracle).rstrip('.')}.",
            settings_table(each.fields),
        ]
    return page("Strategies", blocks)


def topologies() -> str:
    """The topologies that ship."""
    plugins = [load_topology(name) for name in registered("topology")]
    blocks = [
        "Choose a topology with `--topology NAME`, and change one of its settings with "
        "`--set NAME=VALUE`. You can also [write your own](../topologies.md).",
        table(
            ["topology", "what happens"],
            ([f"[{each.name}](#{each.name})", plain(each.summary)] for each in plugins),
        ),
    ]
    for each in plugins:
        changed = ", ".join(f"`{key}={_value(value)}`" for key, value in each.defaults.items())
        blocks += [
            f"## {each.name}",
            *paragraphs(inspect.getdoc(each.build) or each.summary),
            settings_table(each.fields),
            changed and f"It changes these defaults of [every run](settings.md): {changed}.",
        ]
    return page("Topologies", blocks)


def _metrics_table(some: Mapping[str, Metric]) -> str:
    rows = ([f"`{key}`", each.title, each.unit, each.definition] for key, each in some.items())
    return table(["key", "name", "unit", "definition"], rows)


def metrics() -> str:
    """The metrics of a run."""
    blocks = [
        "Each metric is a key of a run's `summary.json` and of `run.metrics`, and a column of a "
        "sweep's `runs.csv`. Ratios run from 0 to 1. A metric with no samples is null, and never "
        "0. [Reading the metrics](../metrics.md) says which requests and frames count.",
        "## Of every run",
        _metrics_table(METRICS),
        "## Of runs with live traffic, safety messages or a cellular link",
        _metrics_table(OCCASIONAL),
    ]
    return page("Metrics", blocks)


def _task(name: str, task: Task[Any]) -> Iterator[str]:
    options, words = [], [name]
    for argument in task.get_arguments():
        option = str(argument.attr_name or argument.name)
        if argument.positional:
            words.append(option.upper())
        flag = f"--{option.replace('_', '-')}{' VALUE' * argument.takes_value}"
        options.append(
            [f"`{words[-1] if argument.positional else flag}`", plain(argument.help or "")]
        )
    yield f"## {name}"
    yield f"`./inv {' '.join(words)}`"
    yield from paragraphs(inspect.getdoc(task.body) or "")
    yield table(["option", "meaning"], options)


def tasks() -> str:
    """The tasks of ./inv, with their options."""
    installed, everything = program.collect(()), program.collect((developer, box, docs))
    own = sorted(set(everything.task_names) - set(installed.task_names))
    blocks = [
        "`./inv TASK --help` prints the same options. The [installed](../installing.md) program "
        f"`vndn` has all the tasks except {', '.join(f'`{name}`' for name in own)}. A task exits "
        "with 2 on bad input, with 1 if a run failed, and with 130 if it was interrupted."
    ]
    for name in sorted(everything.task_names):
        blocks += _task(name, everything[name])
    return page("Tasks", blocks)
