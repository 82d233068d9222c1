"""Split the variables of a file that holds several subjects, runs or classes."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from skmontage.io.formats.arrays.axes import CHANNELS, EPOCHS, OUTER, TIMES
from skmontage.io.formats.arrays.contents import describe, joined
from skmontage.io.opened import Reading
from skmontage.messages import Guess, OptionError

Fields = dict[str, Any]  # the value of each key of `variables`
_ONE_PERSON = (
    "The cells of X are taken as one person's. If each is another's, give `variables` the axes, "
    "with subjects as the first."
)


def split(
    fields: Fields, axes: list[str] | None, options: Reading
) -> Iterator[tuple[Fields, list[str] | None]]:
    """Each part's fields and remaining axes. Its X is an array, or a list of single trials."""
    X = fields["X"]
    if isinstance(X, list) and all(_ndim(cell) == 1 for cell in X):
        if len({len(cell) for cell in X}) > 1:
            raise OptionError("`variables`: the vectors in X are of different lengths.")
        X = np.array(X)
        fields = fields | {"X": X}
    if axes and len(axes) > _ndim(X):
        raise OptionError(f"`variables`: X is {describe(X)}, but has {len(axes)} axes named.")

    if isinstance(X, list):
        is_stated = axes is not None and len(axes) == _ndim(X)
        axis = axes[0] if axes and is_stated else None
        rest = axes[1:] if axes and is_stated else axes
        if axis in (None, EPOCHS) and _are_trials(fields):
            yield fields, rest
            return
        if axis not in (None, *OUTER):
            raise OptionError(f"`variables`: the cells of X, {describe(X)}, cannot be {axis}.")
        if axis is None and "groups" not in fields and "sessions" not in fields:
            options.note(Guess(_ONE_PERSON))
        pieces = X
    else:
        axis = next((axis for axis in axes or () if axis in OUTER), None)
        if axes is None or axis is None:
            yield fields, axes
            return
        if len(axes) != _ndim(X):
            raise OptionError(f"`variables`: X is {describe(X)}, but has {len(axes)} axes named.")
        fields = {key: _axis_first(value, X, axes, axis) for key, value in fields.items()}
        pieces = list(fields["X"])
        rest = [other for other in axes if other != axis]

    numbered = OUTER.get(axis or "sessions", "sessions")
    for place, piece in enumerate(pieces):
        part = {
            key: _share(value, place, pieces, key, key == numbered) for key, value in fields.items()
        }
        part["X"] = piece
        if numbered not in part:
            part[numbered] = np.array(place + 1)
        elif axis is None and _ndim(fields[numbered]) == 0:  # cells within cells
            part[numbered] = np.array(f"{part[numbered]}-{place + 1}")
        yield from split(part, rest, options)


def _ndim(X: Any) -> int:
    return 1 + _ndim(X[0]) if isinstance(X, list) else getattr(X, "ndim", 0)


def _axis_first(value: Any, X: np.ndarray, axes: list[str], axis: str) -> Any:
    """X, or a variable that has its axes but for the channels and perhaps the times, in order."""
    for lacking in [(), (CHANNELS, TIMES), (CHANNELS,)]:
        lengths = {name: n for name, n in zip(axes, X.shape, strict=True) if name not in lacking}
        if getattr(value, "shape", None) == tuple(lengths.values()):
            return np.moveaxis(value, list(lengths).index(axis), 0)
    return value


def _are_trials(fields: Fields) -> bool:
    X, y = fields["X"], fields.get("y")
    if "onsets" in fields or not all(getattr(cell, "ndim", 0) == 2 for cell in X):
        return False
    return y is None or (isinstance(y, np.ndarray) and y.shape in [(), (len(X),)])


def _share(value: Any, place: int, pieces: list[Any], key: str, is_of_axis: bool) -> Any:
    """A variable's own value for one piece of X, or else the one that it has for all."""
    if _ndim(value) == 0 or len(value) != len(pieces):
        return value
    if isinstance(value, list) or value.ndim > 1 or is_of_axis or key == "sfreq":
        return joined(value[place]) if isinstance(value, list) else np.asarray(value[place])
    may_be_within = key == "ch_names" or len(value) in getattr(pieces[place], "shape", ())
    return value if may_be_within and key != "groups" else np.asarray(value[place])
