"""The limits on what a scenario asks for. They need no movement, so they are checked before it."""

from collections.abc import Sequence

from testbed.apps.base import ApplicationPlan
from testbed.apps.producer import Producer
from testbed.config.errors import InputError
from testbed.ndn import names
from testbed.ndn.packets import MAX_PACKET_SIZE

MOST_REQUESTS = 5_000_000


def check_load(applications: Sequence[ApplicationPlan]) -> None:
    """Refuse too many requests, and Data that is too large."""
    demands = [demand for app in applications if (demand := app.demand)]
    if (requests := sum(demand.requests for demand in demands)) > MOST_REQUESTS:
        cause = max(demands, key=lambda demand: demand.requests).cause
        raise InputError(f"{cause} make {requests:,.0f} requests; the limit is {MOST_REQUESTS:,}")
    for prefix, name, sources in _wanted(applications):
        if (size := max((app.data(name).size for app in sources), default=0)) > MAX_PACKET_SIZE:
            raise InputError(
                f"app.payload makes Data of {size:,} bytes under {prefix}; "
                f"NDN allows {MAX_PACKET_SIZE:,}"
            )


def unserved(applications: Sequence[ApplicationPlan]) -> list[str]:
    """The prefixes that are asked for, and that no producer answers."""
    return [prefix for prefix, _, sources in _wanted(applications) if not sources]


def _wanted(applications: Sequence[ApplicationPlan]) -> list[tuple[str, str, list[Producer]]]:
    """Each prefix that is asked for, the longest name under it, and that name's producers."""
    longest = {each.prefix: each.longest_name for app in applications if (each := app.demand)}
    producers = [app for app in applications if isinstance(app, Producer)]
    return [
        (prefix, name, [app for app in producers if names.is_prefix(app.prefix, name)])
        for prefix, name in longest.items()
    ]
