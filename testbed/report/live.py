"""The live view's page: the replay's map, which `assets/live.js` feeds as the run goes on."""

from testbed.collectors.store import Run
from testbed.report.page import render
from testbed.report.replay import map_data


def live_page(blank: Run | None) -> str:
    """For a run as it is before it starts. Without one, a page that waits for it."""
    if blank is None:
        return render("live.html", title="Waiting for the run to start", tags=(), data=None)
    scenario = blank.scenario
    tags = [scenario["backend"] + " in a guest" * scenario["guest"], f"seed {scenario['seed']}"]
    if blank.warm_up:
        tags.append(f"requests count from {blank.warm_up:g} s")
    own = {
        "run": blank.folder and blank.folder.name,
        "duration": None if scenario.get("is_attached") else scenario["settings"]["duration"],
    }
    return render(
        "live.html",
        title=f"{scenario['strategy']} on {scenario['topology']}",
        tags=tags,
        data=map_data(blank) | own,
        credit=scenario.get("credit"),
    )
