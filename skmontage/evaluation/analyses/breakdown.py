"""A held-out score, taken apart: by subject, by subgroup, or by the channel that is rebuilt."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from skmontage.channels.names import listing
from skmontage.evaluation.analyses.compare import Comparison
from skmontage.evaluation.choosing import Choices
from skmontage.evaluation.fitting import engine_for, locate
from skmontage.evaluation.lineup import ALL, RANDOM, SELECTED
from skmontage.evaluation.splits.experiment import Experiment
from skmontage.evaluation.summaries.comparison import summarize_comparison
from skmontage.messages import OptionError
from skmontage.study import Study

_SCORES = ["score", "score_low", "score_high"]


def mean_scores(scores: pd.DataFrame, by: str) -> pd.DataFrame:
    """A column each for the selected montage, all channels and random ones."""
    means = scores.groupby([by, "selector"])["score"].mean().unstack()[[SELECTED, ALL, RANDOM]]
    return means.rename_axis(columns=None)


def by_subject(experiment: Experiment, comparison: Comparison) -> pd.DataFrame | None:
    """Each subject's mean scores, or NaN if they have none. None if there are no subjects."""
    subjects = experiment.data.tested.subjects
    if subjects is None:
        return None
    scores = pd.DataFrame(columns=[SELECTED, ALL, RANDOM], dtype=float)
    if experiment.folds.by_subject()[0].tests:
        scores = mean_scores(comparison.scores(experiment.by_subject()), "subject")
    return scores.reindex(pd.Index(sorted(set(subjects)), name="subject"))


def read_subgroups(subgroups: Any, study: Study) -> pd.DataFrame:
    """A column for each attribute, and a row for each sample of the study that is tested."""
    if isinstance(subgroups, Mapping):
        subgroups = pd.Series(subgroups)
    is_labelled = isinstance(subgroups, pd.Series | pd.DataFrame)
    table = pd.DataFrame(subgroups).rename(columns={0: "subgroup"})
    is_by_row = len(table) == len(study.X) and (
        not is_labelled or isinstance(table.index, pd.RangeIndex)
    )
    if is_by_row:
        return table.reset_index(drop=True)
    if not is_labelled or study.groups is None:
        raise OptionError(
            f"`subgroups` needs a value for each of the {len(study.X)} samples, or for each "
            "subject in `groups`, by name."
        )
    table.index = table.index.astype(str)
    subjects = np.asarray(study.groups).astype(str)
    lacking = sorted(set(subjects).difference(table.index))
    if lacking:
        raise OptionError(f"`subgroups` has nothing for the subject(s) {listing(lacking)}.")
    if not table.index.is_unique:
        raise OptionError(f"`subgroups` lists {table.index[table.index.duplicated()][0]} twice.")
    return table.loc[subjects].reset_index(drop=True)


def by_subgroup(
    experiment: Experiment, comparison: Comparison, subgroups: pd.DataFrame
) -> pd.DataFrame:
    """The same montages and decoders, tested on each subgroup alone. NaN if it has no score."""
    subjects = experiment.data.tested.subjects
    rows = []
    for attribute, values in subgroups.items():
        for value in sorted(values.dropna().unique().tolist()):
            members = (values == value).to_numpy()
            row = {"attribute": attribute, "subgroup": value, "n_samples": members.sum()}
            row["n_subjects"] = np.nan if subjects is None else len(set(subjects[members]))
            part = experiment.only(members)
            if part is not None:
                scores = summarize_comparison(comparison.scores(part)).set_index("selector")
                row |= {**scores.loc[SELECTED, _SCORES], **scores["score"][[ALL, RANDOM]]}
            rows.append(row)
    columns = ["attribute", "subgroup", "n_subjects", "n_samples", *_SCORES, ALL, RANDOM]
    return pd.DataFrame(rows, columns=columns)


def by_channel(experiment: Experiment, choices: Choices, pool: np.ndarray) -> pd.DataFrame:
    """Each channel's held-out share rebuilt, over the splits whose montage dropped it."""
    folds = experiment.folds
    rows = []
    for test, weights in zip(folds.tests, folds.shares, strict=True):
        source, kept = locate(experiment, choices[test.fold][0], test.fold)
        engine = engine_for(experiment, source, folds.splits)
        rebuilt: Any = sum(weight * engine.shares(kept, place) for place, weight in weights.items())
        rebuilt[list(kept)] = np.nan
        rows.append(rebuilt)
    table = pd.DataFrame(rows, columns=pd.Index(experiment.data.names, name="channel"))
    return pd.DataFrame({"share": table.mean(), "n_splits": table.count()})[pool]
