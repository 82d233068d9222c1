"""Write files so that a crash leaves the old one, and names stay text."""

import json
import os
import shutil
import uuid
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from skmontage.channels.channel import SIDES
from skmontage.channels.montage import Montage
from skmontage.channels.positions.files import REGION_SEPARATOR, coordsystem_path
from skmontage.tables import as_text_cell

_COORDINATE_SYSTEM = {
    "EEGCoordinateSystem": "Other",
    "EEGCoordinateUnits": "m",
    "EEGCoordinateSystemDescription": "RAS: x to the right ear, y to the nose, z up.",
}


def check_writable(path: Path) -> None:
    if not path.parent.is_dir():
        raise ValueError(f"Cannot write {path.name}: the folder {path.parent} does not exist.")
    if path.exists() and not path.is_file():
        raise ValueError(f"Cannot write {path}: it is not an ordinary file.")
    if not os.access(path.parent, os.W_OK):
        raise ValueError(f"Cannot write {path.name}: the folder {path.parent} is read-only.")


def write_atomic(path: str | Path, content: str | bytes) -> None:
    """Write a file whole or not at all. Text is written as UTF-8."""
    path = Path(path).resolve()
    check_writable(path)
    draft = path.with_name(f".{uuid.uuid4().hex}.part")
    try:
        with draft.open("xb") as file:
            file.write(content.encode() if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        if path.exists():
            shutil.copymode(path, draft)
        draft.replace(path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from error  # not the draft's name
    finally:
        draft.unlink(missing_ok=True)


def save_table(path: str | Path, table: pd.DataFrame) -> None:
    """Save a DataFrame as CSV, or with tabs if the path ends in .tsv.

    Text that a spreadsheet would run as a formula gets a leading apostrophe, and a tuple of
    names becomes one cell.
    """
    separator = "\t" if Path(path).suffix.lower() == ".tsv" else ","
    write_atomic(path, table_text(table, separator))


def table_text(table: pd.DataFrame, separator: str = ",") -> str:
    safe = table.map(_safe_cell).rename(columns=_safe_cell)
    return safe.to_csv(sep=separator, index=False, na_rep="n/a", lineterminator="\n")


def _safe_cell(cell: Any) -> Any:
    if isinstance(cell, tuple | list):
        cell = ", ".join(map(str, cell))
    return as_text_cell(cell) if isinstance(cell, str) else cell


def save_montage(path: str | Path, montage: Montage) -> None:
    """Save a montage in a form that `Montage.read` reads back.

    A path that ends in ``electrodes.tsv`` gives the BIDS table of physical electrodes, and its
    ``coordsystem.json`` beside it. Any other .csv or .tsv gives a row for each channel:
    ``name, cost, location, x, y, z``. Positions are in metres.

    Parameters
    ----------
    path : str or Path
        The file. One that exists is replaced.
    montage : Montage
        Such as ``selector.montage_.pick(selector.selected_channels_)``.
    """
    path = Path(path)
    if path.suffix.lower() not in (".csv", ".tsv"):
        raise ValueError(f"A montage is saved as .csv or electrodes.tsv, not as {path.name}.")
    sidecar = coordsystem_path(path)
    if sidecar:
        save_table(path, _electrode_table(montage))
        write_atomic(sidecar, json.dumps(_COORDINATE_SYSTEM, indent=2) + "\n")
        return
    save_table(path, montage_table(montage))


def montage_table(montage: Montage) -> pd.DataFrame:
    regions = {key: names for key, names in montage.regions.items() if key not in SIDES.values()}
    table = _position_table(montage.names, montage.positions)
    table.insert(1, "cost", montage.costs)
    locations = ([key for key in sorted(regions) if name in regions[key]] for name in montage.names)
    table.insert(2, "location", list(map(REGION_SEPARATOR.join, locations)))
    return table


def _electrode_table(montage: Montage) -> pd.DataFrame:
    electrodes = montage.electrodes()
    known = dict(zip(montage.names, montage.positions, strict=True))
    # The ends of a bipolar channel are known only if its midpoint came from the template.
    if not set(electrodes) <= set(known):
        template = Montage.from_names(montage.names).positions
        if np.allclose(montage.positions, template, equal_nan=True):
            return _position_table(electrodes, Montage.from_names(electrodes).positions)
    return _position_table(electrodes, [known.get(name, [np.nan] * 3) for name in electrodes])


def _position_table(names: list[str], positions: Any) -> pd.DataFrame:
    table = pd.DataFrame(np.round(positions, 9), columns=["x", "y", "z"])
    table.insert(0, "name", names)
    return table
