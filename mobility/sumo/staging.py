"""Hands users' files to SUMO so that it writes nothing beside them, and opens no socket.

SUMO works in a folder of ours. A file that names no other is linked into it. Any other is copied
with its outputs sent nowhere, and with its inputs staged in their turn.
"""

import re
from pathlib import Path
from xml.etree import ElementTree

from mobility.errors import InputError
from mobility.files import blocks, elements, root_element

_NAMES_A_FILE = re.compile(rb"""(?:file|File|dest|output|href)(?:\s*=|["']\s*[v/])""")
_READS = {
    "include": ("href",),
    "rerouter": ("file",),
    "variableSpeedSign": ("file",),
    "calibrator": ("file",),
    "edgeData": ("edgesFile",),
    "laneData": ("edgesFile",),
}
_WRITES = ("file", "dest", "output")
_NOWHERE = "NUL"  # SUMO's name for it on every system


def _may_name_files(path: Path) -> bool:
    tail = b""
    for block in blocks(path):
        text = tail + block
        if any(word in text for word in (b"file", b"File", b"dest", b"output", b"href")) and (
            _NAMES_A_FILE.search(text)
        ):
            return True
        tail = block[-100:]
    return False


def with_named_inputs(paths: list[Path]) -> list[Path]:
    """These files, and all that they in turn tell SUMO to read."""
    found = {path.resolve(): path for path in paths}
    waiting = list(paths)
    for path in waiting:
        for name, said, _ in elements(path) if _may_name_files(path) and root_element(path) else ():
            for key in _READS.get(name, ()):
                file = path.parent / said.get(key, "")
                if file.is_file() and found.setdefault(file.resolve(), file) is file:
                    waiting.append(file)
    return list(found.values())


def parse_tree(path: Path) -> ElementTree.Element:
    """A whole XML file, once it is known to be sound and to declare no entity."""
    for _ in elements(path):
        pass
    text = b"".join(blocks(path)).lstrip()
    return ElementTree.fromstring(text, ElementTree.XMLParser(encoding="utf-8"))


def stage(path: Path, folder: Path, within: tuple[Path, ...] = ()) -> str:
    """Put a file in `folder`, and return its name there, which is safe in SUMO's lists."""
    if not path.is_file():
        raise InputError(
            f"{within[-1]} names {path}: no such file" if within else f"{path}: no such file"
        )
    if path.resolve() in within:
        raise InputError(f"{path}: includes itself")
    is_copied = bool(root_element(path)) and _may_name_files(path)
    name = re.sub(r"[^\w.-]", "_", path.name, flags=re.ASCII)
    name = name.removesuffix(".gz") if is_copied else name
    while (folder / name).exists():
        name = "_" + name
    if is_copied:
        (folder / name).touch()
        root = parse_tree(path)
        for element in root.iter():
            _redirect(element, path, folder, (*within, path.resolve()))
        ElementTree.ElementTree(root).write(folder / name, encoding="utf-8", xml_declaration=True)
    else:
        (folder / name).symlink_to(path.resolve())
    return name


def _redirect(
    element: ElementTree.Element, path: Path, folder: Path, within: tuple[Path, ...]
) -> None:
    reads = _READS.get(element.tag, ())
    for key, value in element.items():
        if key in reads and value:
            element.set(key, stage(path.parent / value, folder, within))
        elif key in _WRITES:
            element.set(key, _NOWHERE)
    if element.tag == "param" and re.search(r"(^|\.)(file|output)$", element.get("key", "")):
        element.set("value", _NOWHERE)
