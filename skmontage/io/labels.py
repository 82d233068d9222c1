"""Class labels, from cells, annotations or the user's own mapping."""

import re
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from skmontage.channels.names import listing
from skmontage.messages import OptionError
from skmontage.preprocessing.annotations import Labels

_MOST_FRACTIONAL_CLASSES = 10


def as_mapping(labels: Labels | Sequence[str] | None) -> Labels | None:
    """Let a list of labels stand for the mapping of each to itself."""
    if labels is None:
        return None
    if isinstance(labels, Mapping):
        return {str(text): label for text, label in labels.items()}
    return {str(text): text for text in ([labels] if isinstance(labels, str) else labels)}


def match_labels(labels: Labels, present: Iterable[str], what: str, hint: str = "") -> Labels:
    """Return the class of each text that ``labels`` names: whole, or by its tags as MNE does.

    Labels that are all whole texts mean only those. One that names nothing is refused, since it is
    most likely a typing mistake.

    Examples
    --------
    >>> match_labels({"left": 0, "vis/right": 1}, ["aud/left", "aud/right", "right/vis"], "event")
    {'aud/left': 0, 'right/vis': 1}
    """
    present = sorted(set(present))
    if set(labels) <= set(present):
        return labels
    wanted = {name: _tags(name) for name in labels}
    matched = {}
    used = set()
    for text in present:
        text_tags = _tags(text)
        fits = [name for name, tags in wanted.items() if tags <= text_tags]
        used.update(fits)
        # Of "aud" and "aud/left", the one that says more decides.
        best = [name for name in fits if not any(wanted[name] < wanted[rival] for rival in fits)]
        if text in labels:
            best = [text]
        if len({labels[name] for name in best}) > 1:
            raise OptionError(
                f"`labels`: the {what} {text!r} is both {best[0]!r} and {best[1]!r}. "
                "Use tags that no event shares."
            )
        if best:
            matched[text] = labels[best[0]]
    absent = [name for name in labels if name not in used]
    if absent:
        choices = listing(map(repr, present), 20) or "none"
        raise OptionError(
            f"`labels`: no {what} reads {absent[0]!r}. The files have: {choices}.{hint}"
        )
    return matched


def _tags(text: str) -> frozenset[str]:
    """Runs of spaces and a whole number's ".0" are the exporter's doing, and do not count."""
    tags = (re.sub(r"^(-?\d+)\.0+$", r"\1", " ".join(tag.split())) for tag in text.split("/"))
    return frozenset(tags)


def one_case(values: Iterable[object], what: str) -> np.ndarray:
    """Return strings, refusing two that differ only in case: that is one value typed two ways."""
    text = np.array(list(map(str, values)))
    spellings: dict[str, str] = {}
    for spelling in np.unique(text).tolist():
        first = spellings.setdefault(spelling.casefold(), spelling)
        if first != spelling:
            raise ValueError(f"The {what} {first!r} and {spelling!r} differ only in case. Use one.")
    return text


def tidy(labels: Iterable[object]) -> np.ndarray:
    """Return integers if all labels are whole numbers (1, "1" or "1.0"), else strings.

    Fractions that mostly differ are a measurement, and come back as floats.
    """
    text = one_case(labels, "labels")
    try:
        numbers = np.array([float(label.replace(",", ".")) for label in text])
    except ValueError:
        return text
    is_whole = (np.abs(numbers) < 2**53).all() and (numbers == numbers.round()).all()
    if not is_whole and len(np.unique(text)) > max(_MOST_FRACTIONAL_CLASSES, len(text) / 2):
        return numbers
    return numbers.astype(int) if is_whole else text
