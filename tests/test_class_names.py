"""A class's name says which class is meant."""

import ast
from collections import defaultdict

from tests.support import ROOT


def test_no_two_classes_in_testbed_have_one_name():
    places = defaultdict(list)
    for file in (ROOT / "testbed").rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_bytes())):
            if isinstance(node, ast.ClassDef):
                places[node.name.lstrip("_")].append(str(file.relative_to(ROOT)))
    assert "Strategy" in places
    assert {name: files for name, files in places.items() if len(files) > 1} == {}
