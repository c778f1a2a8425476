"""The guest's kernel: the distribution's own package, cut down to what the guest loads.

It is fetched once with apt, which needs no root, and kept in the cache folder. Nothing is installed
or compiled.
"""

import lzma
import os
import re
import shutil
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

from mobility.cache import cached
from testbed.backends.guest.programs import find, say
from testbed.config.errors import InputError

# What mounts the host's files and talks to the host, then what the back ends use.
MODULES = ("virtio_pci", "virtio_console", "9pnet_virtio", "9p", "overlay", "mac80211_hwsim", "tun")

_KIND = "guest-kernel"
_META_PACKAGES = ("linux-image-amd64", "linux-image-generic")  # Debian's, Ubuntu's
_OWN_PACKAGE = "VNDN_GUEST_KERNEL"
_OTHER_WAY = f"download Debian's linux-image-VERSION-amd64 .deb and name it in {_OWN_PACKAGE}"


@dataclass(frozen=True)
class Kernel:
    """A kernel in the cache."""

    folder: Path

    @property
    def image(self) -> Path:
        return self.folder / "vmlinuz"

    @property
    def modules(self) -> list[Path]:
        """In the order to load them."""
        return sorted(self.folder.glob("*.ko"))


class _NotCachedError(Exception):
    pass


def check() -> None:
    """Raise unless `fetch` has somewhere to get a kernel from. Downloads nothing."""

    def refuse(draft: Path) -> None:
        raise _NotCachedError

    try:
        cached(_KIND, (MODULES, _own_package()), refuse)
    except _NotCachedError:
        if not _own_package():
            _package_names()


def fetch() -> Kernel:
    """The kernel, downloaded first if the cache lacks it."""
    own = _own_package()

    def make(draft: Path) -> None:
        with tempfile.TemporaryDirectory(dir=draft) as name:
            work = Path(name)
            for package in [own] if own else _download(work):
                _run("dpkg-deb", "-x", package, work / "tree")
            _keep_needed(work / "tree", draft, own or "the kernel package")

    return Kernel(cached(_KIND, (MODULES, own), make))


def _own_package() -> Path | None:
    if not (name := os.environ.get(_OWN_PACKAGE)):
        return None
    if not Path(name).is_file():
        raise InputError(f"{_OWN_PACKAGE} names {name}, which is not a file")
    return Path(name).absolute()


def _run(program: str, *arguments: object, cwd: Path | None = None, fix: str = "") -> str:
    result = subprocess.run(
        [find(program) or program, *map(str, arguments)],
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        cwd=cwd,
        env={**os.environ, "LC_ALL": "C"},
        check=False,
    )
    if result.returncode:
        cause = result.stderr.strip().splitlines()[-1:] or [f"{program} failed"]
        raise InputError(f"cannot get the guest's kernel: {cause[0]}{fix}")
    return result.stdout


def _package_names() -> list[str]:
    if not find("apt-cache"):
        raise InputError(f"the guest's kernel comes from apt, which is absent. Fix: {_OTHER_WAY}")
    for meta in _META_PACKAGES:
        try:
            listed = _run("apt-cache", "depends", meta)
        except InputError:
            continue
        names = re.findall(r"Depends: (linux-(?:image|modules-extra)-\d\S+)", listed)
        if names and meta.endswith("-generic") and names[0].endswith("-generic"):
            names.append(names[0].replace("-image-", "-modules-"))
        if names:
            return names
    raise InputError(
        f"apt lists no kernel package for the guest. Fix: sudo apt-get update, or {_OTHER_WAY}"
    )


def _download(work: Path) -> list[Path]:
    names = _package_names()
    say(f"Fetching {names[0]} for the guest (once)")
    _run("apt-get", "download", *names, cwd=work, fix=". Fix: sudo apt-get update")
    return sorted(work.glob("*.deb"))


def _keep_needed(tree: Path, kept: Path, source: object) -> None:
    images = sorted(tree.glob("boot/vmlinuz-*"))
    if not images:
        raise InputError(f"{source} holds no kernel. Fix: {_OTHER_WAY}")
    version = images[0].name.removeprefix("vmlinuz-")
    base = tree / "usr" if (tree / "usr/lib/modules" / version).is_dir() else tree
    _run("depmod", "--basedir", base, version)
    options = ["--config", os.devnull, "--dirname", base, "--set-version", version]
    steps = _run("modprobe", *options, "--show-depends", "--all", *MODULES)
    files = dict.fromkeys(re.findall(r"^insmod (.*\.ko(?:\.\w+)?)", steps, re.MULTILINE))
    for place, file in enumerate(map(Path, files)):
        name = file.name.partition(".")[0]
        (kept / f"{place:02}-{name}.ko").write_bytes(_uncompressed(file))
    shutil.copyfile(images[0], kept / "vmlinuz")


def _uncompressed(module: Path) -> bytes:
    if module.suffix == ".xz":
        return lzma.decompress(module.read_bytes())
    if module.suffix == ".zst":
        if not find("zstd"):
            raise InputError("this kernel's modules need zstd. Fix: sudo apt-get install zstd")
        _run("zstd", "--decompress", module)
        return module.with_suffix("").read_bytes()
    return module.read_bytes()
