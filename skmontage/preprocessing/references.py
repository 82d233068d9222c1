"""What each channel of a recording is measured against."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from skmontage.channels.inputs.leaks import AVERAGE
from skmontage.channels.names import bare, find_channels, match_key
from skmontage.messages import Caution, OptionError, warn

Reference = str | Sequence[str] | Mapping[str, str | Sequence[str]] | None
SHAFT = "shaft"

_CONTACT = re.compile(r"(.*?)[ _-]?(\d+)")


def differs_by_channel(reference: Reference) -> bool:
    """Then one channel minus another is not the voltage between their two electrodes."""
    return isinstance(reference, Mapping) or (isinstance(reference, str) and reference == SHAFT)


def own_references(reference: Reference, channels: Sequence[str]) -> dict[str, list[str]]:
    """The electrodes that a mapping has measured each of these channels against, if any."""
    if not isinstance(reference, Mapping):
        return {}
    stated = {
        match_key(channel): [against] if isinstance(against, str) else list(against)
        for channel, against in reference.items()
    }
    return {name: stated[match_key(name)] for name in channels if match_key(name) in stated}


def pick_references(raw: Any, reference: Reference, picks: list[int]) -> dict[int, list[int]]:
    """Those of ``picks`` that remain, each with the channels whose mean is subtracted from it."""
    if reference is None:
        return {pick: [] for pick in picks}
    if isinstance(reference, str) and reference == AVERAGE:
        text = (
            "An average reference leaks every electrode into the ones you keep, so a small "
            "montage will score better than it can when worn alone. Reference to an electrode "
            "that the final device will have."
        )
        warn(Caution(text), stacklevel=5)
        return dict.fromkeys(picks, picks)
    if isinstance(reference, str) and reference == SHAFT:
        return _next_contacts(raw.ch_names, picks)

    def find(names: Any) -> list[int]:
        return find_channels(names, raw.ch_names, what="`reference`")

    if isinstance(reference, Mapping):
        stated = dict(zip(find(list(reference)), map(find, reference.values()), strict=True))
        for channel, indices in stated.items():
            if indices in ([], [channel]):
                raise OptionError(f"`reference`: {raw.ch_names[channel]} needs another channel.")
    else:
        indices = find(reference)
        stated = {pick: indices for pick in picks if pick not in indices}
    used = {index for pick in picks for index in stated.get(pick, ())}
    bad = [raw.ch_names[index] for index in sorted(used) if raw.ch_names[index] in raw.info["bads"]]
    if bad:
        raise OptionError(f"`reference` {bad} is marked bad and would spoil its channels.")
    if not stated:
        raise ValueError("No channel is left besides the reference.")
    named = {index for indices in stated.values() for index in indices}
    return {pick: stated.get(pick, []) for pick in picks if pick in stated or pick not in named}


def _next_contacts(names: list[str], picks: list[int]) -> dict[int, list[int]]:
    """A contact with no good one after it, as the last of each shaft, is only a reference."""
    places = {}
    for pick in picks:
        contact = _CONTACT.fullmatch(bare(names[pick]))
        if contact:
            places[contact[1].casefold(), int(contact[2])] = pick
    pairs = {
        pick: [places[shaft, number + 1]]
        for (shaft, number), pick in places.items()
        if (shaft, number + 1) in places
    }
    if not pairs:
        raise OptionError(
            "`reference='shaft'` needs contacts that are numbered along a shaft, as LA1 and LA2."
        )
    return pairs
