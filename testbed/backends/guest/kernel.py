"""The guest's kernel: a Debian package that is known to work, cut down to what the guest loads.

It is fetched once with apt, which needs no root, and kept in the cache folder. Nothing is installed
or compiled. Where the host's lists have no such kernel, apt is pointed at Debian's archive.
"""

import lzma
import os
import re
import shutil
import subprocess
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from mobility.cache import cached
from testbed.backends.guest.programs import find, say
from testbed.config.errors import InputError

# What mounts the host's files and talks to the host, then what the back ends use.
MODULES = (
    *("virtio_pci", "virtio_console", "9pnet_virtio", "9p", "overlay", "mac80211_hwsim", "tun"),
    *("veth", "bridge", "sch_htb", "sch_netem"),  # the wired links of a user's script
)

_KIND = "guest-kernel"
_META_PACKAGES = ("linux-image-amd64", "linux-image-generic")  # Debian's, Ubuntu's
_KNOWN_TO_WORK = re.compile(r"linux-image-6\.(1|12)\.\S+-amd64")  # Debian 12's and 13's
_KEYRING = Path("/usr/share/keyrings/debian-archive-keyring.gpg")
_DEBIAN = "http://deb.debian.org/debian trixie main"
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
        cached(_KIND, _key(_own_packages()), refuse)
    except _NotCachedError:
        if not _own_packages() and not _can_ask_debian():
            _package_names()


def fetch() -> Kernel:
    """The kernel, downloaded first if the cache lacks it."""
    own = _own_packages()

    def make(draft: Path) -> None:
        with tempfile.TemporaryDirectory(dir=draft) as name:
            work = Path(name)
            for package in own or _download(work):
                _run("dpkg-deb", "-x", package, work / "tree")
            _keep_needed(work / "tree", draft, " with ".join(map(str, own)) or "the kernel package")

    return Kernel(cached(_KIND, _key(own), make))


def _key(own: list[Path]) -> tuple[object, ...]:
    return (MODULES, *own) if own else (MODULES, None)


def _own_packages() -> list[Path]:
    named = os.environ.get(_OWN_PACKAGE, "")
    names = [named] if Path(named).is_file() else list(filter(None, named.split(os.pathsep)))
    for name in names:
        if not Path(name).is_file():
            raise InputError(f"{_OWN_PACKAGE} names {name}, which is not a file")
    return [Path(name).absolute() for name in names]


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


def _package_names(options: Sequence[str] = ()) -> list[str]:
    if not find("apt-cache"):
        raise InputError(f"the guest's kernel comes from apt, which is absent. Fix: {_OTHER_WAY}")
    for meta in _META_PACKAGES:
        try:
            listed = _run("apt-cache", *options, "depends", meta)
        except InputError:
            continue
        names = re.findall(r"Depends: (linux-(?:image|modules-extra)-\d\S+)", listed)
        if names and meta.endswith("-generic") and names[0].endswith("-generic"):
            names.append(names[0].replace("-image-", "-modules-"))
        elif names:
            # From 6.19 on, Debian's linux-image package only depends on those with the files.
            listed = _run("apt-cache", *options, "depends", names[0])
            names += re.findall(r"Depends: (linux-(?:base|binary|modules)-\d\S+)", listed)
        if names:
            return names
    raise InputError(
        f"apt lists no kernel package for the guest. Fix: sudo apt-get update, or {_OTHER_WAY}"
    )


def _can_ask_debian() -> bool:
    return bool(find("apt-get")) and _KEYRING.exists()


def _debian_lists(folder: Path) -> list[str]:
    """Fetch Debian's package lists into the folder, and return apt's options to use them."""
    (folder / "partial").mkdir(parents=True)
    sources = folder.with_suffix(".list")
    sources.write_text(f"deb [arch=amd64 signed-by={_KEYRING}] {_DEBIAN}\n")
    places = {
        "Etc::SourceList": sources,
        "Etc::SourceParts": os.devnull,
        "Etc::Preferences": os.devnull,
        "Etc::PreferencesParts": os.devnull,
        "State::Lists": folder,
        "State::Status": os.devnull,
        "Cache": folder,
    }
    options = [f"-oDir::{name}={place}" for name, place in places.items()]
    options.append("-oAPT::Default-Release=")
    _run("apt-get", *options, "--error-on=any", "update")
    return options


def _choose(work: Path) -> tuple[list[str], list[str]]:
    """The packages to download, and apt's options for them."""
    try:
        names = _package_names()
    except InputError:
        if not _can_ask_debian():
            raise
        names = []
    if names and _KNOWN_TO_WORK.fullmatch(names[0]):
        return names, []
    reason = "Debian's needs the package debian-archive-keyring"
    if _can_ask_debian():
        try:
            options = _debian_lists(work / "lists")
            return _package_names(options), options
        except InputError as error:
            if not names:
                raise InputError(f"{error}. Fix: {_OTHER_WAY}") from None
            reason = "Debian's archive did not answer"
    say(f"warning: the guest gets {names[0]}, which is untested, because {reason}")
    return names, []


def _download(work: Path) -> list[Path]:
    names, options = _choose(work)
    say(f"Fetching {names[0]} for the guest (once)")
    fix = f". Fix: {_OTHER_WAY if options else 'sudo apt-get update'}"
    _run("apt-get", *options, "download", *names, cwd=work, fix=fix)
    return sorted(work.glob("*.deb"))


def _keep_needed(tree: Path, kept: Path, source: object) -> None:
    images = {file.name.removeprefix("vmlinuz-"): file for file in tree.glob("boot/vmlinuz-*")}
    images |= {file.parent.name: file for file in tree.glob("usr/lib/modules/*/vmlinuz")}
    version = min(images, default="")
    base = tree / "usr" if (tree / "usr/lib/modules" / version).is_dir() else tree
    if not images or not (base / "lib/modules" / version / "kernel").is_dir():
        raise InputError(
            f"{source} holds no kernel with its modules. Fix: {_OTHER_WAY}; "
            "from Linux 6.19 on, name its linux-base, -binary and -modules as FILE:FILE:FILE"
        )
    _run("depmod", "--basedir", base, version)
    options = ["--config", os.devnull, "--dirname", base, "--set-version", version]
    steps = _run("modprobe", *options, "--show-depends", "--all", *MODULES)
    files = dict.fromkeys(re.findall(r"^insmod (.*\.ko(?:\.\w+)?)", steps, re.MULTILINE))
    for place, file in enumerate(map(Path, files)):
        name = file.name.partition(".")[0]
        (kept / f"{place:02}-{name}.ko").write_bytes(_uncompressed(file))
    shutil.copyfile(images[version], kept / "vmlinuz")


def _uncompressed(module: Path) -> bytes:
    if module.suffix == ".xz":
        return lzma.decompress(module.read_bytes())
    if module.suffix == ".zst":
        if not find("zstd"):
            raise InputError("this kernel's modules need zstd. Fix: sudo apt-get install zstd")
        _run("zstd", "--decompress", module)
        return module.with_suffix("").read_bytes()
    return module.read_bytes()
