"""The exports, against the layouts of ndnSIM's tracers and counts made by hand."""

import pandas as pd
import pytest

import testbed
from testbed.report import ndnsim

HEADERS = {
    "app-delays-trace.txt": "Time Node AppId SeqNo Type DelayS DelayUS RetxCount HopCount",
    "rate-trace.txt": "Time Node FaceId FaceDescr Type Packets Kilobytes PacketRaw KilobytesRaw",
    "cs-trace.txt": "Time Node Type Packets",
}
LINE = {"nodes": 3, "duration": 2, "radio.medium": "ideal", "strategy.max_wait": 0}


@pytest.mark.parametrize("name", HEADERS)
def test_the_layouts_read_as_r_would_read_them(reported, name):
    lines = (reported / "ndnsim" / name).read_text().splitlines()
    assert lines[0].split("\t") == HEADERS[name].split()
    assert {len(line.split()) for line in lines} == {len(HEADERS[name].split())}
    table = pd.read_csv(reported / "ndnsim" / name, sep="\t")
    assert "%3Cscript%3E" in set(table["Node"])
    assert table["Time"].is_monotonic_increasing


def test_delays_of_a_request_that_was_sent_twice():
    class SecondTime(testbed.Strategy):
        max_wait: float = 0.0

        def after_receive_interest(self, entry, sender):
            if self.now > 0.5:
                self.send_interest(entry)

    run = testbed.run("line", SecondTime, LINE | {"duration": 0.1, "app.lifetime": 0.6})
    last, full = pd.concat(ndnsim.app_delays(run)).to_dict("records")
    assert (last["Type"], last["RetxCount"], last["HopCount"]) == ("LastDelay", 1, 2)
    assert (full["Type"], full["RetxCount"], full["SeqNo"]) == ("FullDelay", 2, 0)
    assert full["DelayS"] - last["DelayS"] == pytest.approx(0.6)
    assert last["DelayUS"] == pytest.approx(run.summary["latency_ms"] * 1000)
    totals = pd.concat(ndnsim.rates(run)).groupby("Type")["PacketRaw"].sum()
    assert (totals["InSatisfiedInterests"], totals["InTimedOutInterests"]) == (1, 1)


@pytest.mark.parametrize("payload", [1040, 4000])
def test_rates_count_packets_and_smooth_as_ndnsim_does(payload):
    run = testbed.run("line", "flooding", LINE | {"app.payload": payload})
    relay = pd.concat(ndnsim.rates(run)).query("Node == 'car1'")
    assert set(relay.groupby("Type")["PacketRaw"].sum()) == {20}
    frames = run.table("frames").query("station == 1 and kind == 'data'")
    kilobytes = relay.query("Type == 'OutData'")["KilobytesRaw"].sum()
    assert kilobytes == pytest.approx(frames["size"].sum() / 1024)
    asked = pd.concat(ndnsim.rates(run)).query(
        "Node == 'car0' and FaceId == 256 and Type == 'InInterests'"
    )
    assert asked["Packets"].tolist()[:3] == pytest.approx([8, 9.6, 1.92])


def test_the_content_store_hits_all_but_the_first_time():
    run = testbed.run("line", "flooding", LINE | {"app.names": "zipf", "app.catalog": 1})
    totals = pd.concat(ndnsim.content_store(run)).groupby(["Node", "Type"])["Packets"].sum()
    assert totals["car0"].to_dict() == {"CacheHits": 19, "CacheMisses": 1}
    assert totals["car1"].to_dict() == {"CacheHits": 0, "CacheMisses": 1}
