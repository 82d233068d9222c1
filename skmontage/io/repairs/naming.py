"""Give a file's channels the names that the user states, before anything judges them."""

from collections import Counter
from collections.abc import Sequence
from copy import copy
from dataclasses import replace

import numpy as np

from skmontage.channels.columns import channel_in
from skmontage.channels.montage import Montage
from skmontage.channels.names import NameIndex, listing, match_key, sites_of
from skmontage.io.channels.by_name import other_signal
from skmontage.io.files.headings import ELECTRODE
from skmontage.io.opened import Opened, Reading
from skmontage.messages import OptionError, stating
from skmontage.tables import Table, heading_key


def with_names(file: Opened, options: Reading) -> Opened:
    """A recording or its epochs under `channel_names` and `rename`."""
    candidates = [name for name, declared in file.channels.items() if not declared]
    new = _new_names(list(file.channels), candidates, options)
    if all(old == name for old, name in new.items()):
        return file
    renamed = {
        field: {new[name]: value for name, value in getattr(file, field).items()}
        for field in ("channels", "gains", "scales")
    }
    file = replace(file, **renamed)  # type: ignore[arg-type]
    if file.montage is not None and np.isfinite(file.montage.positions).any():
        names = [new[name] for name in file.montage.names]
        montage = Montage(names, file.montage.positions, sensor=file.montage.sensor)
        file = replace(file, montage=montage)
    else:
        file = replace(file, montage=None)
    if file.epochs is not None:
        epochs = copy(file.epochs)
        epochs.channels = [new[name] for name in epochs.channels]
        return replace(file, epochs=epochs)
    raw = file.raw if file.source.held is None else file.raw.copy()
    raw.rename_channels({name: new[name] for name in raw.ch_names}, verbose="error")
    return replace(file, raw=raw)


def with_named_columns(table: Table, options: Reading) -> Table:
    """The same for a table, whose channels are in its headings or in a column of electrodes."""
    if options.channel_names == table.headings:  # it had no header
        options = replace(options, channel_names=None)
    if not (options.channel_names or options.rename):
        return table
    electrode = table.find(ELECTRODE)
    if electrode:
        column = table.text(electrode)
        names = list(dict.fromkeys(column))
        new = _new_names(names, names, options)
        cells = table.cells.copy()
        cells[:, table.headings.index(electrode)] = [new[name] for name in column]
        return replace(table, cells=cells)

    whole = set(options.rename or ())
    owners = [
        heading if heading in whole else channel_in(heading.partition("__")[0])
        for heading in table.headings
    ]
    names = list(dict.fromkeys(owners))
    used = set(map(heading_key, [*options.headings.known, table.declared_label or ""]))
    candidates = [name for name in names if heading_key(name) not in used]
    new = _new_names(names, candidates, options)
    pairs = zip(table.headings, owners, strict=True)
    return replace(table, headings=[text.replace(owner, new[owner], 1) for text, owner in pairs])


def check_all_renamed(files: Sequence[Opened], options: Reading) -> None:
    """An alias is most likely mistyped if the files have neither it nor the name it stands for."""
    known = {*options.renamed, *(name for file in files for name in file.channels)}
    unused = [old for old, new in (options.rename or {}).items() if known.isdisjoint([old, new])]
    if unused:
        raise OptionError(
            f"`rename`: no file has a channel {unused[0]!r}. {files[0].source.name} has "
            f"{listing(files[0].channels, 20)}."
        )


def _new_names(names: list[str], candidates: list[str], options: Reading) -> dict[str, str]:
    """Each channel's name. Only the `candidates` may hold signals, for all that is known."""
    new = dict(zip(names, names, strict=True))
    if options.channel_names:
        new |= _in_order(names, candidates, list(options.channel_names))
    index = NameIndex(list(new.values()))
    for alias, name in (options.rename or {}).items():
        for place in index.matches(alias):
            new[names[place]] = name
            options.renamed.add(alias)
    repeated = [name for name, count in Counter(new.values()).items() if count > 1]
    if repeated:
        both = " and ".join(repr(old) for old, name in new.items() if name == repeated[0])
        option = "rename" if options.rename else "channel_names"
        raise OptionError(f"`{option}` would give {both} one name, {repeated[0]!r}.")
    return new


def _in_order(names: list[str], candidates: list[str], stated: list[str]) -> dict[str, str]:
    """The stated names are for all of a file's channels, or for those that hold signals."""
    signals = [name for name in candidates if not other_signal(name)]
    unnamed = next((group for group in (names, signals) if len(group) == len(stated)), None)
    if unnamed is None:
        raise OptionError(
            f"`channel_names` has {len(stated)} names, but there are {len(signals)} channels of "
            f"signals: {listing(signals)}. Give a name for each, in order."
        )
    new = dict(zip(unnamed, stated, strict=True))
    changed = {old: name for old, name in new.items() if match_key(old) != match_key(name)}
    if any(sites_of(list(changed))):
        raise OptionError(
            f"`channel_names` is for a file that has none, but these are named {listing(unnamed)}. "
            f"To change names, give {stating('rename', changed)}."
        )
    return new
