"""The PIT's limit, signatures, forged Data and the check, against Erlang and python-ndn."""

import math
from random import Random

import pytest
from Cryptodome.PublicKey import ECC, RSA
from hypothesis import given
from hypothesis import strategies as st
from ndn import encoding, security

from strategies.flooding import Flooding
from testbed import Application, Data, InputError, Scenario
from testbed.ndn import wire
from testbed.ndn.signatures import Signature, read_signature
from tests.core.test_caches import Overhearing, chain, holders
from tests.harness import run, send_through_bytes

KINDS = ("digest", "hmac", "ecdsa", "ed25519", "rsa")


def causes(finished):
    failed = finished.table("requests").query("not satisfied")
    ids = finished.table("stations")["id"]
    return set(zip(failed["cause"], failed["stopped_at"].map(ids), strict=True))


@pytest.mark.parametrize("strategy", ["flooding", "best-route"])
@pytest.mark.parametrize("links", ["rrr", "www"])
@pytest.mark.parametrize("full", ["0", "1", "3"])
def test_a_full_pit_drops_and_is_blamed(strategy, links, full):
    topology = chain(links, ("/v/1", "/v/2"), lambda s: s.station(full).limit_pit(0))
    finished = run(topology, strategy)
    assert (finished.metrics["pit_drops"], causes(finished)) == (2, {("pit_full", full)})


def test_drops_follow_erlangs_loss_formula():
    def build():
        scenario = Scenario()
        router, server = scenario.add_server("router").limit_pit(8), scenario.add_server("server")
        scenario.wire(router, server.serve("/v", payload=0), delay=0.05)
        router.request("/v", rate=100, arrivals="poisson")
        return scenario

    metrics = run(build, "best-route", {"duration": 100}).metrics
    terms = [10**n / math.factorial(n) for n in range(9)]  # 100 a second, held for 0.1 s
    assert 1 - metrics["isr"] == pytest.approx(terms[-1] / sum(terms), abs=0.015)
    assert metrics["pit_drops"] == metrics["interests_sent"] - metrics["data_received"]


def test_a_store_answers_although_the_pit_is_full():
    topology = chain("rr", ("/v/1", "/v/2"), lambda s: s.station(1).cache(preload=["/v/1"]))

    def build():
        scenario = topology()
        scenario.station(0).limit_pit(None)
        return scenario

    finished = run(build, "flooding", {"pit.size": 0})
    assert finished.table("requests")["satisfied"].tolist() == [True, False]


def real_signer(kind):
    key = "/server/KEY/12345678"
    if kind == "digest":
        return security.DigestSha256Signer()
    if kind == "hmac":
        return security.HmacSha256Signer(key, bytes(32))
    if kind == "rsa":
        return security.Sha256WithRsaSigner(
            key, RSA.generate(2048, Random(1).randbytes).export_key("DER")
        )
    curve, signer = {
        "ecdsa": ("P-256", security.Sha256WithEcdsaSigner),
        "ed25519": ("Ed25519", security.Ed25519Signer),
    }[kind]
    return signer(key, ECC.generate(curve=curve).export_key(format="DER"))


@pytest.mark.parametrize("kind", KINDS)
def test_a_signature_is_as_long_as_python_ndns(kind):
    signature, signer = Signature(kind, "" if kind == "digest" else "/server"), real_signer(kind)
    for size in (0, 1040):
        data = Data("/v/1", size, signature=signature)
        real = [
            bytes(encoding.make_data("/v/1", encoding.MetaInfo(), bytes(size), signer))
            for _ in range(101 if kind == "ecdsa" else 1)
        ]
        assert data.size == sorted(map(len, real))[len(real) // 2]  # ECDSA's length varies
        assert wire.decode_data(real[0])[0].signature == signature
        ours, theirs = (encoding.parse_data(raw)[3] for raw in (wire.encode_data(data), real[0]))
        assert ours.signature_info.signature_type == theirs.signature_info.signature_type


@given(st.sampled_from(KINDS), st.booleans(), st.integers(0, 400), st.text("ab/%", max_size=120))
def test_a_signature_survives_its_bytes(kind, forged, size, text):
    signature = Signature(kind, "" if kind == "digest" else f"/KEY/{text}", forged)
    data = Data("/v", size, 1.5, signature=signature)
    raw = wire.encode_data(data)
    assert (len(raw), wire.decode_data(raw)[0].signature) == (data.size, signature)


@given(st.binary(max_size=40), st.binary(max_size=40))
def test_any_signature_can_be_read(info, value):
    assert not read_signature(info, value).forged


def forging(links, names=("/v/1",), prepare=lambda scenario: None, **settings):
    """As `chain`, but the last station forges."""

    def forge(scenario):
        last = scenario.station(len(links))
        last.applications.clear()
        last.serve("/v", forged=True, **settings)
        prepare(scenario)

    return chain(links, names, forge)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("through_bytes", [False, True])
def test_forged_data_poisons_and_does_not_satisfy(kind, through_bytes, monkeypatch):
    if through_bytes:
        send_through_bytes(monkeypatch, "flooding")
    finished = run(forging("rr", ("/v/1", "/v/1"), signature=kind), "flooding", {"app.retries": 2})
    metrics = finished.metrics
    assert (metrics["isr"], metrics["poisoned_ratio"], metrics["interests_sent"]) == (0, 1, 2)
    assert metrics["server_load"] == 0
    assert metrics["latency_ms"] is metrics["cache_hit_ratio"] is None
    assert causes(finished) == {("poisoned", "0")}


@pytest.mark.parametrize("links", ["rrr", "www"])
@pytest.mark.parametrize(("check", "at"), [("consumers", 0), ("everywhere", 2)])
def test_a_check_drops_forged_data_before_it_is_stored(links, check, at):
    finished = run(forging(links), "flooding", {"signature.check": check})
    assert (finished.metrics["poisoned_ratio"], finished.metrics["forged_dropped"]) == (0, 1)
    assert causes(finished) == {("forged", str(at))}
    assert holders(forging(links), {"signature.check": check}, "/v/1") == list(range(at + 1, 4))


@pytest.mark.parametrize(("check", "isr"), [("nowhere", 0), ("consumers", 1)])
def test_after_a_forgery_the_genuine_data_still_counts(check, isr):
    def prepare(scenario):
        scenario.add_car("forger", (-100, 0)).serve("/v", forged=True, signer="/3")

    settings = {"signature.check": check, "app.signature": "ecdsa"}
    metrics = run(chain("rrr", ("/v/1",), prepare), "flooding", settings).metrics
    assert (metrics["isr"], metrics["poisoned_ratio"]) == (isr, 1 - isr)


def test_what_a_strategy_overhears_is_checked_too():
    def prepare(scenario):
        scenario.add_car("checks", (100, 50)).tag("aside").check_signatures()
        scenario.add_car("trusts", (100, -50)).tag("aside")

    assert holders(forging("r", prepare=prepare), {}, "/v/1", Overhearing) == [0, 1, 3]
    assert holders(chain("r", ("/v/1",), prepare), {}, "/v/1", Overhearing) == [0, 1, 2, 3]


def test_each_check_costs_its_time():
    def latency(settings):
        return run(chain("www", ("/v/1",)), "best-route", settings).metrics["latency_ms"]

    checked = latency({"signature.check": "everywhere", "signature.check_time": 0.007})
    assert checked - latency({}) == pytest.approx(3 * 7)


def test_checks_wait_for_each_other_and_may_end_too_late():
    topology = chain(
        "w", (), lambda s: s.station(0).check_signatures(0.3), start=0, stop=0.05, rate=100
    )
    finished = run(topology, "best-route")
    received = finished.table("requests")["received"].dropna()
    assert received.tolist() == pytest.approx([0.3, 0.6, 0.9], abs=0.005)
    assert causes(finished) == {("too_late", "0")}


def test_a_signer_is_seen_by_strategies_and_applications():
    seen = []

    class Answering(Application):
        def start(self):
            self.serve("/v")

        def on_interest(self, interest):
            claims = {"signer": "/city", "forged": True} if interest.name == "/v/2" else {}
            self.reply(interest, b"", **claims)

    class Watching(Flooding):
        def before_satisfy_interest(self, entry, sender):
            if self.address == 0:
                seen.append(entry.data.signer)

    def prepare(scenario):
        scenario.station(1).applications.clear()
        scenario.station(1).install(Answering, signature="ed25519")

    finished = run(chain("r", ("/v/1", "/v/2"), prepare), Watching)
    assert seen == ["/1", "/city"]
    assert finished.table("requests")["poisoned"].tolist() == [False, True]


def test_a_signature_counts_towards_the_largest_packet():
    with pytest.raises(InputError, match=r"8,?800"):
        run(chain("r"), "flooding", {"app.payload": 8700, "app.signature": "rsa"})


def test_what_has_no_effect_gets_a_warning():
    finished = run(forging("r", signer="/city"), "flooding", {"signature.check_time": 0.5})
    assert [each.split(" has no effect")[0] for each in finished.summary["warnings"]] == [
        "`signer` of /v",
        "signature.check_time",
    ]
