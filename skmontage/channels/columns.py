"""Find the channel in the name of a table's column."""

import re
from collections.abc import Callable, Collection, Sequence
from statistics import mode

import pandas as pd

from skmontage.channels.names import match_key, sites_of

# What the input calls one entry of axis 1: its channel, and its feature if it names one.
Label = tuple[str, str | None]

_NUMBERED = re.compile(r"(ch|chan|channel|e|el|electrode)[ _]?\d+", re.IGNORECASE)
_NUMBERED_FIRST = re.compile(rf"{_NUMBERED.pattern}(?=[\s_.]+\w|-[a-z]+$)", re.IGNORECASE)
# After a channel of another name these are features, though sites are spelled alike.
_FEATURE_LIKE = re.compile(r"[a-z]\d+|P[123]")


def column_labels(columns: pd.Index, known: Collection[str] = ()) -> list[Label] | None:
    """Split each name into channel and feature, at ``__`` or between a MultiIndex's levels.

    The channel is the first part, unless only later parts look like channels, or are `known` to be.

    Examples
    --------
    >>> column_labels(pd.Index(["scale__C3__alpha", "scale__Oz"]))
    [('C3', 'scale__alpha'), ('Oz', 'scale')]
    """
    if isinstance(columns, pd.MultiIndex):
        rows = [list(map(str, column)) for column in columns]
    elif any(isinstance(column, str) for column in columns):
        rows = [str(column).split("__") for column in columns]
    else:
        return None
    keys = set(map(match_key, known))
    is_channel = (lambda part: match_key(part) in keys) if known else _looks_like_channel
    firsts = {row[0] for row in rows}
    if any(map(is_channel, firsts)) or (not known and any(sites_of(list(firsts)))):
        return [_label(row, 0) for row in rows]

    rows = [[row[0], *_parted(row[1:], is_channel)] for row in rows]
    places = [next((i for i, part in enumerate(row) if is_channel(part)), 0) for row in rows]
    later_places = list(filter(None, places))
    if not later_places or (not known and 2 * len(later_places) < len(rows)):
        return [_label(row, 0) for row in rows]
    usual = mode(later_places)
    return [
        _label(row, place or min(usual, len(row) - 1))
        for row, place in zip(rows, places, strict=True)
    ]


def channel_in(heading: str) -> str:
    """Return the one channel that a heading names beside a feature, or else the whole heading.

    Examples
    --------
    >>> [channel_in(name) for name in ["Fp1-Fz_alpha", "C3-alpha", "ch7_alpha", "C3_C4_coherence"]]
    ['Fp1-Fz', 'C3', 'ch7', 'C3_C4_coherence']
    """
    if any(sites_of([heading])):
        return heading
    if numbered := _NUMBERED_FIRST.match(heading):
        return numbered[0]
    # A hyphen may join a bipolar channel, so it parts a feature only as a last resort.
    for text in (heading, re.sub(r"-[A-Za-z]+$", "", heading)):
        words = re.split(r"[\s_.]+", text)
        sites = [word for word, site in zip(words, sites_of(words), strict=True) if site]
        if len(sites) == 1:
            return sites[0]
    return heading


def _looks_like_channel(part: str) -> bool:
    is_named = any(sites_of([part])) or all(map(_NUMBERED.fullmatch, part.split("-")))
    return bool(is_named) and not _FEATURE_LIKE.fullmatch(part)


def _parted(parts: Sequence[str], is_channel: Callable[[str], bool]) -> Sequence[str]:
    """mne-features joins a channel and a band by one underscore, as in ``C3_band0``."""
    channel, _, feature = "".join(parts).partition("_")
    is_joined = len(parts) == 1 and feature and not is_channel(parts[0]) and is_channel(channel)
    return [channel, feature] if is_joined else parts


def _label(parts: Sequence[str], place: int) -> Label:
    rest = [*parts[:place], *parts[place + 1 :]]
    return parts[place], "__".join(rest) if rest else None
