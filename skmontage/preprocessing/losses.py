"""The epochs that were dropped from a study, kept so that an evaluation can count them.

`Study.rejected` ties each to the nearest epoch that was kept, and it goes wherever that one goes:
into a part of the study, a file, or a fold. It is a plain array, which is saved without a pickle.
The epochs of a file that kept none have no such neighbour. They have the ``row`` -1 and the file's
name as their ``session``, and go with their person.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from skmontage.study import Study

_VERSION = 1
_OF_DROPPED = {"start": float, "label": str, "reason": str, "channel": str}
_OF_KEPT = {"kept_start": float, "kept_label": str, "group": str, "session": str}
_COLUMNS: dict[str, Any] = {"version": int, **_OF_DROPPED, **_OF_KEPT, "row": int, "n_rows": int}
_OF_LOSSES: dict[str, Any] = {**_OF_DROPPED, "row": int, "group": str, "lost_file": str}
_ANY_CLASS = "all"
# A class is hit much harder if it loses twice the share that the others do, and this much more.
_EXCESS = 0.1
_BY_CHANCE = 0.01


def beside_kept(log: pd.DataFrame, starts: np.ndarray) -> pd.DataFrame:
    """A drop log, with the ``row`` of the nearest of the kept epochs, whose `starts` ascend."""
    midpoints = (starts[:-1] + starts[1:]) / 2
    return log.assign(row=np.searchsorted(midpoints, log["start"]), group="", lost_file="")


def of_lost_file(
    log: pd.DataFrame, name: str, subject: str | None, has_classes: bool
) -> pd.DataFrame:
    """The same for a file of which nothing was kept."""
    labels = log["label"] if has_classes else _ANY_CLASS
    return log.assign(label=labels, row=-1, group=(subject or "").lower(), lost_file=name)


def as_record(tables: Sequence[pd.DataFrame], study: Study) -> np.ndarray | None:
    """What `Study.rejected` holds, from tables like that of `losses_of`."""
    tables = [table for table in tables if len(table)]
    if not tables or study.starts is None:
        return None
    losses = pd.concat(tables, ignore_index=True)
    is_tied = losses["lost_file"] == ""
    tied = losses[is_tied].drop(columns="group").join(_describe_rows(study), on="row")
    loose = losses[~is_tied].rename(columns={"lost_file": "session"})
    loose = loose.assign(row=-1, kept_start=np.nan, kept_label="")
    table = pd.concat([tied, loose]).assign(version=_VERSION, n_rows=len(study.X))
    columns = [np.array(table[name].tolist(), dtype=kind) for name, kind in _COLUMNS.items()]
    fields = [(name, column.dtype) for name, column in zip(_COLUMNS, columns, strict=True)]
    return np.asarray(np.rec.fromarrays(columns, dtype=fields))


def is_record(array: np.ndarray) -> bool:
    """Whether an array from a file is one that `as_record` made."""
    if array.ndim != 1 or array.dtype.names != tuple(_COLUMNS):
        return False
    kinds = (array.dtype[name].kind == np.dtype(kind).kind for name, kind in _COLUMNS.items())
    return all(kinds) and bool((array["version"] == _VERSION).all())


def losses_of(study: Study) -> pd.DataFrame:
    """The ``start``, ``label``, ``reason``, ``channel`` and nearest ``row`` of each dropped epoch.

    One of a ``lost_file`` has any row of its person, or -1. The study may have been regrouped,
    relabelled, reordered or cut down since.
    """
    if study.rejected is None or study.starts is None:
        return pd.DataFrame({name: np.empty(0, kind) for name, kind in _OF_LOSSES.items()})
    record, rows = pd.DataFrame(study.rejected), _describe_rows(study)
    tied, loose = record[record["row"] >= 0], record[record["row"] < 0]
    places = rows.assign(row=rows.index)
    starts = rows["kept_start"].reindex(tied["row"]).to_numpy()
    is_cut_down = (record["n_rows"] != len(rows)).any()
    if is_cut_down or (starts != tied["kept_start"]).any():
        keys = ["group", "session", "kept_start"]
        tied = tied.drop(columns="row").merge(places[[*keys, "row"]].drop_duplicates(keys), on=keys)
    first_rows = loose["group"].map(places.groupby("group")["row"].first())
    loose = loose.assign(row=first_rows.fillna(-1).astype(int), lost_file=loose["session"])
    losses = pd.concat([tied.assign(lost_file=""), loose], ignore_index=True)
    losses["label"] = _present_labels(losses["label"], tied, rows["kept_label"])
    is_of_class = losses["label"].isin([*rows["kept_label"], _ANY_CLASS])
    if is_cut_down:  # perhaps to some of its classes or people
        losses = losses[is_of_class & (losses["row"] >= 0)]
    elif tied.empty:  # nothing then shows whether the classes have other names
        losses = losses[is_of_class]
    return losses[list(_OF_LOSSES)]


def join_losses(parts: Sequence[Study]) -> list[pd.DataFrame]:
    """The losses of several studies, by their rows in the study that they make together."""
    tables, first = [], 0
    for part in parts:
        if part.rejected is not None:
            losses = losses_of(part)
            tables.append(losses.assign(row=losses["row"] + first))
        first += len(part.X)
    return tables


def count_by_class(dropped: Any, kept: Any) -> pd.DataFrame:
    """Each class's ``epochs`` in all and the number ``rejected``, from the labels of both kinds."""
    rejected, remaining = (
        pd.Series(labels).astype(str).value_counts() for labels in (dropped, kept)
    )
    table = pd.DataFrame({"epochs": remaining.add(rejected, fill_value=0), "rejected": rejected})
    return table.fillna(0).astype(int).sort_index().rename_axis("class")


def count_losses(study: Study) -> pd.DataFrame:
    """`count_by_class` for a study, which is empty if it lost nothing."""
    dropped = losses_of(study)["label"]
    if dropped.empty:
        return count_by_class([], [])
    if (dropped == _ANY_CLASS).all() and _ANY_CLASS not in _labels(study):
        return count_by_class(dropped, [_ANY_CLASS] * len(study.X))
    return count_by_class(dropped, _labels(study))


def describe_losses(reasons: pd.Series, counts: pd.DataFrame) -> list[str]:
    """Notes on how many epochs were dropped, why, and of which classes."""
    why = ", ".join(f"{n} {reason}" for reason, n in reasons.value_counts().items())
    notes = [f"Dropped {len(reasons)} of {counts['epochs'].sum()} epochs: {why}."]
    if len(counts) > 1:
        shares = [
            f"{row.rejected} of {row.epochs} in class {row.Index}" for row in counts.itertuples()
        ]
        notes.append(f"Those are {', '.join(shares)}.")
    return notes


def hardest_hit(counts: pd.DataFrame) -> str | None:
    """The class of `count_by_class` that lost far more than the others, if any did."""
    if len(counts) < 2:
        return None
    from scipy.stats import hypergeom

    shares = counts["rejected"] / counts["epochs"]
    n_epochs, n_rejected = counts["epochs"].sum(), counts["rejected"].sum()
    others = (n_rejected - counts["rejected"]) / (n_epochs - counts["epochs"])
    chance = hypergeom.sf(counts["rejected"] - 1, n_epochs, n_rejected, counts["epochs"])
    is_harder = (shares >= 2 * others) | (1 - shares <= (1 - others) / 2)
    is_uneven = is_harder & (shares >= others + _EXCESS) & (chance < _BY_CHANCE)
    return str(shares[is_uneven].idxmax()) if is_uneven.any() else None


def _labels(study: Study) -> np.ndarray:
    if study.y is None or study.task == "regression" or np.ndim(study.y) > 1:
        return np.full(len(study.X), _ANY_CLASS)
    return np.asarray(study.y).astype(str)


def _describe_rows(study: Study) -> pd.DataFrame:
    rows = pd.DataFrame(
        {"kept_start": np.asarray(study.starts, float), "kept_label": _labels(study)}
    )
    for name, values in [("group", study.groups), ("session", study.sessions)]:
        rows[name] = "" if values is None else np.char.lower(np.asarray(values).astype(str))
    return rows


def _present_labels(dropped: pd.Series, tied: pd.DataFrame, labels: pd.Series) -> Any:
    """The classes of dropped epochs, renamed as those of their kept neighbours have been."""
    pairs = set(zip(tied["kept_label"], labels.iloc[tied["row"]], strict=True))
    if all(old == new for old, new in pairs):
        return dropped
    renamed = dict(pairs)
    unseen_old = set(dropped).difference(renamed)
    unseen_new = set(labels).difference(renamed.values())
    is_followed = len(renamed) == len(pairs)
    if len(unseen_old) == len(unseen_new) == 1:
        renamed[unseen_old.pop()] = unseen_new.pop()
    return dropped.map(renamed) if is_followed and not unseen_old else _ANY_CLASS
