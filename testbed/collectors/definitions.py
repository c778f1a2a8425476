"""What each metric is called and what it means. The manual's reference is made from this."""

from typing import NamedTuple


class Metric(NamedTuple):
    title: str
    unit: str
    definition: str = ""


# Means over the cars, in a run whose SUMO was live.
TRAFFIC = {
    "travel_time_s": Metric(
        "Mean travel time",
        "s",
        "The mean over the trips that had not ended before `metrics.start`. A trip that is still "
        "under way at the end counts as far as it has come.",
    ),
    "time_lost_s": Metric(
        "Mean time lost", "s", "The time that those trips lost by driving below the ideal speed."
    ),
    "stops": Metric("Stops a trip", "", "The mean number of stops in those trips."),
    "co2_g": Metric("CO₂ a trip", "g", "Their mean emission, by SUMO's model."),
    "arrived_share": Metric(
        "Share of cars that arrived", "", "The share of those trips that reached their end."
    ),
}
# A run has these only if it had a live SUMO, beacons, warnings or a cellular link.
OCCASIONAL = {
    **TRAFFIC,
    "beacon_delivery": Metric(
        "Share of beacons delivered within range",
        "",
        "Beacons decoded, divided by chances. Each station with a radio within the run's range "
        "of the sender is one chance.",
    ),
    "beacon_age_ms": Metric(
        "Mean age of information",
        "ms",
        "How old the latest beacon from a neighbour within range is, at 400 random instants. "
        "For a neighbour that has not been heard, the age counts from when it came within "
        "range.",
    ),
    "warning_reach": Metric(
        "Share of the area warned",
        "",
        "Of the other stations with a radio that were in a warning's area when it was made, the "
        "share that heard it within its lifetime.",
    ),
    "warning_delay_ms": Metric(
        "Mean time to warn",
        "ms",
        "The mean time until those stations heard it.",
    ),
    "bytes_radio": Metric(
        "Bytes carried by 802.11",
        "bytes",
        "The radios' part of the traffic, in a run with a cellular link.",
    ),
    "bytes_cellular": Metric(
        "Bytes carried by cellular links",
        "bytes",
        "The cellular links' part.",
    ),
    "bytes_wire": Metric(
        "Bytes carried by wires",
        "bytes",
        "The wires' part.",
    ),
}
METRICS = {
    "isr": Metric(
        "Interest satisfaction ratio, of Interests",
        "",
        "Data received, divided by the Interests that consumers sent. Retransmissions count as "
        "Interests.",
    ),
    "delivery_ratio": Metric(
        "Delivery ratio, of requests",
        "",
        "Requests satisfied, divided by requests made.",
    ),
    "path_share": Metric(
        "Share of requests with a path",
        "",
        "The share of requests for which a path to a source existed.",
    ),
    "latency_ms": Metric(
        "Mean latency, from the last transmission",
        "ms",
        "The mean time from the last transmission of a request's Interest to its Data.",
    ),
    "latency_p95_ms": Metric(
        "95th percentile of latency, from the last transmission",
        "ms",
        "The 95th percentile of that time, interpolated linearly between samples.",
    ),
    "response_ms": Metric(
        "Mean response time, from the first transmission",
        "ms",
        "The mean time from the first transmission of a request's Interest to its Data.",
    ),
    "jitter_ms": Metric(
        "Jitter, from the last transmission",
        "ms",
        "The mean absolute difference between one consumer's successive latencies, in order of "
        "arrival. The differences of all consumers are pooled.",
    ),
    "jitter_rfc3550_ms": Metric(
        "Jitter by RFC 3550, from the last transmission",
        "ms",
        "For each of those differences, J += (difference − J) / 16, from J = 0. This is the "
        "last J, averaged over consumers.",
    ),
    "hops": Metric(
        "Mean radio hops",
        "hops",
        "The mean number of radio hops that Data made from the producer or store that answered. "
        "Wires do not count. The count travels in an NDNLPv2 field, which adds up to 13 bytes "
        "to each Data frame under every strategy.",
    ),
    "interests_sent": Metric(
        "Interests sent, retransmissions included",
        "packets",
        "The divisor of `isr`.",
    ),
    "data_received": Metric(
        "Data received",
        "packets",
        "The dividend of `isr`.",
    ),
    "frames_interest": Metric(
        "Interest frames",
        "frames",
        "Interest frames handed to radios. Each fragment and each radio counts, but the MAC's "
        "retries and acknowledgements do not.",
    ),
    "frames_data": Metric(
        "Data frames",
        "frames",
        "The same count for Data.",
    ),
    "frames_control": Metric(
        "Control frames",
        "frames",
        "The same count for the strategies' control messages.",
    ),
    "bytes_sent": Metric(
        "Bytes handed to radios",
        "bytes",
        "The bytes of the frames that were handed to radios, above the LLC header.",
    ),
    "busy_ratio": Metric(
        "Share of time that a radio senses the channel busy",
        "",
        "A radio is busy while it senses a carrier, receives or sends. This is the mean over "
        "all radios on the road, until `duration`. It is null on the `ideal` medium.",
    ),
    "cache_hit_ratio": Metric(
        "Share of satisfied requests served from a store",
        "",
        "Satisfied requests whose Data came from a content store, divided by all satisfied "
        "requests. Only the copy that reached the consumer counts, and a producer's own store "
        "counts as the producer. Runs of format 1 have the stores' share of all answers "
        "instead.",
    ),
    "store_hit_ratio": Metric(
        "Share of store look-ups that hit",
        "",
        "Hits divided by look-ups, over all stations, as ndnSIM's `CsTracer` counts them. A "
        "forwarder looks up each Interest that it takes in, unless it is a duplicate, or the "
        "strategy refuses it or passes it on past the tables. The consumer's and producer's "
        "stations count too. An Interest that joins a pending one is a miss, as in NFD. A flood "
        "adds a miss at each station that it reaches.",
    ),
    "hops_saved": Metric(
        "Mean hops that stores saved, wires included",
        "hops",
        "For a satisfied request, the fewest hops from its consumer to a producer, less the "
        "hops that its Data made from a store. This is the mean. Stations are taken where they "
        "were at the nearest whole second. A producer's answer saves 0, and a store beyond the "
        "producer saves less than 0. A request that a store answered while no path led to a "
        "producer is left out.",
    ),
    "server_load": Metric(
        "Answers by producers, for each request",
        "",
        "Interests that producers answered, divided by requests made. A producer's own store "
        "counts as the producer, and forged answers do not count.",
    ),
    "prefetches": Metric(
        "Names prefetched",
        "packets",
        "Interests that strategies sent with `prefetch`.",
    ),
    "pit_drops": Metric(
        "Interests dropped at a full PIT",
        "packets",
        "The total over all stations. Each copy that a flood brings counts.",
    ),
    "poisoned_ratio": Metric(
        "Share of requests ended by forged Data",
        "",
        "Requests that ended with forged Data, divided by requests made. They do not count as "
        "satisfied.",
    ),
    "forged_dropped": Metric(
        "Forged Data that checks dropped",
        "packets",
        "The total over all stations.",
    ),
    "run_cpu_s": Metric(
        "CPU time",
        "s",
        "The time for the run, its tables and these metrics, without start-up, the analysis of "
        "losses or the report. It is the only metric that a seed does not fix.",
    ),
}
