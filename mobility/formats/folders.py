"""A folder with a log for each station: tables, GPX or NMEA files, on one clock."""

from pathlib import Path

from mobility.errors import InputError
from mobility.files import head, root_element, stem
from mobility.formats import gpx, nmea, ns2, tables
from mobility.formats.layouts import NoColumnsError
from mobility.formats.options import Reading, TraceOptions, Window
from mobility.formats.samples import Samples, natural_order

_SUFFIXES = (".gpx", ".nmea", ".plt", ".csv", ".tsv", ".txt", ".dat", ".log", ".parquet")
_NOTES = ("readme", "license", "licence", "labels", "_cabs")  # the last: GeoLife's, cabspotting's


def log_files(folder: Path) -> list[Path]:
    """The files that may be logs: the folder's own, or else those of the folders in it."""
    for pattern in ("*", "**/*"):
        files = [
            file
            for file in folder.glob(pattern)
            if file.name.lower().removesuffix(".gz").endswith(_SUFFIXES)
            and not file.name.lower().startswith(_NOTES)
            and not any(part.startswith(".") for part in file.relative_to(folder).parts)
            and file.is_file()
        ]
        if files:
            return sorted(files, key=lambda file: natural_order(str(file)))
    return []


def _station(folder: Path, file: Path) -> str:
    """The file's name. GeoLife has a folder for each person, with a file for each trip."""
    *above, _ = file.relative_to(folder).parts
    if above[-1:] == ["Trajectory"]:
        return file.absolute().parents[1].name
    return "/".join([*above, stem(file)])


def read_folder(path: Path, options: TraceOptions, window: Window) -> Reading:
    """Read every log of a folder. One with no column of ids is the station of its name."""
    if not (files := log_files(path)):
        raise InputError(
            f"{path}: a folder is read as a log for each station, but no file in it ends in "
            f"{', '.join(_SUFFIXES)}. If the trace is one file, give that file"
        )
    samples = Samples(path, options, window, is_gps_log=True)
    unread: dict[Path, InputError] = {}
    names: dict[str, None] = {}
    for file in files:
        samples.turn_to(file)
        if tables.is_parquet(file):
            names[tables.add_parquet(samples, _station(path, file))] = None
        elif not head(file).strip():
            unread[file] = InputError(f"{file}: the file is empty")
        elif root_element(file).rpartition(":")[2] == "gpx":
            gpx.add_gpx(samples, _station(path, file))
            names["GPX"] = None
        elif nmea.SENTENCE.search(head(file)[:10_000]):
            nmea.add_nmea(samples, _station(path, file))
            names["NMEA"] = None
        elif root_element(file) or ns2.MOVEMENT.search(head(file)):
            unread[file] = InputError(f"{file}: this is no log of one station. Give it by itself")
        else:
            try:
                names[tables.add_csv(samples, _station(path, file))] = None
            except NoColumnsError as error:
                unread[file] = error
    if not names:
        raise next(iter(unread.values()))
    if unread:
        first = next(iter(unread.values()))
        samples.warnings.append(
            f"left out {len(unread):,} file(s) that hold no log, such as {first}"
        )
    return samples.reading(f"a folder of logs: {', '.join(names)}")
