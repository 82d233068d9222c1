"""Decide which of the files' channels are EEG, and line them up across files."""

import re
from collections import ChainMap, Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress

from skmontage.channels.names import bare, find_channels, listing, match_key, sites_of
from skmontage.channels.sensors import EEG, KINDS, kind_of_type, sensor_of
from skmontage.checks import check_choice
from skmontage.io.channels.sensor_defaults import sensor_name
from skmontage.io.files.limits import check_channel_count
from skmontage.messages import OptionError

Channels = dict[str, str | None]  # a file's channels, each with the file's own reason to drop it

SENSORS = [kind for kind in KINDS if kind != "ieeg"]
_OTHER_SIGNALS = {
    "ECG": r"[a-z]?E[CK]G",
    "EOG": r"[a-z]{0,2}EOG|[HV]EO|[LR]OC|(left|right)?eye",
    "EMG": r"[a-z]?EMG|chin|submental|leg|tib(ial(is)?)?|[LR]AT(?!\d)|[DS]X(?=\d-)",
    "marker channel": (
        r"MK|mark(er)?s?|status|sti(m(ulus)?)?|trig(ger)?s?|TRG|TTL|events?|annotations?|elements|"
        r"photic|sync"
    ),
    "contact quality": r"CQ|EQ|HSI|imp(edance)?s?|contact|quality|head ?band ?on|is_?good|off|RSSI",
    "counter or clock": (
        r"count(er)?|index|idx|sample|seq(uence)?|pack(et|age)|frame|time ?(stamp)?s?|date(time)?|"
        r"clock|interpolated|validation|battery|bat|trial|block"
    ),
    "motion": (
        r"acc(el(erometer)?)?[xyz]?|gyro?(scope)?[xyz]?|mag(netometer)?[xyz]?|MOT(?!\d)|motion|IMU|"
        r"quat(ernion)?|[xyz]_dir|pos(ition)?|body|activity|^([agm][xyz]|q[0-3wxyz])$"
    ),
    "breathing": (
        r"resp[a-z]*|breath[a-z]*|(air|c)?flow|nasal|ther(m(istor)?)?|ptaf|can(nula)?|"
        r"pres(sure)?|[cx]pap|ribcage|sum|"
        r"abd(o|omen|ominal)?|chest|thor(ax|acic)?|effort|snor(e|ing)|(Et)?CO2(?!\d)"
    ),
    "auxiliary sensor": (
        r"S[pa]O2|HR|X(?=\d$)|heart|pulse|pleth?|erg|PPG|temp(erature)?|GSR|EDA|"
        r"EXG(?! channel)|AUX|DC|VNS|analog|digital|mic|sound|audio|light|"
        r"photo(diode|cell)?|not used|unused|other"
    ),
    "about the subject": (
        r"age|sex|gender|height|weight|BMI|handedness|education|diagnosis|MMSE|MoCA|IQ"
    ),
}
_PATTERNS = {
    reason: re.compile(rf"(?<![a-z])({words})(?![a-z])", re.IGNORECASE)
    for reason, words in _OTHER_SIGNALS.items()
}
_BIDS_TYPES = {"meg": ("megmag", "meggrad"), "fnirs": ("nirscw",)}
_ELECTRODE = r"([a-z]{1,4}(\d{1,3}h?|z)['\"]?|E[LR][A-Z])"  # the last is in the ear
_CALLED_CHANNEL = re.compile(r"EEG|(EXG )?(ch|chan|channel|electrode)[ _]?\d+$", re.IGNORECASE)
_ELECTRODE_LIKE = re.compile(rf"{_ELECTRODE}(-{_ELECTRODE})?", re.IGNORECASE)
_EYE = re.compile(r"E[12]([-:](E[12]|[AM][12]|Fpz))?", re.IGNORECASE)  # as the AASM names them


@dataclass(frozen=True)
class Picking:
    """The user's overrides: channels to ``keep`` whatever they look like, and to ``drop``.

    ``sensor`` is the kind to read. By default it is EEG, or else the first that there is.
    """

    keep: Sequence[str] = ()
    drop: Sequence[str] = ()
    sensor: str | None = None

    def kind_in(self, files: Sequence[Channels]) -> str:
        """The kind to read. Implanted electrodes count as EEG here."""
        if self.sensor is not None:
            check_choice(self.sensor, "sensor", SENSORS)
            return self.sensor
        counts = [Counter(map(_kind, with_reasons(channels).values())) for channels in files]
        if self.keep or any(count[EEG] for count in counts):
            return EEG
        # A lone channel leaves nothing to choose, and more likely means that the EEG was missed.
        in_every_file = (kind for kind in KINDS if all(count[kind] > 1 for count in counts))
        return next(in_every_file, EEG)

    def align(
        self, files: Sequence[tuple[str, Channels]]
    ) -> tuple[list[list[str]], dict[str, str]]:
        """Return each file's spellings of the shared EEG channels, and why others are left out."""
        for file, channels in files:
            check_channel_count(len(channels), file)
        keep, drop = (self._keys(option, files) for option in ("keep", "drop"))
        left_out: dict[str, str] = {}
        usable = []
        kind = self.kind_in([channels for _, channels in files])
        for _, channels in files:
            spellings: dict[str, str] = {}
            reasons = of_kind(with_reasons(channels), kind)
            faults = {sensor_of(name): reason for name, reason in reasons.items() if reason}
            for name in reasons:
                key = match_key(name)
                reason = faults.get(sensor_of(name))
                if match_key(sensor_of(name)) in drop:
                    left_out[name] = "dropped on request"
                elif reason and match_key(sensor_of(name)) not in keep:
                    left_out[name] = reason
                elif spellings.setdefault(key, name) != name:
                    left_out[name] = f"the same channel as {spellings[key]}"
            usable.append(spellings)

        shared = [key for key in usable[0] if all(key in spellings for spellings in usable)]
        explained = {*shared, *map(match_key, left_out)}
        file_names = [file for file, _ in files]
        for key, name in ChainMap(*usable).items():
            if key not in explained:
                lacking = compress(file_names, (key not in spellings for spellings in usable))
                left_out[name] = f"missing from {listing(lacking, 3)}"
        if not shared:
            why = listing((f"{name} ({reason})" for name, reason in left_out.items()), 5)
            raise OptionError(
                f"No {sensor_name(kind)} channel is in every file ({listing(file_names, 3)}). "
                f"Left out: {why}. Use files of one montage, or name channels with `the keep "
                "option`."
            )
        return [[spellings[key] for key in shared] for spellings in usable], left_out

    def _keys(self, option: str, files: Sequence[tuple[str, Channels]]) -> set[str]:
        known = {
            match_key(name): name for _, channels in files for name in map(sensor_of, channels)
        }
        indices = find_channels(getattr(self, option), list(known.values()), what=f"`{option}`")
        return {list(known)[index] for index in indices}


def of_kind(reasons: Channels, kind: str) -> Channels:
    """From the reasons not to read channels as EEG, to those not to read them as this kind."""
    return {
        name: None if _kind(reason) == kind else reason or "EEG" for name, reason in reasons.items()
    }


def _kind(reason: str | None) -> str | None:
    """The kind of sensor of a channel that has this reason not to be EEG, such as "hbo channel"."""
    channel_type = (reason or EEG).lower().removesuffix(" channel")
    for kind, prefixes in _BIDS_TYPES.items():
        if channel_type.startswith(prefixes):
            return kind
    return kind_of_type(channel_type)


def other_signal(name: str) -> str | None:
    """What a name says that a channel holds, if it is not EEG.

    Examples
    --------
    >>> [other_signal(name) for name in ["CQ_AF3", "HeartECG", "Sample Index", "EXG Channel 0"]]
    ['contact quality', 'ECG', 'counter or clock', None]
    """
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name)
    fits = (why for why, rule in _PATTERNS.items() if rule.search(name) or rule.search(spaced))
    return next(fits, None)


def with_reasons(channels: Channels) -> Channels:
    """Add what the names give away: many formats call every channel EEG."""
    sites = set(compress(channels, sites_of(list(channels))))
    reasons = {
        name: reason or (None if name in sites else other_signal(name))
        for name, reason in channels.items()
    }
    doubtful = [name for name, reason in reasons.items() if not reason and name not in sites]
    named = [name for name in doubtful if _CALLED_CHANNEL.match(name)]
    n_sure = len(sites) + len(named)
    if not n_sure:
        return reasons
    doubtful = [name for name in doubtful if name not in named]
    if sites and not any(re.match(r"E([3-9]|\d\d)", bare(name)) for name in channels):
        reasons |= {name: "EOG" for name in doubtful if _EYE.fullmatch(name)}
    # A cap may number most of its electrodes and name only a few.
    numbered = [name for name in doubtful if bare(name)[-1:].isdigit()]
    if len(numbered) > n_sure:
        doubtful = [name for name in doubtful if name not in numbered]
    for name in doubtful:
        if not _ELECTRODE_LIKE.fullmatch(bare(name)):
            reasons[name] = "not an electrode's name"
    return reasons
