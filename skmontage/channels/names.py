"""One spelling per electrode site, and finding channels whatever their spelling."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from functools import lru_cache

from skmontage.channels.sensors import sensor_of
from skmontage.channels.sites import site_named
from skmontage.messages import Message, OptionError

_PREFIX = re.compile(r"^EEG[\s_:-]+", re.IGNORECASE)
_REFERENCE = re.compile(r"[\s_:-]+(REF|LE|AR|AV|AVG|CAR)$", re.IGNORECASE)
_REPEAT = re.compile(r"-\d$")  # MNE numbers a name that a file holds twice: T8-P8-0, T8-P8-1
_NUMBERED = re.compile(r"([A-Z])(\d+)", re.IGNORECASE)


def bare(name: str) -> str:
    """Strip what recorders put around a name: ``"EEG FP1-REF"`` gives ``"FP1"``."""
    return _REFERENCE.sub("", _PREFIX.sub("", name.strip())).strip(". ")


@lru_cache(maxsize=4096)
def _spelled_sites(name: str) -> tuple[str, ...]:
    parts = re.split("[-:]", _REPEAT.sub("", bare(name)))
    sites = tuple(site for part in parts if (site := site_named(bare(part))))
    return sites if len(sites) == len(parts) <= 2 else ()


def canonical(name: str) -> str:
    """Return the 10-05 spelling of a channel name, or the trimmed name if it has none.

    Examples
    --------
    >>> [canonical(name) for name in ["EEG FP1-REF", "T3", "FP1-F7", " ch0"]]
    ['Fp1', 'T7', 'Fp1-F7', 'ch0']
    """
    return "-".join(_spelled_sites(name)) or name.strip()


def match_key(name: str) -> str:
    """Return a key that is equal for all spellings of one channel, known site or not."""
    return bare(canonical(name)).casefold()


def sites_of(names: Sequence[str]) -> list[tuple[str, ...]]:
    """Return each channel's 10-05 sites: one, two if it is bipolar, none if it is unknown.

    The names are judged together, since ``C3`` among ``A7`` and ``B12`` is a socket on a
    BioSemi cap and says nothing about where the electrode sits.

    Examples
    --------
    >>> sites_of(["C3", "FP1-F7", "ch0"])
    [('C3',), ('Fp1', 'F7'), ()]
    >>> sites_of(["C3", "A7", "B12"])
    [(), (), ()]
    """
    counters = _counter_letters(names)
    spelled = map(_spelled_sites, names)
    return [() if any(_letter(site) in counters for site in sites) else sites for sites in spelled]


@lru_cache(maxsize=4096)
def _letter(name: str) -> str | None:
    """Return the letter of a name such as ``B12``."""
    match = _NUMBERED.fullmatch(bare(name))
    return match[1].upper() if match else None


def _counter_letters(names: Sequence[str]) -> set[str]:
    """Return the letters after which this cap merely counts its electrodes."""
    banks = set("ABCDEFGH")
    strangers = [_letter(name) for name in names if not _spelled_sites(name)]
    # Later letters are no evidence: sleep recordings call their eye channels E1 and E2.
    n_sockets = sum(letter in set("ABCD") for letter in strangers)
    n_sites = sum(bool(_spelled_sites(name)) and _letter(name) not in banks for name in names)
    past_the_row = {
        letter for name in names if (letter := _letter(name)) and int(bare(name)[1:]) > 12
    }
    return past_the_row | (banks if n_sockets > n_sites else set())


class CarriedNames(list[str]):
    """Names that an array brought along. An array's channels also answer to ch0, ch1 and so on."""

    @property
    def numbers(self) -> dict[str, int]:
        if any(re.fullmatch(r"ch\d+", name, re.IGNORECASE) for name in self):
            return {}
        return {f"ch{index}": index for index in range(len(self))}


class NameIndex:
    """Look channels up by exact name, then ignoring case and padding, then by site."""

    def __init__(self, names: Sequence[str]) -> None:
        self._names = names
        self._tables = []
        for key in (str, lambda name: bare(name).casefold(), match_key):
            table = defaultdict(list)
            for index, name in enumerate(names):
                table[key(name)].append(index)
            self._tables.append((key, table))
        if isinstance(names, CarriedNames):
            self._tables[0][1].update({name: [index] for name, index in names.numbers.items()})

    def matches(self, name: str) -> list[int]:
        """Return the indices of the closest spellings of ``name``; none if it is absent."""
        for key, table in self._tables:
            if key(name) in table:
                return table[key(name)]
        return self._of_one_sensor(name)

    def _of_one_sensor(self, name: str) -> list[int]:
        """A sensor answers to any of its signals, and its first signal answers to the sensor."""
        sensor = sensor_of(name)
        if sensor != name:
            return self._tables[0][1].get(sensor, [])
        return [index for index, signal in enumerate(self._names) if sensor_of(signal) == name][:1]

    def find(self, name: str, *, what: str) -> int:
        """Return the one index of ``name``, or raise an error that starts with ``what``."""
        if not isinstance(name, str):
            raise TypeError(Message(f"{what} takes channel names, but got {name!r}."))
        indices = self.matches(name)
        if not indices:
            raise OptionError(f"{what}: there is no channel {name!r}. {self._suggest(name)}")
        if len(indices) > 1:
            options = " or ".join(repr(self._names[index]) for index in indices)
            raise OptionError(f"{what}: {name!r} could be {options}. Use the exact spelling.")
        return indices[0]

    def _suggest(self, name: str) -> str:
        spellings = {match_key(known): known for known in self._names}
        close = get_close_matches(match_key(name), spellings, cutoff=0.5)
        if close:
            return f"Did you mean {' or '.join(repr(spellings[key]) for key in close)}?"
        return f"The channels are {listing(self._names)}."


def find_channels(wanted: Iterable[str], names: Sequence[str], *, what: str) -> list[int]:
    """Return the index in ``names`` of each wanted channel, in any spelling.

    ``what`` opens the error for an unknown or ambiguous name, such as the option that named it.

    Examples
    --------
    >>> find_channels(["t7", "Fp1"], ["EEG FP1-REF", "EEG T3-REF"], what="include")
    [1, 0]
    """
    index = NameIndex(names)
    wanted = [wanted] if isinstance(wanted, str) else wanted
    return [index.find(name, what=what) for name in wanted]


def listing(items: Iterable[object], limit: int = 8) -> str:
    """Join the first few items for a message.

    Examples
    --------
    >>> listing(["Fz", "Cz", "Pz", "Oz"], limit=2)
    'Fz, Cz and 2 more'
    """
    words = list(map(str, items))
    rest = f" and {len(words) - limit} more" if len(words) > limit else ""
    return ", ".join(words[:limit]) + rest


def counted(count: float, noun: str) -> str:
    """Put a count before its noun, for a message.

    Examples
    --------
    >>> counted(1, "channel"), counted(1200, "row"), counted(4.26, "channel")
    ('1 channel', '1,200 rows', '4.3 channels')
    """
    return f"{round(count, 1):,.15g} {noun}{'' if count == 1 else 's'}"
