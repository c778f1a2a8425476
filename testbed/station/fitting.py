"""Sets a forwarder up as its plan says: its cache, PIT, prefixes and signature check."""

from random import Random
from typing import Any

from testbed.ndn.checking import SignatureCheck
from testbed.ndn.forwarder import Forwarder
from testbed.scenario.plan import PolicyPlan, RunPlan, StationPlan


def fit_out(forwarder: Forwarder, own: StationPlan, plan: RunPlan) -> None:
    """Do so before the forwarder gets its first packet."""
    host, cache = forwarder.host, own.cache

    def make(policy: PolicyPlan) -> Any:
        random = Random(f"{plan.seed}/{own.id}/{policy.plugin.kind}")
        return policy.plugin.cls(host, cache.size, policy.settings, random)

    if cache.replacement is not None:
        forwarder.store.replace_by(make(cache.replacement))
    if cache.placement is not None:
        forwarder.placement = make(cache.placement)
        forwarder.placement.start()
    for data in cache.preload:
        forwarder.store.insert(data, host.clock.now)
    forwarder.counts_wires = plan.counts_wires
    forwarder.pit.is_like_nfd = plan.has_nfd_nonces
    for prefix in own.ended:
        forwarder.end_prefix(prefix)
    if own.pit_size is not None:
        forwarder.pit_limit = own.pit_size
    if own.check_time is not None:
        forwarder.signature_check = SignatureCheck(host, own.check_time)
