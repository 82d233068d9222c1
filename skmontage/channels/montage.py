"""The electrodes of a cap: names, positions, placement costs, mirror pairs and regions."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from skmontage.channels.channel import Channel, Regions, as_point, bipolar, costs_of, regions_of
from skmontage.channels.named_array import Sensors
from skmontage.channels.names import (
    CarriedNames,
    NameIndex,
    counted,
    find_channels,
    listing,
    sites_of,
)
from skmontage.channels.positions.coordinates import as_positions
from skmontage.channels.positions.files import read_position_file
from skmontage.channels.positions.pairs import pairs_by_name, sides_and_pairs
from skmontage.channels.positions.templates import mne_positions, site_positions, template
from skmontage.channels.sensors import (
    EEG,
    KINDS,
    ON_THE_HEAD,
    OTHER,
    grid_places,
    kind_by_names,
    main_kind,
)
from skmontage.checks import check_choice
from skmontage.messages import OptionError

if TYPE_CHECKING:
    import mne


class Montage:
    """The electrodes of a cap: where they sit, what they cost, and which mirror which.

    A montage never changes once made, and equals any other with the same content.

    Parameters
    ----------
    names : sequence of str
        Distinct channel names, in any spelling (``Fp1``, ``EEG FP1-REF``, ``T3``, ``FP1-F7``).
    positions : array-like of shape (n_channels, 2 or 3) or mapping, optional
        x to the right, y to the nose, z up (0 if left out), NaN where unknown. The unit is
        told from the size of the head. By default 10-05 names take MNE's template positions.
    costs : array-like of shape (n_channels,) or mapping, optional
        Placement costs; a mapping may name only some channels. By default frontopolar,
        temporal and mastoid sites cost 1.5 and all others 1 (Haworth, 2025), and a bipolar
        channel costs the sum of its two electrodes.
    regions : mapping of str to list of str, optional
        Your own named groups of channels. One named like a built-in region replaces it.
    sensor : {"eeg", "ieeg", "meg", "fnirs", "emg", "ecg", "other"}, optional
        By default "eeg", unless the names are those of fNIRS, of a MEG triplet or of a grid
        (``r07c2``). Only EEG has sites, with their positions and costs. Only EEG, MEG and fNIRS
        have a head, with its sides and pairs; the others' positions are taken as they are.

    Examples
    --------
    >>> from skmontage import Montage
    >>> montage = Montage.from_names(["EEG T3", "EEG Cz", "EEG T4", "EEG Pz"])
    >>> montage.pairs
    [('EEG T3', 'EEG T4')]
    >>> montage.costs
    array([1.5, 1. , 1.5, 1. ])
    >>> montage.regions["midline"]
    ['EEG Cz', 'EEG Pz']
    """

    _sensor = EEG

    def __init__(
        self,
        names: Iterable[str],
        positions: Any = None,
        *,
        costs: Any = None,
        regions: Mapping[str, Iterable[str]] | None = None,
        sensor: str | None = None,
    ) -> None:
        names = _check_names(names)
        sensor = sensor or kind_by_names(names)
        check_choice(sensor, "sensor", [*KINDS, OTHER])
        if sensor != EEG:  # so that one of EEG equals its pickles, which have none
            self._sensor = sensor
        sites = sites_of(names) if sensor == EEG else [()] * len(names)
        if positions is None:
            positions = site_positions(sites)
        elif isinstance(positions, Mapping):
            known = list(positions)
            rows = find_channels(names, known, what="positions")
            positions = [positions[known[row]] for row in rows]
        on_head = sensor in ON_THE_HEAD
        positions = as_positions(positions, len(names), on_head)
        sides, pairs = sides_and_pairs(names, sites, positions if on_head else positions * np.nan)
        self._pairs = tuple((names[left], names[right]) for left, right in pairs)
        self._channels = tuple(
            map(
                Channel,
                names,
                sites,
                map(as_point, positions),
                costs_of(costs, names, sites),
                regions_of(regions or {}, names, sites, sides),
            )
        )

    @classmethod
    def from_names(cls, names: Iterable[str]) -> Montage:
        """Make a montage from names alone.

        Parameters
        ----------
        names : sequence of str
            One that is no 10-05 site (``E17``, ``ch0``) gets cost 1, no position and no pair.
        """
        return _from_names(_check_names(names))

    @classmethod
    def from_mne(cls, source: mne.channels.DigMontage | mne.Info) -> Montage:
        """Make a montage from the positions that MNE holds.

        Parameters
        ----------
        source : mne.channels.DigMontage or mne.Info
            Such as ``raw.info``.
        """
        positions = mne_positions(source)
        types = source.get_channel_types() if hasattr(source, "get_channel_types") else None
        return cls(positions, list(positions.values()), sensor=main_kind(types) if types else None)

    @classmethod
    def read(
        cls, path: str | Path, *, nose: str | None = None, encoding: str | None = None
    ) -> Montage:
        """Read a file of positions.

        Parameters
        ----------
        path : str or Path
            An .sfp, .elc, .ced, .loc, .bvef, .csd, .elp or .fif file, a BIDS electrodes.tsv,
            or a table (text or .xlsx) with ``name`` and any of ``x, y, z, cost, location``.
        nose : {"+x", "-x", "+y", "-y"}, optional
            The file's axis that points to the nose. By default it is told from 10-05 names
            or landmarks, or else taken from the format or the BIDS coordsystem.json.
        encoding : str, optional
            The code page of a text file that is not Unicode, such as ``"cp1251"``.
        """
        file = read_position_file(Path(path), nose, encoding)
        return cls(file.names, file.positions, costs=file.costs, regions=file.regions)

    @property
    def names(self) -> list[str]:
        """The channel names, as they were spelled."""
        return [channel.name for channel in self._channels]

    @property
    def sensor(self) -> str:
        """The kind of sensor."""
        return self._sensor

    @property
    def positions(self) -> np.ndarray:
        """Shape (n_channels, 3), metres, x to the right and y to the nose; NaN if unknown."""
        return np.array([channel.position or (np.nan,) * 3 for channel in self._channels])

    @property
    def costs(self) -> np.ndarray:
        """Each channel's placement cost, shape (n_channels,)."""
        return np.array([channel.cost for channel in self._channels])

    @property
    def pairs(self) -> list[tuple[str, str]]:
        """The (left, right) mirror pairs. No channel is in two, and the midline is in none."""
        return list(self._pairs)

    @property
    def regions(self) -> dict[str, list[str]]:
        """The channels in each lobe, on each side and in your own regions, if there are any."""
        regions = Regions()
        for channel in self._channels:
            for region in channel.regions:
                regions.setdefault(region, []).append(channel.name)
        return regions

    def pick(self, names: Iterable[str]) -> Montage:
        """Return the montage of some channels, in the order and spelling given.

        Parameters
        ----------
        names : sequence of str
            A bipolar channel can be picked from a montage that holds its two electrodes.

        Examples
        --------
        >>> from skmontage import Montage
        >>> Montage.from_names(["C3", "Cz", "C4", "F3"]).pick(["c4", "c3", "F3-C3"])
        <Montage: 3 channels, 3 with positions, 1 pair>
        """
        return self._pick(_check_names(names))

    def electrodes(self, channels: Iterable[str] | None = None) -> list[str]:
        """Return the distinct electrodes needed to record some channels.

        Parameters
        ----------
        channels : sequence of str, optional
            By default all.

        Examples
        --------
        >>> from skmontage import Montage
        >>> Montage.from_names(["FP1-F7", "F7-T7", "CZ"]).electrodes()
        ['Fp1', 'F7', 'T7', 'CZ']
        """
        wanted = self.names if channels is None else channels
        needed: dict[str, str] = {}
        for index in find_channels(wanted, self.names, what="channels"):
            name, sites, *_ = self._channels[index]
            for site in sites or (name,):
                needed.setdefault(site, site if len(sites) == 2 else name)
        return list(needed.values())

    def _pick(self, names: Sequence[str], optional: Sequence[str] | None = None) -> Montage:
        """Pick channels. If they are a recording's, the ``optional`` ones need have no position."""
        index = NameIndex(self.names)
        channels, derived = [], []
        renamed = {}
        for name in names:
            (sites,) = sites_of([name])
            absent = not index.matches(name)
            if absent and len(sites) == 2 and all(map(index.matches, sites)):
                ends = [self._channels[index.find(site, what="`montage`")] for site in sites]
                channel = bipolar(name, *ends)
                derived.append(channel)
            elif absent and name in (optional or ()):
                channel = Channel(name)
            elif absent and (optional is not None or sites or re.fullmatch(r"\D+\d+", name)):
                excused = {name, *(optional or ())}
                lacking = [
                    rest for rest in names if rest not in excused and not index.matches(rest)
                ]
                raise OptionError(_explain_lack([name, *lacking], self.names))
            else:
                channel = self._channels[index.find(name, what="`montage`")]
                renamed[channel.name] = name
            channels.append(channel._replace(name=name))

        pairs = [(renamed[a], renamed[b]) for a, b in self._pairs if a in renamed and b in renamed]
        new_pairs = pairs_by_name([new.name for new in derived], [new.sites for new in derived])
        pairs += [(derived[left].name, derived[right].name) for left, right in new_pairs]
        picked = object.__new__(Montage)
        vars(picked).update(vars(self))
        picked._channels = tuple(channels)
        picked._pairs = tuple(sorted(pairs, key=lambda pair: names.index(pair[0])))
        return picked

    def __deepcopy__(self, memo: dict) -> Montage:
        return self  # it never changes, and a grid search clones it for every fit

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Montage) and vars(self) == vars(other)

    def __hash__(self) -> int:
        return hash((self._channels, self._pairs))

    def __len__(self) -> int:
        return len(self._channels)

    def __repr__(self) -> str:
        placed = sum(channel.position is not None for channel in self._channels)
        pairs = counted(len(self._pairs), "pair")
        return f"<Montage: {counted(len(self), 'channel')}, {placed} with positions, {pairs}>"


def places_of(cap: Montage) -> np.ndarray:
    """The positions; or, for a grid that has none, its columns and rows, in no unit."""
    positions = cap.positions
    if not np.isnan(positions).all():
        return positions
    rows, columns = grid_places(cap.names).T
    return np.column_stack([columns, -rows, 0 * rows])


def changed_montage(cap: Montage, **changes: Any) -> Montage:
    """The same channels, with other costs or regions, or as another kind of sensor."""
    settings: dict[str, Any] = {"costs": cap.costs, "regions": cap.regions, "sensor": cap.sensor}
    return Montage(cap.names, cap.positions, **settings | changes)


def resolve_montage(montage: Any, names: Sequence[str], sensors: Sensors | None = None) -> Montage:
    """Turn an estimator's ``montage`` parameter into the Montage of the channels ``names``.

    ``montage`` is a Montage, a DigMontage, the name of an MNE template, a mapping of names to
    coordinates, an array in the order of ``names``, or None: the positions of ``sensors`` if it
    has any, else those of the names. Its channels that are bad or not data may be absent.
    """
    numbers = list(names.numbers) if isinstance(names, CarriedNames) else []
    names = _check_names(names)
    recorded, bads, others, kind = sensors or Sensors()
    if montage is None:
        placed = isinstance(recorded, Montage) or any(
            np.isfinite(recorded[name]).all() for name in names if name in (recorded or ())
        )
        if not placed:
            return _from_names(names, None if kind == EEG else kind)
        montage = recorded
    if isinstance(montage, str):
        montage = _from_template(montage)
    elif hasattr(montage, "ch_names"):
        montage = Montage.from_mne(montage)
    elif isinstance(montage, Mapping):
        montage = Montage(montage, list(montage.values()), sensor=kind)
    elif not isinstance(montage, Montage):
        return Montage(names, montage, sensor=kind)
    if kind not in (None, EEG, montage.sensor):  # a file of positions does not say what they are
        usual = Montage(montage.names, montage.positions, sensor=montage.sensor)
        regions = {
            region: members
            for region, members in montage.regions.items()
            if members != usual.regions.get(region)
        }
        costs = np.where(montage.costs == usual.costs, 1, montage.costs)
        montage = changed_montage(montage, sensor=kind, costs=costs, regions=regions)
    if montage.names == list(names):
        return montage
    if numbers and set(numbers) <= set(montage.names):
        picked = montage._pick(numbers)
        renamed = dict(zip(numbers, names, strict=True))
        regions = {key: map(renamed.__getitem__, group) for key, group in picked.regions.items()}
        return Montage(names, picked.positions, costs=picked.costs, regions=regions)
    return montage._pick(names, [*bads, *others])


def _explain_lack(lacking: Sequence[str], known: Sequence[str]) -> str:
    """These are real sites or recorded channels, so nobody has mistyped them."""
    return (
        f"`montage` has no channel {listing(map(repr, lacking))}, and so no position there: it "
        f"covers only {counted(len(known), 'site')}, from {known[0]} to {known[-1]}. Give a "
        "template or a file of positions that covers the whole cap, or leave those channels out."
    )


@lru_cache(maxsize=64)
def _from_names(names: tuple[str, ...], sensor: str | None = None) -> Montage:
    return Montage(names, sensor=sensor)


@lru_cache(maxsize=8)
def _from_template(name: str) -> Montage:
    return Montage(template(name), list(template(name).values()))


def _check_names(names: Iterable[str]) -> tuple[str, ...]:
    if isinstance(names, str):
        raise TypeError(f"Give a list of channel names, not the single string {names!r}.")
    names = tuple(names)
    if not names:
        raise ValueError("A montage needs at least one channel name.")
    for name in names:
        if not isinstance(name, str):
            raise TypeError(f"Channel names must be strings, but got {name!r}.")
    repeated = [name for name, count in Counter(names).items() if count > 1]
    if repeated:
        raise ValueError(f"Channel names must be distinct. Repeated: {listing(repeated)}.")
    return tuple(map(str, names))  # NumPy's strings print badly
