"""What a vote or an evaluation needs of a selector: what it asks for, and a fit to some rows."""

import hashlib
from numbers import Integral
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from sklearn.base import clone

from skmontage.channels.inputs.data import ChannelData
from skmontage.criteria.splits import splitter_for_rows
from skmontage.selectors.base import CapSettings, ChannelSelector, nested


class Needs(NamedTuple):
    """What a selector asks of its input."""

    cap: CapSettings
    criterion: Any
    task: str
    labels: bool
    reads_signals: bool


def needs_of(selector: ChannelSelector) -> Needs:
    return Needs(
        cap=selector._cap_settings(),
        criterion=selector._criterion(),
        task=selector._task(),
        labels=selector._needs_labels(),
        reads_signals=selector._reads_signals(),
    )


class Part(NamedTuple):
    """Some of the samples, such as one subject's, and what to call them in an error."""

    rows: np.ndarray
    name: str

    def splitter(self, cv: Any) -> Any:
        """`cv`, for these rows alone."""
        if not (isinstance(cv, Integral | None) or hasattr(cv, "split")):
            raise ValueError(
                f"The selector is refitted on {self.name} alone, where a fixed list of splits "
                "does not apply. Give it a number of folds or a splitter as cv."
            )
        return splitter_for_rows(cv, self.rows)


def refit(
    selector: ChannelSelector,
    data: ChannelData,
    y: Any,
    groups: Any,
    part: Part | None = None,
    weights: Any = None,
) -> Any:
    """A clone, fitted to data that has been read already, or to `part` of it."""
    # The data carry the names.
    fresh = clone(selector).set_params(**dict.fromkeys(nested(selector, "channels")))
    if part is None:
        return _fit(fresh, data, y, groups, weights)
    per_sample = [None if values is None else values[part.rows] for values in (y, groups, weights)]
    try:
        return _fit(_adapted_to_part(fresh, part), data.take(part.rows), *per_sample)
    except Exception as error:
        error.add_note(f"This happened while fitting {type(selector).__name__} to {part.name}.")
        raise


def _fit(selector: ChannelSelector, data: ChannelData, y: Any, groups: Any, weights: Any) -> Any:
    if type(selector).fit is ChannelSelector.fit:
        return selector.fit(data.carried(), y, groups, weights)
    # A subclass with a fit of its own expects an array, and may take no weights.
    if weights is None:
        return selector.fit(data.as_array(), y, groups)
    return selector.fit(data.as_array(), y, groups, weights)


def _adapted_to_part(selector: ChannelSelector, part: Part) -> ChannelSelector:
    """A checkpoint belongs to one search, so each part gets a file beside the one named."""
    search = f"{type(selector).__name__} {getattr(selector, 'n_channels', None)}".encode()
    tag = hashlib.sha256(search + part.rows.astype("<i8").tobytes()).hexdigest()[:10]
    files = {key: Path(file) for key, file in nested(selector, "checkpoint").items() if file}
    return selector.set_params(
        **{key: file.with_stem(f"{file.stem}-{tag}") for key, file in files.items()},
        **{key: part.splitter(cv) for key, cv in nested(selector, "cv").items()},
    )
