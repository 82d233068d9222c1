"""Read electrode positions, costs and regions from the files that people have."""

import json
import re
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from skmontage.channels.channel import SIDES
from skmontage.channels.names import listing, sites_of
from skmontage.channels.positions.coordinates import (
    NOSE_DIRECTIONS,
    as_positions,
    rotation_from_sites,
)
from skmontage.channels.positions.templates import mne_positions, site_positions
from skmontage.channels.sites import SITES
from skmontage.messages import OptionError, warn
from skmontage.tables import MAX_TABLE_BYTES, check_file, read_table, read_text, reading

NAME_HEADINGS = ("name", "electrode", "channel", "ch_name", "labels", "label", "site")
REGION_SEPARATOR = "|"

_LANDMARKS = {  # not electrodes, but each lies beside a site and so shows the axes
    **dict.fromkeys(["fidnz", "nas", "nasion"], "Fpz"),
    **dict.fromkeys(["fidt9", "lpa"], "T9"),
    **dict.fromkeys(["fidt10", "rpa"], "T10"),
}
_BIDS_SYSTEMS = {
    "+x": r"CTF|EEGLAB|4DBti|KitYokogawa|ALS\b",
    "+y": r"CapTrak|ElektaNeuromag|Neuromag|ACPC|MNI|Talairach|fsaverage|ScanRAS|RAS\b",
}
_NOSE_OPTION = "`the nose option`: '+x' (EEGLAB, CTF), '+y' (MNE, BESA), '-x' or '-y'"


@dataclass
class PositionFile:
    """What a file says. ``nose`` is the axis that its format or its sidecar declares."""

    names: list[str]
    positions: np.ndarray | None
    nose: str | None = None
    costs: np.ndarray | None = None
    regions: dict[str, list[str]] = field(default_factory=dict)


def read_position_file(path: Path, nose: str | None, encoding: str | None) -> PositionFile:
    """Return a file's electrodes, in metres with x to the right and y to the nose."""
    if nose is not None and nose not in NOSE_DIRECTIONS:
        raise OptionError(f"`nose` must be one of {', '.join(NOSE_DIRECTIONS)}, not {nose!r}.")
    file = _READERS.get(path.suffix.lower(), _read_table)(path, encoding)
    repeated = [name for name, count in Counter(file.names).items() if count > 1]
    if repeated:
        raise ValueError(f"{path.name} lists {listing(repeated)} more than once. Keep one row.")
    if file.positions is None:
        return file

    positions = as_positions(file.positions, len(file.names))
    if positions[:, 2][np.isfinite(positions[:, 2])].any():
        positions[~positions.any(axis=1)] = np.nan  # the centre of the head stands for "unknown"
    rotation = NOSE_DIRECTIONS[nose] if nose else _rotation(path, file, positions)
    positions[:, :2] = positions[:, :2] @ rotation.T

    kept = np.array([name.casefold() not in _LANDMARKS for name in file.names])
    names = [name for name, keep in zip(file.names, kept, strict=True) if keep]
    costs = None if file.costs is None else file.costs[kept]
    regions = {key: [n for n in members if n in names] for key, members in file.regions.items()}
    return PositionFile(names, positions[kept], "+y", costs, regions)


def _rotation(path: Path, file: PositionFile, positions: np.ndarray) -> np.ndarray:
    """Settle the axes by the electrodes' names, or else by what the file declares."""
    sites = sites_of([_LANDMARKS.get(name.casefold(), name) for name in file.names])
    rotation = rotation_from_sites(sites, positions, file.nose)
    if rotation is not None:
        return rotation
    if file.nose is not None or np.isnan(positions).all():
        return NOSE_DIRECTIONS[file.nose or "+y"]
    problem = f"{path.name} does not say which way the nose points, and its names do not show it"
    if path.suffix.lower() == ".elc" or coordsystem_path(path):
        raise OptionError(f"{problem}. Settle it with {_NOSE_OPTION}.")
    warn(f"{problem}, so +y was assumed. Confirm it with {_NOSE_OPTION}.", stacklevel=4)
    return NOSE_DIRECTIONS["+y"]


def coordsystem_path(path: Path) -> Path | None:
    """Return where BIDS keeps the axes of an electrodes.tsv; None for any other file."""
    name, is_bids = re.subn(r"electrodes\.tsv$", "coordsystem.json", path.name, flags=re.IGNORECASE)
    return path.with_name(name) if is_bids else None


def _bids_nose(sidecar: Path) -> str | None:
    if not sidecar.is_file():
        return None
    text = read_text(sidecar)
    with reading(sidecar, "a BIDS coordinate system"):
        fields = json.loads(text)
        system = fields.get("EEGCoordinateSystem", fields.get("iEEGCoordinateSystem", "Other"))
        if system == "Other":
            system = fields.get("EEGCoordinateSystemDescription", "")
        return next((nose for nose, rule in _BIDS_SYSTEMS.items() if re.match(rule, system)), None)


def _read_table(path: Path, encoding: str | None) -> PositionFile:
    table = read_table(path, [*NAME_HEADINGS, "x", "y", "z", "cost"], encoding=encoding)
    file = PositionFile(list(table.text(table.require(NAME_HEADINGS))), None)
    cost = table.find(["cost"])
    if cost:
        file.costs = table.numbers([cost])[:, 0]
    location = table.find(["location", "region"])
    if location:
        file.regions = _regions(file.names, table.text(location, optional=True))

    sidecar = coordsystem_path(path)
    if path.suffix.lower() == ".ced":
        file.nose = "+x"
    elif sidecar:
        file.nose = _bids_nose(sidecar)
    elif cost or location:
        file.nose = "+y"  # this package's own electrode table

    if table.find(["theta"]) and table.find(["phi"]) and not table.find(["x"]):
        angles = table.numbers([table.require(["theta"]), table.require(["phi"])], optional=True)
        file.positions = _on_sphere(path, file.names, *angles.T)
        file.nose = "+y"
    elif table.find(["x", "y", "z", "theta"]) or not (cost or location):
        axes = [table.require(["x"]), table.require(["y"]), *filter(None, [table.find(["z"])])]
        positions = table.numbers(axes, optional=True)
        if np.isnan(positions[:, 2:]).all():
            positions = positions[:, :2]
        missing = np.isnan(positions)
        for row, axis in np.argwhere(missing & ~missing.all(axis=1, keepdims=True)):
            raise table.error(row, axes[axis], "one coordinate is missing. Give all or none")
        file.positions = positions
    return file


def _on_sphere(path: Path, names: list[str], theta: np.ndarray, phi: np.ndarray) -> np.ndarray:
    """Read BESA's and EasyCap's degrees: theta down from the vertex, and phi around it."""
    tilt, azimuth = np.radians(theta), np.radians(phi)
    sphere = np.c_[np.sin(tilt) * np.cos(azimuth), np.sin(tilt) * np.sin(azimuth), np.cos(tilt)]
    heights = pd.Series(site_positions(sites_of(names))[:, 2])
    in_radians = np.nanmax(np.abs(np.r_[theta, phi, 0])) < 7 and len(names) > 1
    if in_radians or (
        heights.std() > 0.02 and heights.corr(pd.Series(sphere[:, 2]), min_periods=4) < 0.7
    ):
        raise ValueError(
            f"{path.name}: theta and phi are not degrees from the vertex and around it, as BESA "
            "and EasyCap have them. Export x, y and z instead."
        )
    return sphere


def _regions(names: list[str], locations: np.ndarray) -> dict[str, list[str]]:
    regions: dict[str, list[str]] = {}
    lobes = (site.lobe for site in SITES.values() if site.lobe)
    spellings = {region: region for region in [*SIDES.values(), *lobes]}
    for name, location in zip(names, locations, strict=True):
        for region in map(str.strip, location.split(REGION_SEPARATOR)):
            if region.casefold() not in ("", "unknown"):
                regions.setdefault(spellings.setdefault(region.casefold(), region), []).append(name)
    return regions


def _fields(path: Path, encoding: str | None, layout: str) -> np.ndarray:
    """Split a headerless file whose lines each have the fields named in ``layout``."""
    rows = []
    for number, line in enumerate(read_text(path, encoding).splitlines(), start=1):
        row = line.split()
        if row and not line.startswith(("#", "%", "//")):
            if len(row) != len(layout.split()):
                raise ValueError(f"{path.name}, line {number}: expected '{layout}', not {line!r}.")
            rows.append(row)
    if not rows:
        raise ValueError(f"{path.name} lists no electrodes.")
    return np.array(rows)


def _read_sfp(path: Path, encoding: str | None) -> PositionFile:
    rows = _fields(path, encoding, "name x y z")
    with reading(path, "BESA positions"):
        return PositionFile(rows[:, 0].tolist(), rows[:, 1:].astype(float), "+y")


def _read_loc(path: Path, encoding: str | None) -> PositionFile:
    """Read EEGLAB's polar form: degrees clockwise from the nose, and 0.5 at the equator."""
    rows = _fields(path, encoding, "number angle radius name")
    with reading(path, "EEGLAB positions"):
        azimuth = np.radians(rows[:, 1].astype(float))
        tilt = np.pi * rows[:, 2].astype(float)
    sphere = [np.sin(tilt) * np.sin(azimuth), np.sin(tilt) * np.cos(azimuth), np.cos(tilt)]
    return PositionFile([name.rstrip(".") for name in rows[:, 3]], np.transpose(sphere), "+y")


def _read_elc(path: Path, encoding: str | None) -> PositionFile:
    """Read ASA's form. MNE takes labels that share a line for a single channel."""
    text = re.sub(r"(?m)^#.*", "", read_text(path, encoding))
    parts = re.search(
        r"(?ims)NumberPositions\s*=\s*(\d+).*?^\s*Positions\s*$(.*?)^\s*Labels\s*$"
        r"(.*?)(?:^\s*Number\w+\s*=|\Z)",
        text,
    )
    if parts is None:
        raise ValueError(f"{path.name} lacks its NumberPositions, Positions or Labels section.")
    count = int(parts[1])
    names = parts[3].split()
    rows = [line.rpartition(":")[2].split() for line in parts[2].splitlines() if line.strip()]
    if not count == len(rows) == len(names):
        raise ValueError(
            f"{path.name} announces {count} electrodes but has {len(rows)} positions and "
            f"{len(names)} labels."
        )
    with reading(path, "ASA positions"):
        return PositionFile(names, np.array(rows, dtype=float))


def _read_with_mne(path: Path, encoding: str | None) -> PositionFile:
    import mne

    check_file(path, MAX_TABLE_BYTES)
    with reading(path, "electrode positions"), mne.use_log_level("error"):
        is_fif = path.suffix.lower() == ".fif"
        source = mne.io.read_info(path) if is_fif else mne.channels.read_custom_montage(path)
        positions = mne_positions(source)
    return PositionFile(list(positions), np.array(list(positions.values())), "+y")


_READERS = {
    ".sfp": _read_sfp,
    ".elc": _read_elc,
    **dict.fromkeys([".loc", ".locs", ".eloc"], _read_loc),
    **dict.fromkeys([".bvef", ".csd", ".elp", ".fif"], _read_with_mne),
}
