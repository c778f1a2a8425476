from testbed.sweeps.papers.rules import Verdict, judge
from testbed.sweeps.statistics import estimate


def seeds(paper):
    runs = paper["length"].select({"strategy": "flooding", "nodes": 4})

    def draw(axes):
        axes.plot(runs["seed"], runs["latency_ms"], **paper.looks["flooding"].points)
        axes.set(xlabel="Seed", ylabel=paper.heading("latency_ms"))

    return draw


def is_quick(paper):
    latency = estimate(paper["far"].runs["latency_ms"])
    return Verdict(judge(latency, below=1000), f"{latency.n} seeds got Data", "No Data came.")
