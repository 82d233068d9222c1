"""Open a file of any format. A format's quirks stay in its own module."""

import re
import warnings
from collections.abc import Callable

from skmontage.io.files.limits import MAX_FILE_BYTES
from skmontage.io.files.sources import (
    ANY_FORMAT,
    ARRAY_SUFFIXES,
    FOLDER_FORMATS,
    Source,
    format_of,
    is_table,
    naming,
)
from skmontage.io.formats.arrays.opening import open_arrays
from skmontage.io.formats.edf import open_edf
from skmontage.io.formats.eeglab import open_eeglab
from skmontage.io.formats.mne_files import open_held, open_with_mne
from skmontage.io.formats.neuroscan import open_cnt
from skmontage.io.formats.tables.recognition import open_table
from skmontage.io.formats.xdf import open_xdf
from skmontage.io.opened import Opened, Reading
from skmontage.tables import check_file, reading

_OPENERS: dict[str, Callable[[Source, Reading], Opened]] = {
    ".edf": open_edf,
    ".bdf": open_edf,
    ".set": open_eeglab,
    ".cnt": open_cnt,
    ".xdf": open_xdf,
    ".xdfz": open_xdf,
    ".xdf.gz": open_xdf,
}
_HARMLESS = re.compile(
    "naming conventions|names are not unique|measurement date|meas date|filter|cutoff|"
    "'boundary' events|epoch has multiple events",
    re.IGNORECASE,
)


def open_file(source: Source, options: Reading) -> list[Opened]:
    """The recordings in a file: one, unless it is a table or arrays of several subjects or runs."""
    path = source.path
    suffix = format_of(path)
    with naming(source.name):
        if source.held is not None:
            return [open_held(source)]
        if not (path.is_dir() and suffix in FOLDER_FORMATS):
            check_file(path, MAX_FILE_BYTES)
        if suffix in (".pkl", ".pickle", ".joblib"):
            raise ValueError(
                f"{path.name} is a pickle, which can run code. Save it as .npz instead. "
                f"{ANY_FORMAT}"
            )
        if is_table(path):
            return open_table(source, options)
        if suffix in ARRAY_SUFFIXES:
            return open_arrays(source, options)
        with reading(path, "a recording"), warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", RuntimeWarning)
            opened = _OPENERS.get(suffix, open_with_mne)(source, options)
    for warning in caught:
        if warning.category is RuntimeWarning and not _HARMLESS.search(str(warning.message)):
            options.note(f"{source.name}: {warning.message}")
    return [opened]
