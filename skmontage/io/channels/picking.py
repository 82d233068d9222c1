"""Decide which of the files' channels are read, and line them up across files.

The order of trust is in `Picking.judge`: what the user states, then the types that a file
declares, and only then names.
"""

from collections import ChainMap, Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import compress

from skmontage.channels.names import bare, find_channels, listing, match_key, sites_of
from skmontage.channels.sensors import EEG, KINDS, kind_of_type, sensor_of
from skmontage.checks import check_choice
from skmontage.io.channels.by_name import (
    Channels,
    is_contact_like,
    is_electrode_like,
    name_eeg,
    other_signal,
    with_reasons,
)
from skmontage.io.channels.sensor_defaults import sensor_name
from skmontage.io.files.limits import check_channel_count
from skmontage.messages import Guess, OptionError, stating

IMPLANTED = "ieeg"
SENSORS = list(KINDS)
BADS = ["drop", "interpolate"]
_MOST_AUXILIARY = 3  # channels of one kind beside an EEG cap, as a rule
_BIDS_TYPES = {"meg": ("megmag", "meggrad"), "fnirs": ("nirscw",)}


@dataclass(frozen=True)
class Picking:
    """The user's overrides: channels to ``keep`` whatever they look like, and to ``drop``.

    ``sensor`` is the kind to read. By default it is EEG, or else the first that there is.
    ``bads`` says what becomes of a channel that is bad in some files.
    """

    keep: Sequence[str] = ()
    drop: Sequence[str] = ()
    sensor: str | None = None
    bads: str = "drop"

    def __post_init__(self) -> None:
        check_choice(self.bads, "bads", BADS)
        if self.sensor is not None:
            check_choice(self.sensor, "sensor", SENSORS)

    def judge(self, files: Sequence[Channels]) -> tuple[str, list[Channels]]:
        """The kind of sensor to read, and each file's reasons not to read a channel as that."""
        judged = list(map(with_reasons, files))
        kind = self.sensor or self._likely_kind(judged)
        if self.sensor not in (None, EEG):
            is_declared = any(kind in map(_kind, channels.values()) for channels in files)
            is_named = any(kind in name.lower() for channels in files for name in channels)
            if not (is_declared or is_named):
                judged = [_as_stated(channels, kind) for channels in files]
        return kind, [_of_kind(reasons, kind) for reasons in judged]

    def usable(self, channels: Channels) -> list[str]:
        """The channels of one file that are of the kind to read."""
        _, (reasons,) = self.judge([channels])
        kept = set(map(match_key, self.keep))
        return [name for name, reason in reasons.items() if not reason or match_key(name) in kept]

    def key_for(self, files: Sequence[Channels]) -> Callable[[str], str]:
        """What makes two names one channel. T3 is T7 on the scalp, but not along a shaft."""
        if self.sensor not in (None, EEG):
            return _plain_key
        has_contacts = any(any(map(is_implanted, channels.values())) for channels in files)
        return _plain_key if has_contacts else match_key

    def _likely_kind(self, files: Sequence[Channels]) -> str:
        counts = [Counter(map(_kind, reasons.values())) for reasons in files]
        if any(count[IMPLANTED] for count in counts):
            return EEG if any(count[EEG] for count in counts) else IMPLANTED
        # A lone channel leaves nothing to choose, and more likely means that the EEG was missed.
        others = [kind for kind in KINDS if kind != EEG and all(n[kind] > 1 for n in counts)]
        if self.keep or not others or any(map(_has_sure_eeg, files)):
            return EEG
        if all(count[others[0]] > count[EEG] for count in counts):
            return others[0]
        unknown = [name for name, reason in files[0].items() if not reason]
        if counts[0][others[0]] > _MOST_AUXILIARY and not any(map(is_electrode_like, unknown)):
            raise OptionError(
                f"Beside {sensor_name(others[0])} there are channels of no known kind: "
                f"{listing(unknown, 4)}. Read those with `sensor='eeg'` or `sensor='ieeg'`, or the "
                f"{sensor_name(others[0])} with {stating('sensor', others[0])}."
            )
        return EEG

    def align(
        self, files: Sequence[tuple[str, Channels]]
    ) -> tuple[list[list[str]], dict[str, str]]:
        """Return each file's spellings of the shared channels, and why others are left out."""
        for file, channels in files:
            check_channel_count(len(channels), file)
        declared = [channels for _, channels in files]
        key_of = self.key_for(declared)
        keep, drop = (self._keys(option, declared, key_of) for option in ("keep", "drop"))
        left_out: dict[str, str] = {}
        usable = []
        kind, judged = self.judge(declared)
        for reasons in judged:
            spellings: dict[str, str] = {}
            faults = {sensor_of(name): reason for name, reason in reasons.items() if reason}
            for name in reasons:
                key = key_of(name)
                reason = faults.get(sensor_of(name))
                if key_of(sensor_of(name)) in drop:
                    left_out[name] = "dropped on request"
                elif reason and key_of(sensor_of(name)) not in keep:
                    left_out[name] = reason
                elif spellings.setdefault(key, name) != name:
                    left_out[name] = f"the same channel as {spellings[key]}"
            usable.append(spellings)

        shared = [key for key in usable[0] if all(key in spellings for spellings in usable)]
        explained = {*shared, *map(key_of, left_out)}
        file_names = [file for file, _ in files]
        for key, name in ChainMap(*usable).items():
            if key not in explained:
                lacking = compress(file_names, (key not in spellings for spellings in usable))
                left_out[name] = f"missing from {listing(lacking, 3)}"
        if not shared:
            why = listing((f"{name} ({reason})" for name, reason in left_out.items()), 5)
            raise OptionError(
                f"No {sensor_name(kind)} channel is in every file ({listing(file_names, 3)}). "
                f"Left out: {why}. {_ways_to_share(kind, usable, left_out)}"
            )
        return [[spellings[key] for key in shared] for spellings in usable], left_out

    def _keys(
        self, option: str, files: Sequence[Channels], key_of: Callable[[str], str]
    ) -> set[str]:
        known = {key_of(name): name for channels in files for name in map(sensor_of, channels)}
        indices = find_channels(getattr(self, option), list(known.values()), what=f"`{option}`")
        return {list(known)[index] for index in indices}


def _plain_key(name: str) -> str:
    return bare(name).casefold()


def _ways_to_share(kind: str, usable: Sequence[dict[str, str]], left_out: dict[str, str]) -> str:
    if not all(usable):
        return f"Name any that is one in `the keep option`, as {stating('keep', [*left_out][:1])}."
    if kind == EEG and any(map(is_faulty, left_out.values())):
        return f"To rebuild each file's bad channels, give {stating('bads', 'interpolate')}."
    if kind == IMPLANTED:
        return "Each patient has contacts at other sites, so read one patient at a time."
    first, *_ = usable[0].values()
    others = (name for names in usable for name in names.values() if name != first)
    other = next(others, first)
    return f"If they are one cap's, match their names, as {stating('rename', {other: first})}."


def _as_stated(channels: Channels, kind: str) -> Channels:
    """The user says what the signals are, and nothing in the files says which channels they mean.

    Those are the ones of no declared type, unless their names speak of a clock, a marker or the
    like. Scalp sites stay EEG, except that the contacts of a shaft may be called T1 to T8.
    """
    sites = set() if kind == IMPLANTED else set(compress(channels, sites_of(list(channels))))
    stated = dict(channels)
    for name, reason in channels.items():
        if reason or name in sites:
            continue
        is_contact = kind == IMPLANTED and is_contact_like(name)
        named_as = None if is_contact else other_signal(name)
        stated[name] = named_as or f"{kind} channel"
    return stated


def _has_sure_eeg(reasons: Channels) -> bool:
    if any(_kind(reason) == EEG for reason in reasons.values() if reason):
        return True
    return name_eeg([name for name, reason in reasons.items() if not reason])


def _of_kind(reasons: Channels, kind: str) -> Channels:
    """From what channels are, to the reasons not to read them as this kind."""
    kinds = {EEG, IMPLANTED} if kind == EEG else {kind}
    unjudged = "EEG" if _has_sure_eeg(reasons) else Guess(f"not named as {sensor_name(kind)}")
    return {
        name: None if _kind(reason) in kinds else reason or unjudged
        for name, reason in reasons.items()
    }


def _kind(reason: str | None) -> str | None:
    """The kind of sensor of a channel that has this reason not to be EEG, such as "hbo channel"."""
    channel_type = (reason or EEG).lower().removesuffix(" channel")
    for kind, prefixes in _BIDS_TYPES.items():
        if channel_type.startswith(prefixes):
            return kind
    return channel_type if channel_type in KINDS else kind_of_type(channel_type)


def is_electrode(declared: str | None) -> bool:
    """Whether a file declares nothing against a channel's being EEG, from the scalp or below."""
    return _kind(declared) in (EEG, IMPLANTED)


def is_implanted(declared: str | None) -> bool:
    return _kind(declared) == IMPLANTED


def is_faulty(declared: str | None) -> bool:
    return bool(declared and declared.startswith(("marked bad", "flat throughout")))
