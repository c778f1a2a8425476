def measure(run):
    requests = run.table("requests")
    return {
        "slowest_ms": requests["latency_ms"].max(),
        "latencies": requests[["request", "latency_ms"]],
    }
