"""What the metrics are called, so that no retransmission is hidden and no old value misnamed.

Latency and response time, like ISR and delivery ratio, agree until an Interest is sent again. A
figure leaves its page without its caption, so each title says which of the pair it is.
"""

from collections.abc import Iterable

from testbed.collectors.metrics import METRICS, NEWER_METRICS

LATENCY = "Latency from last send"
RESPONSE = "Response time from first send"
WITH_A_PATH = "requests with a path"

# Short enough for an axis or a column.
SHORT = {
    "isr": "ISR, of Interests",
    "delivery_ratio": "Delivery ratio, of requests",
    "path_share": WITH_A_PATH.capitalize(),
    "latency_ms": LATENCY,
    "latency_p95_ms": f"{LATENCY}, p95",
    "response_ms": RESPONSE,
    "jitter_ms": "Jitter of latency",
    "jitter_rfc3550_ms": "Jitter of latency, RFC 3550",
    "hops": "Radio hops",
    "interests_sent": "Interests sent, retries too",
    "cache_hit_ratio": "Requests served from a store",
    "store_hit_ratio": "Store look-ups that hit",
    "hops_saved": "Hops saved by stores",
    "server_load": "Producers' answers a request",
    "pit_drops": "Drops at a full PIT",
    "poisoned_ratio": "Requests poisoned",
    "forged_dropped": "Forged Data dropped",
}
# Shown beside the main metrics only where a study is about them.
OF_CACHES = ("cache_hit_ratio", "hops_saved", "server_load")
IF_ANY = ("prefetches", "pit_drops", "poisoned_ratio", "forged_dropped")
RETRIES = (
    "A request that gets no Data sends its Interest again. ISR counts each of those Interests, "
    "while the delivery ratio and the share with a path count requests. Latency and jitter are "
    "timed from a request's last Interest, and response time from its first."
)

OLD_CACHE_TITLE = "Share of answers from caches"
OLD_CACHE_NOTE = (
    "Here cache_hit_ratio is answers from a content store ÷ all answers, so several stores that "
    "answer one broadcast each count. It cannot be compared with that of later results, which is a "
    "share of satisfied requests. store_hit_ratio was not measured."
)


def counts_answers(format: int) -> bool:
    """Whether results stored in this format have the earlier `cache_hit_ratio`."""
    return format == 1


def title_of(key: str, format: int) -> str:
    """A metric's full title, in results of a stored format."""
    if key == "cache_hit_ratio" and counts_answers(format):
        return OLD_CACHE_TITLE
    return METRICS[key].title


def measured(keys: Iterable[str], format: int) -> list[str]:
    """Those of some metrics that results of a stored format have."""
    return [key for key in keys if key not in NEWER_METRICS or not counts_answers(format)]
