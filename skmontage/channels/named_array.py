"""An ndarray that knows its channels, so that they pass from one Pipeline step to the next."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from skmontage.channels.columns import Label


class Sensors(NamedTuple):
    """What a recording knows of its channels besides their order. All of it goes by name.

    `positions` is a mapping or a Montage. `bads` are marked bad or are not data, and `others`
    are not of the `kind` of sensor that the data are.
    """

    positions: Any = None
    bads: Sequence[str] = ()
    others: Sequence[str] = ()
    kind: str | None = None


class NamedArray(np.ndarray):
    """Values with a label for each entry along axis 1.

    Labels follow indexing, copying, pickling and arithmetic with a number. Whatever else makes
    a new array, or changes this one in place, leaves it without labels rather than wrong ones.
    """

    sensors = Sensors()
    _labels: list[Label] | None = None
    _as_labelled: np.ndarray

    @property
    def labels(self) -> list[Label] | None:
        if not self._labels:
            return None
        intact = np.array_equal(_witness(self), self._as_labelled, equal_nan=True)
        return self._labels if intact else None

    def __getitem__(self, key: Any) -> Any:
        part = np.asarray(self)[key]
        entries = _entries_taken(key, self.ndim)
        labels = None if entries is None else self.labels
        if labels is None:
            return part
        return named(part, [labels[i] for i in np.arange(len(labels))[entries]], self.sensors)

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        if array is self:
            return self
        function, operands, _ = context or (None, (), 0)
        if function and all(operand is self or np.ndim(operand) == 0 for operand in operands):
            return np.asarray(array) if function.signature else self._alike(array)
        return np.asarray(array)[()] if return_scalar else np.asarray(array)

    def copy(self, order: Any = "C") -> Any:
        return self._alike(super().copy(order))

    def astype(self, *args: Any, **options: Any) -> Any:
        return self._alike(super().astype(*args, **options))

    def __deepcopy__(self, memo: Any) -> Any:
        return self.copy("K")

    def __reduce_ex__(self, protocol: Any) -> Any:
        return named, (np.asarray(self), self.labels, self.sensors)

    def _alike(self, values: np.ndarray) -> np.ndarray:
        return named(values, self.labels, self.sensors)


def named(values: np.ndarray, labels: list[Label] | None, sensors: Sensors) -> np.ndarray:
    """A view of `values` that carries `labels`; a plain one if there are none."""
    values = np.asarray(values)
    if labels is None or not values.size or values.dtype.kind not in "biuf":
        return values
    array = values.view(NamedArray)
    array._labels = labels
    array.sensors = sensors
    array._as_labelled = _witness(values).copy()
    return array


def _witness(values: np.ndarray) -> np.ndarray:
    """A few samples, which show whether channels may have changed places."""
    return np.asarray(values)[:: len(values) // 3 + 1]


def _entries_taken(key: Any, n_axes: int) -> Any:
    """The index along axis 1, if `key` leaves the first two axes in their places."""
    parts = list(key) if isinstance(key, tuple) else [key]
    if any(part is None for part in parts):
        return None
    if not any(part is Ellipsis for part in parts):
        parts.append(Ellipsis)
    at = [part is Ellipsis for part in parts].index(True)
    parts[at : at + 1] = [slice(None)] * (n_axes - len(parts) + 1)
    picks = [(i, np.ndim(part)) for i, part in enumerate(parts) if not isinstance(part, slice)]
    keeps_axes = picks in ([], [(0, 1)], [(1, 1)], [(2, 1)], [(2, 0)])
    return parts[1] if n_axes > 1 and keeps_axes else None
