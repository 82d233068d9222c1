"""What a .mat, .npy or .npz file holds. Sizes are checked first, and nothing is ever unpickled.

A struct becomes a dict, a cell or an array of structs a list, and axes of length one go.
"""

import math
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, Any

import numpy as np

from skmontage.io.files.limits import check_value_count
from skmontage.io.formats.extras import require_extra

Header = tuple[tuple[int, ...], np.dtype]
_NUMPY = (".npy", ".npz")


def read_contents(path: Path, is_wanted: Callable[[str], bool]) -> dict[str, Any]:
    """The wanted variables of a file."""
    read = read_numpy if path.suffix.lower() in _NUMPY else _read_mat
    return {name: _plain(value) for name, value in read(path, is_wanted).items()}


def list_contents(path: Path) -> dict[str, Any]:
    """Every array in a file, by its dotted name. NumPy's are stand-ins, of the right shape."""
    if path.suffix.lower() in _NUMPY:
        return {name: _stand_in(*header) for name, header in headers_of(path).items()}
    return dict(_leaves("", read_contents(path, lambda name: True)))


def _stand_in(shape: tuple[int, ...], dtype: np.dtype) -> np.ndarray:
    if dtype.kind not in "biuf":
        dtype = np.dtype("U1" if dtype.kind in "SU" else object)
    return np.broadcast_to(np.zeros((), dtype), shape).squeeze()


def describe(value: Any) -> str:
    """The shape of a variable, for a message.

    Examples
    --------
    >>> describe(np.zeros((3, 5))), describe([np.zeros(4), np.zeros(6)]), describe(np.array("a"))
    ('3 x 5', '2 cells, such as 4', 'text')
    """
    if isinstance(value, list):
        return f"{len(value)} cells, such as {describe(value[0])}"
    if not isinstance(value, np.ndarray):
        return "a struct"
    size = " x ".join(map(str, value.shape))
    if value.dtype.kind == "U":
        return f"{size} texts" if size else "text"
    if value.dtype.kind not in "biuf":
        return "neither real numbers nor text"
    return size or "a number"


def read_numpy(path: Path, is_wanted: Callable[[str], bool]) -> dict[str, Any]:
    """The wanted arrays of an .npz file, or the one of an .npy file."""
    headers = headers_of(path)
    if path.suffix.lower() == ".npy":
        _check_headers(headers)
        return {path.name: np.load(path, allow_pickle=False)}
    headers = {name: header for name, header in headers.items() if is_wanted(name)}
    _check_headers(headers)
    with np.load(path, allow_pickle=False) as archive:
        return {name: archive[name] for name in headers}


def headers_of(path: Path) -> dict[str, Header]:
    """The shape and type of each array. That of an .npy file has the file's name."""
    if path.suffix.lower() == ".npy":
        with path.open("rb") as file:
            return {path.name: _header(file)}
    headers = {}
    with zipfile.ZipFile(path) as archive:
        for name in archive.namelist():
            if name.endswith(".npy"):
                with archive.open(name) as member:
                    headers[name.removesuffix(".npy")] = _header(member)
    return headers


def _check_headers(headers: dict[str, Header]) -> None:
    for name, (_, dtype) in headers.items():
        if dtype.hasobject:
            raise ValueError(
                f"{name} is a pickle, which can run code. Save it with .astype(str) or "
                ".astype(float)."
            )
    sizes = (math.prod(shape) * max(dtype.itemsize / 8, 1) for shape, dtype in headers.values())
    check_value_count(sum(sizes))


def _header(file: IO[bytes]) -> Header:
    if np.lib.format.read_magic(file) == (1, 0):
        shape, _, dtype = np.lib.format.read_array_header_1_0(file)
    else:
        shape, _, dtype = np.lib.format.read_array_header_2_0(file)
    return shape, dtype


def _read_mat(path: Path, is_wanted: Callable[[str], bool]) -> dict[str, Any]:
    from scipy.io import loadmat, matlab, whosmat

    major_version, _ = matlab.matfile_version(str(path), appendmat=False)
    if major_version == 2:
        return _read_hdf5(path, is_wanted)
    listed = whosmat(str(path), appendmat=False)
    shapes = {name: shape for name, shape, _ in listed if is_wanted(name)}
    check_value_count(sum(map(math.prod, shapes.values())))
    contents = loadmat(str(path), appendmat=False, variable_names=list(shapes))
    return {name: contents[name] for name in shapes if name in contents}


def _read_hdf5(path: Path, is_wanted: Callable[[str], bool]) -> dict[str, Any]:
    """MATLAB's format 7.3, which keeps the contents of all cells in a group called #refs#."""
    require_extra("pymatreader", "MATLAB's format 7.3")
    import h5py
    import pymatreader

    sizes = []

    def measure(name: str, member: Any) -> None:
        top = name.partition("/")[0]
        if isinstance(member, h5py.Dataset) and (top == "#refs#" or is_wanted(top)):
            sizes.append(member.size or 0)

    with h5py.File(path, "r") as file:
        names = [name for name in file if not name.startswith("#") and is_wanted(name)]
        file.visititems(measure)
    check_value_count(sum(sizes))
    return pymatreader.read_mat(path, variable_names=names) if names else {}


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _plain(member) for name, member in value.items()}
    if not isinstance(value, list):
        array = np.asarray(value).squeeze()
        if array.dtype.kind in "SU":  # MATLAB pads rows of text
            return np.asarray(np.char.strip(array.astype(str)) if array.size else "")
        if not array.size:
            return np.empty(0)
        if not array.dtype.hasobject and not array.dtype.names:
            return array
        if array.dtype.names and not (array.ndim and array.dtype.hasobject):
            return {name: _plain(array[name]) for name in array.dtype.names}
        if not array.ndim:
            member = array.item()
            is_known = isinstance(member, np.ndarray | str | list | dict)
            return _plain(member) if is_known else array
        value = list(array)
    members = list(map(_plain, value))
    if len(members) == 1:
        return members[0]
    return members or np.empty(0)


def _leaves(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(value, list) and all(isinstance(member, dict) for member in value):
        shared = [field for field in value[0] if all(field in member for member in value)]
        value = {field: [member[field] for member in value] for field in shared}
    if isinstance(value, dict):
        for field, member in value.items():
            yield from _leaves(f"{name}.{field}" if name else field, member)
    else:
        yield name, joined(value)


def joined(value: Any) -> Any:
    """Cells that each hold a number or a text, as one array."""
    if isinstance(value, list) and all(getattr(member, "ndim", None) == 0 for member in value):
        return np.array(value)
    return value
