"""Which score the headline is, what chance is, and what the score across people adds to it."""

from collections.abc import Mapping
from dataclasses import replace
from math import inf
from typing import Any

import pandas as pd

from skmontage.evaluation.fitting import Decisions
from skmontage.evaluation.lineup import SELECTED, Lineup, score_lineup
from skmontage.evaluation.splits.experiment import Experiment
from skmontage.evaluation.splits.meaning import WITHIN
from skmontage.evaluation.summaries.chance import chance_level
from skmontage.evaluation.summaries.comparison import summarize_comparison
from skmontage.evaluation.summaries.intervals import CHANCE


def estimate(row: pd.Series, name: str) -> dict[str, float]:
    """A figure from a row of `summarize_comparison`, with its interval."""
    return {name: row[name], "low": row[f"{name}_low"], "high": row[f"{name}_high"]}


def headline_figures(
    experiment: Experiment, selected: Lineup, decisions: Decisions
) -> dict[str, Any]:
    meaning, folds = experiment.meaning, experiment.folds
    figures: dict[str, Any] = {
        "definition": meaning.name,
        "n_subjects": folds.n_subjects,
        "chance": chance_level(experiment, selected.line(experiment), decisions),
    }
    if meaning.how != WITHIN:
        return figures
    figures["n_subjects_scored"] = folds.within_subjects.n_subjects
    if experiment.data.measure is not None:
        across = replace(experiment, meaning=meaning.across(experiment.data.tested.y))
        summary = summarize_comparison(score_lineup(across, selected, decisions), baseline=SELECTED)
        figures["across"] = estimate(summary.loc[0], "score")
    return figures


def headline_cautions(figures: Mapping[str, Any]) -> list[str]:
    """Where the score within people and that across them tell different stories."""
    if "across" not in figures:
        return []
    units = figures["definition"].split()[-1]
    cautions = []
    n_unscored = figures["n_subjects"] - figures["n_subjects_scored"]
    if n_unscored:
        cautions.append(
            f"The score within {units} leaves out {n_unscored} of the {figures['n_subjects']}, for "
            f"lack of a class or of a spread of values. The score across {units} has them all."
        )
    within, across = figures[SELECTED], figures["across"]
    chance = CHANCE.get(figures["scoring"], inf)
    if within["low"] <= chance and max(chance, within["high"]) < across["low"]:
        cautions.append(
            f"The score across {units} is much the higher. It comes from telling the {units} "
            "apart, and shows nothing of what changes within them."
        )
    return cautions
