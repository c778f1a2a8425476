from hypothesis import given
from hypothesis import strategies as st

from strategies.flooding import Flooding
from testbed import Data, Interest
from testbed.ndn import wire
from testbed.ndn.fib import MOST_LEARNT_PREFIXES, Fib
from testbed.ndn.memory import Memory
from testbed.ndn.pit import Pit
from testbed.ndn.store import ContentStore
from tests.harness import Bench, FakeClock, neighbour

CHOSEN = Bench(Flooding).forwarder.choice.by_prefix["/"]
paths = st.lists(st.sampled_from(["a", "ab", "b"]), min_size=1, max_size=3)


def name(path):
    return "/" + "/".join(path)


@given(st.integers(0, 4), st.lists(st.tuples(st.booleans(), st.integers(0, 6))))
def test_the_store_is_lru(capacity, steps):
    store, model = ContentStore(capacity), []
    for inserts, number in steps:
        if inserts:
            store.insert(Data(f"/{number}"), 0)
        else:
            assert (store.find(Interest(f"/{number}", 0), 0) is not None) == (number in model)
        if inserts or number in model:
            model = [number, *(other for other in model if other != number)][:capacity]
        assert len(store) == len(model)


def test_stale_data_serves_only_those_who_do_not_insist():
    store = ContentStore(5)
    store.insert(Data("/a", freshness=1), now=10)
    store.insert(Data("/never-fresh"), now=10)
    assert store.find(Interest("/a", 0, must_be_fresh=True), 10.9)
    assert not store.find(Interest("/a", 0, must_be_fresh=True), 11.1)
    assert not store.find(Interest("/never-fresh", 0, must_be_fresh=True), 10)
    assert store.find(Interest("/a", 0), 1000)


def test_a_prefix_finds_the_first_in_canonical_order():
    store = ContentStore(5)
    for each in ("/v/10", "/v/9", "/video/1"):
        store.insert(Data(each), 0)
    assert store.find(Interest("/v", 0, can_be_prefix=True), 0).name == "/v/9"
    assert store.find(Interest("/v", 0), 0) is None


def test_an_implicit_digest_names_one_packet():
    right, wrong = Data("/a", 1), Data("/a", 2)
    interest = Interest(wire.full_name(right), 0)
    pit, store = Pit(), ContentStore(5)
    entry = pit.insert(interest, CHOSEN)
    assert (pit.matches(right), pit.matches(wrong)) == ([entry], None)
    store.insert(wrong, 0)
    assert store.find(interest, 0) is None
    store.insert(right, 0)
    assert store.find(interest, 0) is right


@given(st.lists(st.tuples(paths.map(tuple), st.booleans(), st.booleans()), unique=True), paths)
def test_data_matches_exact_and_prefix_entries(keys, path):
    pit = Pit()
    entries = {key: pit.insert(Interest(name(key[0]), 0, 1, *key[1:]), CHOSEN) for key in keys}
    expected = {
        entry
        for (asked, can_be_prefix, _), entry in entries.items()
        if list(asked) == (path[: len(asked)] if can_be_prefix else path)
    }
    assert set(pit.matches(Data(name(path))) or ()) == expected
    for entry in entries.values():
        pit.finish(entry, 0)
    assert (len(pit), pit.matches(Data(name(path)))) == (0, None)


@given(st.lists(paths.map(tuple), unique=True), paths)
def test_the_fib_matches_the_longest_prefix(prefixes, path):
    fib = Fib()
    for prefix in prefixes:
        fib.add(name(prefix), neighbour(len(prefix)))
    lengths = [len(prefix) for prefix in prefixes if list(prefix) == path[: len(prefix)]]
    assert [hop.face.address for hop in fib.lookup(name(path))] == sorted(lengths)[-1:]


def test_a_full_fib_drops_its_oldest_learnt_prefix_and_no_static_one():
    fib = Fib()
    fib.add("/static", neighbour(0)).is_static = True
    for number in range(MOST_LEARNT_PREFIXES):
        fib.add(f"/{number}", neighbour(1))
    fib.clear("/static")
    assert len(fib) == MOST_LEARNT_PREFIXES
    assert [bool(fib.lookup(each)) for each in ("/static", "/0", "/1")] == [True, False, True]


@given(st.lists(st.tuples(st.integers(0, 3), st.integers(0, 4))))
def test_memory_forgets_what_was_not_set_lately(steps):
    clock, last_set = FakeClock(), {}
    memory = Memory(clock, 5)
    for seconds, key in steps:
        memory[key] = last_set[key] = clock.now
        clock.advance(seconds)
        assert dict(memory) == {key: at for key, at in last_set.items() if clock.now - at < 5}
