"""`demo`: three strategies on cars in a real city."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from invoke.context import Context
from invoke.tasks import task

from testbed.cli.sweeping import HELP, execution, finish_sweep

_DEMO: dict[str, Any] = {
    "title": "Three forwarding strategies in Berlin",
    "topology": "demo-city",
    "strategies": ["flooding", "immm-vndn", "adaptive"],
    "seeds": 5,
    # Light enough that flooding is not beaten by a full channel alone.
    "set": {"app.rate": 2},
}
# Emulation runs in real time, and a guest without KVM is some twenty times slower than its host.
_BRIEF = {"duration": 20, "rsus": 3, "app.lifetime": 2, "app.retries": 1}
_EMULATED = {**_BRIEF, "cars": 30, "consumers": 2, "app.rate": 2}
_IN_A_GUEST = {**_BRIEF, "cars": 6, "consumers": 1, "app.rate": 1}


@task(
    auto_shortflags=False,
    help={key: HELP[key] for key in ("backend", "guest", "out", "overwrite")},
)
def demo(
    context: Context,
    backend: str = "sim",
    guest: bool = False,
    out: str = "",
    overwrite: bool = False,
) -> None:
    """Compare three forwarding strategies on cars in a real city, and write the report."""
    from testbed.api import run_and_report
    from testbed.backends.guest.programs import cpu_is_emulated
    from testbed.report.finding import finding
    from testbed.sweeps.definition import parse_sweep

    values = _DEMO
    if backend != "sim":
        lighter = _IN_A_GUEST if guest or cpu_is_emulated() else _EMULATED
        title = f"{_DEMO['title']}, with {lighter['cars']} cars and one seed for emulation"
        values = _DEMO | {"title": title, "seeds": 1, "set": lighter}
    definition = parse_sweep(values, "demo", "the demo", Path.cwd())
    how = execution(backend, guest, overwrite=overwrite)
    results = run_and_report(replace(definition, side_by_side=True), how, out)
    finish_sweep(results, finding(results.runs))
