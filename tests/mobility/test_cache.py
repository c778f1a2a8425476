import shutil
from concurrent.futures import ThreadPoolExecutor

import pytest

from mobility import manhattan_grid
from mobility.cache import cached
from tests.mobility.samples import content


def flip(file):
    data = bytearray(file.read_bytes())
    data[len(data) // 2] ^= 1
    file.write_bytes(data)


def replace_the_entry(file):
    shutil.rmtree(file.parent)
    file.parent.write_text("not a folder")


DAMAGE = {
    "truncated": lambda file: file.write_bytes(file.read_bytes()[:-9]),
    "flipped": flip,
    "empty": lambda file: file.write_bytes(b""),
    "missing": lambda file: file.unlink(),
    "no folder": replace_the_entry,
}


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("VNDN_CACHE", str(tmp_path))


@pytest.mark.parametrize("name", ["thing", "checksum"])
@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_entry_is_made_again_once(damage, name):
    made = []

    def make(folder):
        made.append((folder / "thing").write_text("what is slow to make"))

    DAMAGE[damage](cached("kind", (1,), make) / name)
    for _ in range(2):
        assert (cached("kind", (1,), make) / "thing").read_text() == "what is slow to make"
    assert len(made) == 2


def test_many_may_repair_one_entry_at_once(tmp_path):
    def read(_):
        entry = cached("kind", (1,), lambda folder: (folder / "thing").write_text("whole"))
        return (entry / "thing").read_text()

    read(0)
    flip(next(tmp_path.rglob("thing")))
    with ThreadPoolExecutor(8) as pool:
        assert set(pool.map(read, range(32))) == {"whole"}
    assert len(list((tmp_path / "kind").iterdir())) == 1


def test_movement_is_the_same_after_every_kind_of_entry_was_damaged(tmp_path):
    movement = manhattan_grid(400, 3)
    first = movement.realise(5, 1)
    files = [file for file in tmp_path.glob("*/*/*") if file.name != "checksum"]
    assert {file.parts[-3] for file in files} == {"networks", "streets", "traffic"}
    for file in files:
        flip(file)
    again = movement.realise(5, 1)
    assert content(again.trace) == content(first.trace)
    assert again.street_map.streets == first.street_map.streets
