"""Class labels, from cells, annotations or the user's own mapping."""

import re
from collections.abc import Iterable, Mapping, Sequence
from fnmatch import fnmatchcase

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


def match_labels(
    labels: Labels, present: Iterable[str], what: str, hint: str = "", option: str = "labels"
) -> Labels:
    """Return the class of each text that ``labels`` names: whole, by tags, or with wildcards.

    Labels that are all whole texts mean only those. One that names nothing is refused, since it is
    most likely a typing mistake.

    Examples
    --------
    >>> match_labels({"left": 0, "vis/right": 1}, ["aud/left", "aud/right", "right/vis"], "event")
    {'aud/left': 0, 'right/vis': 1}
    >>> match_labels({"sz*": 1, "sz_gen*": 2}, ["bckg", "sz", "sz_foc", "sz_gen_m"], "event")
    {'sz': 1, 'sz_foc': 1, 'sz_gen_m': 2}
    """
    present = sorted(set(present))
    absent = set(labels).difference(present)
    if not absent:
        return labels
    patterns = [name for name in labels if name in absent and re.search(r"[*?]", name)]
    by_tags = [name for name in labels if name not in patterns] if absent - set(patterns) else []
    matched = {}
    used = set(labels) - absent
    for text in present:
        tagged = [name for name in by_tags if _tags(name) <= _tags(text)]
        wild = [name for name in patterns if _fits(text, name)]
        used.update(tagged, wild)
        # Of "aud" and "aud/left", or of "sz*" and "sz_gen*", the one that says more decides.
        best = [name for name in tagged if not any(_tags(name) < _tags(rival) for rival in tagged)]
        best = best or [name for name in wild if not any(_widens(name, rival) for rival in wild)]
        if text in labels:
            best = [text]
        classes = {labels[name]: name for name in best}
        if len(classes) > 1:
            first, second, *_ = classes.values()
            raise OptionError(
                f"`{option}`: the {what} {text!r} is both {first!r} and {second!r}. "
                "Use tags or patterns that no event shares."
            )
        if best:
            matched[text] = labels[best[0]]
    unused = [name for name in labels if name not in used]
    if unused:
        choices = listing(map(repr, present), 20) or "none"
        raise OptionError(
            f"`{option}`: no {what} reads {unused[0]!r}. The files have: {choices}.{hint}"
        )
    return matched


def _fits(text: str, pattern: str) -> bool:
    return fnmatchcase(text.casefold(), pattern.casefold().replace("[", "[[]"))


def _widens(pattern: str, other: str) -> bool:
    return _fits(other, pattern) and not _fits(pattern, other)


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
