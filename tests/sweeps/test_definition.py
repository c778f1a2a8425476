import codecs
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from testbed.backends import Options
from testbed.config.errors import InputError
from testbed.sweeps.definition import parse_sweep, read_sweep
from testbed.sweeps.engine import Batch, Execution, run_sweeps
from testbed.sweeps.expansion import expand
from testbed.sweeps.jobs import JobMaker

HEAD = 'topology = "line"\nstrategies = ["flooding", "immm-vndn"]\n'
TRACE = "id,time,x,y\na,0,0,0\na,99,0,0\nb,0,100,0\nb,99,{},0\n"
STRATEGY = """
from testbed import EVERYONE, Strategy
from {} import WAIT

class Mine(Strategy):
    def after_receive_interest(self, entry, sender):
        self.send_interest(entry, EVERYONE, WAIT)
"""


def read(tmp_path, text):
    (tmp_path / "s.toml").write_bytes(text if isinstance(text, bytes) else text.encode())
    return read_sweep(tmp_path / "s.toml")


def ids(tmp_path, text):
    batch = Batch(read(tmp_path, text), tmp_path / "out", JobMaker(Options()))
    return [job.id for _, job in batch.rows]


def test_it_is_strategies_by_points_by_seeds(tmp_path):
    sweep = read(tmp_path, HEAD + "seeds = 3\n[vary]\nnodes = [2, 3]\napp.rate = [1, 2.5]")
    assert sweep.seeds == (1, 2, 3)
    assert [(cell.label, *cell.point.values()) for cell in expand(sweep)] == [
        (strategy, nodes, rate)
        for nodes in (2, 3)
        for rate in (1.0, 2.5)
        for strategy in ("flooding", "immm-vndn")
    ]


def test_a_strategy_key_reaches_the_strategies_that_have_it(tmp_path):
    text = HEAD + '[vary]\n"strategy.rule" = ["counter", "latency"]'
    rules = [cell.request.settings.get("strategy.rule") for cell in expand(read(tmp_path, text))]
    assert rules == [None, "counter", None, "latency"]
    flooding, counter, flooding_again, latency = ids(tmp_path, text)
    assert flooding == flooding_again
    assert len({flooding, counter, latency}) == 3


def test_labelled_strategies_and_cases_bring_their_own_settings(tmp_path):
    text = """
        strategies = ["flooding", { strategy = "flooding", label = "far", set.radio.range = 400 }]
        set = { radio.range = 100 }
        vary.place = [
            { label = "row", topology = "line", set = { nodes = 3 } },
            { label = "square", topology = "grid", set = { rows = 2 } },
        ]
    """
    assert [
        (c.label, c.point["place"], c.request.topology.name, c.request.settings["radio.range"])
        for c in expand(read(tmp_path, text))
    ] == [
        ("flooding", "row", "line", 100),
        ("far", "row", "line", 400),
        ("flooding", "square", "grid", 100),
        ("far", "square", "grid", 400),
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEAD + "seed = 3", "unknown key 'seed'. Did you mean 'seeds'"),
        (HEAD + "seeds = 0", "seeds must be a count"),
        (HEAD + "seeds = true", "seeds must be a count"),
        (HEAD + "seeds = [1, 1]", "seeds lists '1' twice"),
        (HEAD + "seeds = 1000000000000", "2,000,000,000,000 runs"),
        (HEAD + "format = 2", "has format 2"),
        (HEAD + 'keep = "some"', "keep must be one of"),
        (HEAD + "[vary]\nnodes = [2, 1]", "nodes must be at least 2"),
        (HEAD + '[vary]\nnodes = [2, "2"]', "lists '2' twice"),
        (HEAD + "[vary]\nnodes = []", "at least one"),
        (HEAD + "[vary]\nnodes = 3", "must be a list"),
        (HEAD + "[vary]\nnode = [3]", "Did you mean 'nodes'"),
        (HEAD + "[set]\nnodes = 3\n[vary]\nnodes = [3]", "in both"),
        (HEAD + '[set]\napp.rate = 3\n"app.rate" = 4', "app.rate is given twice"),
        (HEAD + "[set]\nstrategy.rul = 3", "Did you mean 'strategy.rule'"),
        (HEAD + "[set\n", "line 3"),
        ('topology = "line"\nstrategies = ["flooding", "flooding"]', "a label of its own"),
        ('topology = "line"\nstrategies = ["floding"]', "Did you mean 'flooding'"),
        ('topology = "line"', "strategies must list"),
        ('strategies = ["flooding"]', "topology is missing"),
        ('topology = "replay"\nstrategies = ["flooding"]', "Under [set], add trace="),
        (
            'topology = "line"\nstrategies = [{ strategy = "flooding", set.nodes = 2 }]\n'
            "vary.nodes = [3]",
            "both set nodes",
        ),
        (HEAD.encode() + b"# caf\xe9", "line 3: not UTF-8"),
    ],
)
def test_a_mistake_is_named_with_its_file(tmp_path, text, message):
    with pytest.raises(InputError, match=r"s\.toml") as refusal:
        expand(read(tmp_path, text))
    assert message in str(refusal.value)


@pytest.mark.parametrize(
    "saved",
    [
        codecs.BOM_UTF8 + HEAD.replace("\n", "\r\n").encode(),
        HEAD.encode("utf-16"),
        HEAD.encode("utf-16-be"),
        HEAD.replace("\n", "\r").encode() + b"\x1a",
    ],
)
def test_a_file_reads_the_same_however_it_was_saved(tmp_path, saved):
    assert read(tmp_path, saved) == read(tmp_path, HEAD)


_VALUES = st.recursive(
    st.sampled_from([0, 2, -1, 2.5, float("nan"), True, "", "line", "flooding", "x.py", "\0"]),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(st.sampled_from(["nodes", "label", "set", "strategy"]), inner, max_size=3)
    ),
    max_leaves=6,
)


@given(
    st.dictionaries(st.sampled_from(["topology", "strategies", "seeds", "set", "vary"]), _VALUES)
)
def test_any_table_is_a_sweep_or_a_clear_refusal(changes):
    values = {"topology": "line", "strategies": ["flooding"], **changes}
    try:
        cells = expand(parse_sweep(values, "s", "the source", Path("nowhere")))
    except InputError as error:
        cells = str(error).startswith("the source")
    assert cells


def test_a_notebook_may_pass_ranges_and_arrays():
    values = {"seeds": range(3, 5), "vary": {"spacing": np.linspace(100, 200, 3)}}
    sweep = parse_sweep({"topology": "line", "strategies": ["flooding"], **values}, "", "", Path())
    assert sweep.seeds == (3, 4)
    assert [cell.point["spacing"] for cell in expand(sweep)] == [100, 150, 200]


def test_a_run_is_known_by_its_settings_not_by_how_they_were_written(tmp_path):
    plain = ids(tmp_path, HEAD)
    assert ids(tmp_path, HEAD + '[set]\nnodes = "4"') == plain
    assert not set(plain) & set(ids(tmp_path, HEAD + "[set]\nnodes = 5"))
    assert not set(plain) & set(ids(tmp_path, HEAD + "seeds = [2]"))


def test_an_input_is_found_beside_the_sweep_and_counts_by_content(tmp_path):
    text = (
        HEAD.replace("line", "replay") + 'set = { trace = "t.csv", consumer = "a", producer = "b" }'
    )
    found = []
    for name, x in (("one", 100), ("moved", 100), ("edited", 200)):
        (tmp_path / name).mkdir()
        (tmp_path / name / "t.csv").write_text(TRACE.format(x))
        found.append(ids(tmp_path / name, text))
    assert found[0] == found[1]
    assert not set(found[0]) & set(found[2])


def test_editing_what_a_strategy_imports_changes_that_strategy_alone(tmp_path):
    text = HEAD.replace('"immm-vndn"', '"mine.py"')
    (tmp_path / "mine.py").write_text(STRATEGY.format("waits_of_mine"))
    (tmp_path / "waits_of_mine.py").write_text("WAIT = 0.01")
    # What a strategy imports is known once it has run.
    sweep = read(tmp_path, text := text + 'keep = "none"\nset.duration = 1')
    with run_sweeps([(sweep, tmp_path / "out")], Execution(workers=1)):
        before = ids(tmp_path, text)
    (tmp_path / "waits_of_mine.py").write_text("WAIT = 0.025")
    after = ids(tmp_path, text)
    assert before[0] == after[0]
    assert before[1] != after[1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[set]\n" + "a." * 3000 + "a = 1", "line 4: .* nested deeper than the limit of 32"),
        ("[vary]\n" + "'a' . " * 100_000 + "a = [1]", "line 4: .* nested deeper"),
        ("[set." + "a." * 3000 + "a]", "line 3: .* nested deeper"),
        ("set = {" + "a." * 3000 + "a = 1}", "line 3: .* nested deeper"),
        ("set = " + "{a = " * 3000 + "1" + "}" * 3000, "nested deeper"),
        ("seeds = " + "[" * 200 + "]" * 200, "nested deeper"),
        ('[set]\n"' + "a." * 3000 + '" = 1', "longer than the limit of 200 characters"),
        ("seeds = 0x" + "f" * 5000, "more than 300 digits"),
    ],
    ids=range(8),
)
def test_what_is_too_deep_or_too_long_gets_one_short_message(tmp_path, text, message):
    with pytest.raises(InputError, match=message) as refusal:
        read(tmp_path, HEAD + text)
    assert len(str(refusal.value)) < len(str(tmp_path)) + 120
