"""Finding system programs, and telling the user what is missing or under way."""

import os
import shutil
import subprocess
import sys
from collections.abc import Mapping


def search_path() -> str:
    """PATH, and the folders that Debian leaves out of an ordinary user's."""
    folders = (os.environ.get("PATH") or os.defpath).split(os.pathsep)
    return os.pathsep.join(dict.fromkeys([*folders, "/usr/sbin", "/sbin"]))


def find(program: str) -> str | None:
    return shutil.which(program, path=search_path())


def missing_packages(package_of: Mapping[str, str]) -> list[str]:
    """The Debian packages to install for those of the programs that are absent."""
    return sorted({package for program, package in package_of.items() if not find(program)})


def lacking(packages: list[str]) -> str:
    command = f"sudo apt-get install --no-install-recommends {' '.join(packages)}"
    return f"some programs are missing. Fix: {command}"


def cpu_is_emulated() -> bool:
    """Whether this machine is itself QEMU's without KVM, as the Vagrant VM may be."""
    if not (program := find("systemd-detect-virt")):
        return False
    answer = subprocess.run([program, "--vm"], capture_output=True, text=True, check=False)
    return answer.stdout.strip() == "qemu"


def say(text: str) -> None:
    """Print a line without tearing the progress bar."""
    from tqdm import tqdm

    tqdm.write(text, file=sys.stderr)
