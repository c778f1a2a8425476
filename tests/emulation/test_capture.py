"""tshark reads the capture, and python-ndn decodes what tshark finds in it."""

import subprocess
from collections import Counter

import pytest
from ndn import encoding
from ndn.encoding import ndnlp_v2

from testbed.backends import Options
from testbed.runs.execution import execute
from testbed.scenario.request import check_request
from tests.emulation.support import BRIEF, roadside
from tests.support import need_program, need_root


def read_with_tshark(file):
    fields = ("frame.time_epoch", "eth.src", "eth.dst", "eth.type", "data.data")
    words = [need_program("tshark"), "-r", file, "-T", "fields", *(f"-e{name}" for name in fields)]
    return [line.split("\t") for line in subprocess.check_output(words, text=True).splitlines()]


def decode(payload, pieces):
    """The name of the packet that this frame completes. python-ndn leaves reassembly to us."""
    if payload[0] == ndnlp_v2.LpTypeNumber.LP_PACKET:
        value = encoding.parse_and_check_tl(payload, payload[0])
        fields = ndnlp_v2.LpPacketValue.parse(value, ignore_critical=True)
        pieces.append(bytes(fields.fragment))
        if len(pieces) < (fields.frag_count or 1):
            return None
        payload = b"".join(pieces)
        pieces.clear()
    parse = encoding.parse_interest if payload[0] == 5 else encoding.parse_data
    return encoding.Name.to_str(parse(payload)[0])


@pytest.mark.parametrize(
    ("backend", "strategy", "payload"),
    [
        ("sim", "mmm-vndn", 1040),
        ("sim", "immm-vndn", 4000),
        pytest.param("netns", "immm-vndn", 4000, marks=pytest.mark.realtime),
    ],
)
def test_every_frame_is_there_and_decodes(backend, strategy, payload, tmp_path):
    if backend == "netns":
        need_root()
    request = check_request(roadside, strategy, {**BRIEF, "duration": 1.5, "app.payload": payload})
    run = execute(request, Options(backend, pcap=True), tmp_path)
    captured = read_with_tshark(tmp_path / "capture.pcap")
    assert {ethertype for *_, ethertype, _ in captured} == {"0x8624"}
    assert captured[0][:3] == [captured[0][0], "02:00:00:00:00:00", "01:00:5e:00:17:aa"]
    times = [float(time) for time, *_ in captured]
    assert times == sorted(times)
    assert 1 <= times[0] < times[-1] < 2.5

    rows = [row for name in ("frames", "wired") for row in run.table(name).itertuples()]
    sizes = Counter((int(source[-2:], 16), len(data) // 2) for _, source, _, _, data in captured)
    assert sizes == Counter((row.station, row.size) for row in rows)
    pieces = {source: [] for _, source, *_ in captured}
    names = {decode(bytes.fromhex(data), pieces[source]) for _, source, _, _, data in captured}
    assert names - {None} == {f"/video/{number}" for number in range(5)}
    assert not any(pieces.values())
