"""Results as versioned JSON."""

import json
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from skmontage.io.save.writing import write_atomic
from skmontage.tables import read_text, reading

FORMAT = "skmontage-result"
FORMAT_VERSION = 1


def result_json(result: Mapping[str, Any]) -> str:
    """Return a result as strict JSON, under its ``format`` and ``format_version``.

    Examples
    --------
    >>> print(result_json({"selected_channels": ("Cz",), "score": np.nan}))
    {
      "format": "skmontage-result",
      "format_version": 1,
      "selected_channels": [
        "Cz"
      ],
      "score": null
    }
    """
    stamp = {"format": FORMAT, "format_version": FORMAT_VERSION}
    return json.dumps(stamp | as_json_types(result) | stamp, indent=2, allow_nan=False)


def save_result(path: str | Path, result: Mapping[str, Any]) -> None:
    """Save a result as versioned JSON, atomically.

    Arrays and tuples become lists, a DataFrame a list of rows, and NaN and infinity null.

    Parameters
    ----------
    path : str or Path
        The file. One that exists is replaced.
    result : mapping
        Such as ``Assessment.to_dict()``.
    """
    write_atomic(path, result_json(result) + "\n")


def load_result(path: str | Path) -> dict[str, Any]:
    """Read a file that `save_result` wrote. One in a newer format is refused.

    Parameters
    ----------
    path : str or Path
        The JSON file, as `save_result` or a command's ``--out`` wrote it.
    """
    path = Path(path)
    text = read_text(path)
    with reading(path, "JSON"):
        result = json.loads(text)
    is_ours = isinstance(result, dict) and result.get("format") == FORMAT
    version = result.get("format_version") if is_ours else None
    if not isinstance(version, int):
        raise ValueError(f"{path.name} is not a skmontage result.")
    if version > FORMAT_VERSION:
        raise ValueError(
            f"{path.name} has format version {version}, and this skmontage reads up to "
            f"{FORMAT_VERSION}. Upgrade skmontage."
        )
    return result


def as_json_types(value: Any) -> Any:
    match value:
        case pd.DataFrame():
            return as_json_types(value.to_dict("records"))
        case Mapping() | pd.Series():
            return {str(key): as_json_types(member) for key, member in value.items()}
        case np.ndarray() | np.generic():
            return as_json_types(value.tolist())
        case list() | tuple():
            return [as_json_types(member) for member in value]
        case float() if not math.isfinite(value):
            return None
        case Path():
            return str(value)
    return None if value is pd.NA else value
