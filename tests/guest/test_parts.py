"""What can be checked without a guest."""

import re
import struct
from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st

import testbed
from testbed import InputError
from testbed.backends.mininet_wifi import hwsim, netlink, upstream
from testbed.backends.mininet_wifi.names import node_names
from testbed.backends.mininet_wifi.network import early_neighbours
from tests.guest.rig import outage, plan_of
from tests.support import ROOT, vndn

ATTRIBUTES = st.dictionaries(st.integers(0, 0x3FFF), st.binary(max_size=40), max_size=8)


@given(st.lists(ATTRIBUTES, max_size=4))
def test_netlink_messages_read_back(several):
    datagram = b"".join(netlink.message(30, 2, netlink.pack_attributes(each)) for each in several)
    assert [netlink.attributes_of(body) for _, body in netlink.split(datagram)] == several


def test_a_netlink_message_is_laid_out_as_the_kernel_documents():
    header = struct.pack("=IHHII", 32, 16, 1, 0, 0) + bytes([3, 1, 0, 0])
    expected = header + struct.pack("=HH", 10, 2) + b"test1\0" + bytes(2)
    assert netlink.message(16, 3, netlink.pack_attributes({2: b"test1\0"})) == expected


@given(ATTRIBUTES, st.integers(0, 100), st.binary(max_size=60))
def test_damaged_netlink_messages_give_nothing_that_was_not_sent(attributes, length, noise):
    packed = netlink.pack_attributes(attributes)
    assert netlink.parse_attributes(packed[:length]).items() <= attributes.items()
    for _, body in netlink.split(noise):
        assert all(value in noise for value in netlink.attributes_of(body).values())


def data_frame(control=b"\x08\0", qos=b"", llc=b"\xaa\xaa\x03\0\0\0"):
    addresses = b"TO-MAC" + b"FROMAC" + b"\xff" * 6
    return control + bytes(2) + addresses + bytes(2) + qos + llc + b"\x86\x24payload"


@pytest.mark.parametrize("frame", [data_frame(), data_frame(b"\x88\0", qos=bytes(2))])
def test_a_data_frame_has_an_ethernet_form(frame):
    assert hwsim.to_ethernet(frame) == b"TO-MACFROMAC\x86\x24payload"


@pytest.mark.parametrize(
    "frame",
    [
        pytest.param(b"", id="empty"),
        pytest.param(data_frame()[:31], id="truncated"),
        pytest.param(data_frame(b"\x80\0"), id="beacon"),
        pytest.param(data_frame(b"\x08\x01"), id="to an access point"),
        pytest.param(data_frame(b"\x08\x40"), id="encrypted"),
        pytest.param(data_frame(llc=b"\xe0\xe0\x03\0\0\0"), id="not SNAP"),
    ],
)
def test_other_frames_have_none(frame):
    assert hwsim.to_ethernet(frame) is None


@given(st.lists(st.text() | st.sampled_from(["n0", "n1", "n3", "rsu", "exit"]), unique=True))
def test_node_names_are_distinct_and_fit_an_interface(ids):
    names = node_names([SimpleNamespace(id=id) for id in ids], reserved={"exit"})
    assert len(set(names) - {"exit"}) == len(ids)
    assert all(re.fullmatch(r"[A-Za-z][A-Za-z0-9_-]{,14}", f"{name}-wlan6") for name in names)
    assert all(name == id for name, id in zip(names, ids, strict=True) if id in ("n1", "rsu"))


def test_only_stations_that_come_near_are_introduced():
    plan = plan_of("line", "flooding", {"nodes": 4, "spacing": 200})
    assert early_neighbours(plan) == [[1], [0, 2], [1, 3], [2]]


@pytest.mark.parametrize("strategy", ["flooding", "immm-vndn"])
def test_drive_by_is_out_of_range_from_5_to_15_seconds(strategy):
    run = testbed.run("drive-by", strategy)
    assert outage(run.table("requests")) == pytest.approx((5, 15), abs=0.15)
    assert run.metrics["hops"] == 2


def pretend_checkout(folder, package, util="def fmtBps(): ..."):
    (folder / package).mkdir(parents=True)
    (folder / package / "net.py").touch()
    (folder / package / "util.py").write_text(util)
    return folder


def test_checkouts_are_found_in_any_order(tmp_path, monkeypatch):
    wifi = pretend_checkout(tmp_path / "a", "mn_wifi")
    old = pretend_checkout(tmp_path / "b", "mininet", util="")
    new = pretend_checkout(tmp_path / "c", "mininet")
    monkeypatch.setenv("VNDN_MININET_PATH", f"{old}::{new}:{wifi}")
    assert upstream.locate() == {"mininet": new / "mininet", "mn_wifi": wifi / "mn_wifi"}
    monkeypatch.setenv("VNDN_MININET_PATH", f"{old}:{wifi}")
    with pytest.raises(InputError, match=r"no Mininet newer than 2\.3\.0 in VNDN_MININET_PATH"):
        upstream.locate()


def test_all_that_the_guest_lacks_is_named_before_anything_starts(tmp_path):
    bare = {"VNDN_MININET_PATH": str(tmp_path), "PATH": str(tmp_path), "VNDN_GUEST_KERNEL": "k.deb"}
    scenario = ("--topology", "line", "--strategy", "flooding", "--out", tmp_path / "out")
    done = vndn("run", *scenario, "--backend", "mininet-wifi", "--guest", env=bare)
    assert done.returncode == 2
    assert done.stderr.count("error:") == 1
    for fix in ("apt-get install", "qemu-system-x86", "scripts/provision.sh", "k.deb"):
        assert fix in done.stderr
    assert not (tmp_path / "out").exists()


def test_doctor_gives_a_fix_for_each_back_end_that_does_not_work(tmp_path):
    done = vndn("doctor", env={"VNDN_MININET_PATH": str(tmp_path)})
    assert done.returncode == 0
    entries = re.findall(r"^(\S.*?)  +(works|does not work)\n((?:    .*\n)*)", done.stdout, re.M)
    verdicts = {name: verdict for name, verdict, _ in entries}
    assert verdicts["--backend sim"] == "works"
    assert verdicts["--backend mininet-wifi"] == "does not work"
    assert verdicts["--backend mininet-wifi --guest"] == "does not work"
    assert "--backend netns" in verdicts
    for _, verdict, remark in entries:
        assert verdict == "works" or re.search("Fix|sudo|Start a container", remark)


def test_provisioning_checks_out_the_commits_that_messages_name():
    script = (ROOT / "scripts" / "provision.sh").read_text()
    named = re.findall(r"provide_checkout \S+ (\w+) (https\S+) \\\n +(\w+)", script)
    assert {package: (url, commit) for package, url, commit in named} == upstream.PINNED
