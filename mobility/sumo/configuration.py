"""A user's SUMO configuration, less everything that does not decide how the cars move."""

import os
import re
import tempfile
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from xml.etree import ElementTree

from mobility.errors import InputError
from mobility.files import elements
from mobility.sumo.clock import NOT_A_TIME, parse_time
from mobility.sumo.programs import run
from mobility.sumo.staging import parse_tree, stage, with_named_inputs

ROOTS = ("configuration", "sumoConfiguration")
_INPUTS = {
    "net-file": ("n", "net"),
    "route-files": ("r", "routes"),
    "additional-files": ("a", "additional"),
    "weight-files": ("w", "weights"),
    "load-state": (),
}
_SHORT = {short: name for name, shorts in _INPUTS.items() for short in shorts}
_SHORT |= {"b": "begin", "e": "end"}
_UNWANTED_SECTIONS = (
    "configuration", "output", "report", "traci_server", "gui_only", "fcd_device", "random_number",
)  # fmt: skip


@cache
def _known_options() -> dict[str, bool]:
    """Each of SUMO's options, by every name, and whether it is to be passed on."""
    with tempfile.TemporaryDirectory() as folder:
        template = run("sumo", ["--save-template", "stdout"], Path(folder), "the installation")
    known = {}
    for section in ElementTree.fromstring(template):
        for option in section:
            is_unwanted = (
                section.tag in _UNWANTED_SECTIONS
                or option.get("type") == "FILE"
                or re.search(r"output|\.file$|^device\.(ssm|btreceiver)", option.tag)
            )
            for name in (option.tag, *option.get("synonymes", "").split()):
                known[name] = not is_unwanted
    return known


@dataclass(frozen=True)
class Configuration:
    """What a .sumocfg file says."""

    path: Path
    inputs: dict[str, list[Path]]
    options: dict[str, str]

    @classmethod
    def read(cls, path: Path) -> "Configuration":
        """Read a configuration, which must name one network."""
        inputs: dict[str, list[Path]] = {name: [] for name in _INPUTS}
        options = {}
        for element in parse_tree(path).iter():
            name = _SHORT.get(element.tag, element.tag)
            value = (element.get("value") or element.get("v") or element.text or "").strip()
            value = re.sub(r"\$\{(\w+)\}", lambda match: os.environ.get(match[1], ""), value)
            if name in inputs:
                inputs[name] += _listed(path, value)
            elif value:
                options[name] = value
        if len(inputs["net-file"]) != 1:
            raise InputError(f"{path}: a SUMO configuration must name one net-file")
        for state in inputs["load-state"][:1]:
            options.setdefault("begin", next(elements(state))[1].get("time", "0"))
        return cls(path, inputs, options)

    @property
    def network(self) -> Path:
        """The network's file."""
        return self.inputs["net-file"][0]

    @property
    def files(self) -> list[Path]:
        """Every input file, with those that the inputs name."""
        return with_named_inputs([file for files in self.inputs.values() for file in files])

    def time(self, name: str, default: float) -> float:
        """An option that is a time. SUMO takes a negative end for none."""
        if name not in self.options:
            return default
        if (seconds := parse_time(self.options[name])) is None:
            raise InputError(f"{self.path}: {name} is '{self.options[name]}', {NOT_A_TIME}")
        return seconds if seconds >= 0 else default

    def arguments(self, folder: Path) -> list[str]:
        """SUMO's arguments for a run in `folder`, where the inputs are staged. No `begin`."""
        known = _known_options()
        return [
            *(
                f"--{name}={','.join(stage(file, folder) for file in files)}"
                for name, files in self.inputs.items()
                if files
            ),
            *(
                f"--{name}={value}"
                for name, value in self.options.items()
                if known.get(name) and name != "begin"
            ),
        ]

    def unknown_options(self) -> list[str]:
        """The options that the installed SUMO does not have."""
        return [name for name in self.options if name not in _known_options()]


def _listed(configuration: Path, value: str) -> list[Path]:
    """The files of a list. Old configurations set them apart with spaces or semicolons."""
    files = []
    for item in filter(None, map(str.strip, re.split(r"[,;]", value))):
        for name in [item] if (configuration.parent / item).exists() else item.split():
            file = configuration.parent / name
            if not file.is_file():
                file = configuration.parent / name.replace("\\", "/").replace("%20", " ")
            if not file.is_file():
                raise InputError(f"{configuration}: names '{item}', but there is no such file")
            files.append(file)
    return files
