"""What a channel's name suggests. That counts only where neither the user nor the file says."""

import re
from functools import lru_cache
from itertools import compress

from skmontage.channels.names import bare, sites_of
from skmontage.channels.sensors import kind_by_names
from skmontage.messages import Guess

# What a file declares of each channel: a type, as in "seeg channel"; a fault; or None for nothing.
# A reason that comes from a name is a `Guess`.
Channels = dict[str, str | None]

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
    Guess(reason): re.compile(rf"(?<![a-z])({words})(?![a-z])", re.IGNORECASE)
    for reason, words in _OTHER_SIGNALS.items()
}
_ELECTRODE = r"([a-z]{1,4}(\d{1,3}h?|z)['\"]?|E[LR][A-Z])"  # the last is in the ear
_CALLED_CHANNEL = re.compile(r"EEG|(EXG )?(ch|chan|channel|electrode)[ _]?\d+$", re.IGNORECASE)
_ELECTRODE_LIKE = re.compile(rf"{_ELECTRODE}(-{_ELECTRODE})?", re.IGNORECASE)
_CONTACT = re.compile(r"(?!.*(E[CKMO]G|DC|MKR|TRIG|STI|SpO2|CO2)).*\d", re.IGNORECASE)
_ABOUT_MARKERS = re.compile("sync|index|count|type|date|duration", re.IGNORECASE)
_EYE = re.compile(r"E[12]([-:](E[12]|[AM][12]|Fpz))?", re.IGNORECASE)  # as the AASM names them


def is_electrode_like(name: str) -> bool:
    return bool(_ELECTRODE_LIKE.fullmatch(bare(name)))


def is_contact_like(name: str) -> bool:
    """Whether a name could be that of an implanted contact, which may be called LOC1 or TEMP2."""
    return bool(_CONTACT.fullmatch(bare(name)))


def name_eeg(names: list[str]) -> bool:
    """Whether any of the names can only be EEG."""
    return any(sites_of(names)) or any(map(_CALLED_CHANNEL.match, names))


def is_marker(name: str) -> bool:
    """Whether a name is that of a line or column of event codes, and not one about them."""
    return other_signal(name) == "marker channel" and not _ABOUT_MARKERS.search(name)


@lru_cache(maxsize=4096)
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
    """Add what the names give away, where the file declares nothing."""
    sites = set(compress(channels, sites_of(list(channels))))
    reasons = {
        name: reason or (None if name in sites else other_signal(name))
        for name, reason in channels.items()
    }
    optodes = [name for name in channels if not channels[name] and kind_by_names([name]) == "fnirs"]
    reasons |= dict.fromkeys(optodes, Guess("fNIRS"))
    doubtful = [name for name, reason in reasons.items() if not reason and name not in sites]
    named = [name for name in doubtful if _CALLED_CHANNEL.match(name)]
    n_sure = len(sites) + len(named)
    if not n_sure:
        return reasons
    doubtful = [name for name in doubtful if name not in named]
    if sites and not any(re.match(r"E([3-9]|\d\d)", bare(name)) for name in channels):
        reasons |= {name: Guess("EOG") for name in doubtful if _EYE.fullmatch(name)}
    # A cap may number most of its electrodes and name only a few.
    numbered = [name for name in doubtful if bare(name)[-1:].isdigit()]
    if len(numbered) > n_sure:
        doubtful = [name for name in doubtful if name not in numbered]
    for name in doubtful:
        if not is_electrode_like(name):
            reasons[name] = Guess("not an electrode's name")
    return reasons
