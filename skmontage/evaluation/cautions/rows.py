"""Rows that are missing from a test, and rows or people that have no place in it."""

import numpy as np
import pandas as pd

from skmontage.channels.names import listing
from skmontage.evaluation.data.dataset import Dataset
from skmontage.preprocessing.losses import count_losses, hardest_hit, losses_of
from skmontage.preprocessing.rejection import NOISE

_TELLING_VALUES = 64  # of a row; so many are never the same by chance


def uneven_losses(data: Dataset) -> list[str]:
    study = data.tested.study
    counts = count_losses(study)
    label = hardest_hit(counts)
    if label is None:
        return []
    share, rest = counts.loc[label], counts.drop(label).sum()
    text = (
        f"The score is only of the epochs that were kept: {share.rejected / share.epochs:.0%} of "
        f"the class {label} were dropped, against {rest.rejected / rest.epochs:.0%} of the rest."
    )
    losses = losses_of(study)
    noisy = losses[(losses["label"] == label) & losses["reason"].isin(NOISE)]
    if len(noisy):
        culprits = listing(noisy["channel"].value_counts().index, 3)
        text += f" To keep those rejected for noise at {culprits}, give `reject=None`."
    return [text]


def shared_with_test(data: Dataset) -> list[str]:
    """What a separate study has of the study that it is to test."""
    if data.separate is None:
        return []
    n_copies = _count_copies(data, data.separate.first)
    if n_copies:
        return [
            f"{n_copies:,} of the {len(data.separate.y):,} samples in `test` are also in the "
            "training study, which inflates the scores. Take them out of one."
        ]
    cohorts = data.training, data.separate
    if any(cohort.subjects is None or cohort.study.grouped_by == "file" for cohort in cohorts):
        return []
    trained, tested = (
        pd.Series(cohort.subjects).drop_duplicates().astype(str) for cohort in cohorts
    )
    shared = tested[tested.str.casefold().isin(trained.str.casefold())]
    if shared.empty:
        return []
    return [
        f"Both `test` and the training study have subjects named {listing(shared, 4)}. If those "
        "are the same people, scores may be lower on new ones. If not, name them apart."
    ]


def _count_copies(data: Dataset, first: int) -> int:
    """How many of the rows from `first` on are also before it, if chance does not explain them."""
    channels = data.channels
    columns = np.concatenate([channels.columns[i] for i in np.flatnonzero(channels.usable)])
    places = np.linspace(0, len(columns) - 1, min(len(columns), _TELLING_VALUES)).astype(int)
    values = channels.flat[:, columns[places]].astype(np.float32)
    trained, tested = _hashes(values[:first]), values[first:]
    if len(places) > 1:
        tested = tested[np.fmax.reduce(tested, axis=1) > np.fmin.reduce(tested, axis=1)]  # not flat
    n_copies = _hashes(tested).isin(trained).sum()
    # Rows of a few coarse values recur anyway, and then also with each column in another order.
    n_by_chance = _hashes(np.random.default_rng(0).permuted(tested, axis=0)).isin(trained).sum()
    return int(n_copies) if n_copies > 10 * n_by_chance else 0


def _hashes(rows: np.ndarray) -> pd.Series:
    return pd.util.hash_pandas_object(pd.DataFrame(rows), index=False)
