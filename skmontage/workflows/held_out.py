"""Take one method through choosing, fitting and scoring, and summarise what it scored."""

from typing import Any

import pandas as pd

from skmontage.channels.sensors import EEG
from skmontage.evaluation import break_even_minutes, summarize_comparison
from skmontage.evaluation.analyses.alarms import MIN_RECALL, alarm_obstacle, count_alarms
from skmontage.evaluation.analyses.breakdown import by_channel, by_subject, mean_scores
from skmontage.evaluation.analyses.compare import Comparison, compare
from skmontage.evaluation.choosing import Choices, Method
from skmontage.evaluation.lineup import ALL, RANDOM, SELECTED
from skmontage.evaluation.splits.experiment import Experiment
from skmontage.evaluation.summaries.headline import estimate, headline_figures
from skmontage.evaluation.summaries.predictions import class_names, predictions, sensitivities
from skmontage.results import HeldOut
from skmontage.workflows.notes import LOG


def hold_out(experiment: Experiment, method: Method, choices: Choices) -> HeldOut:
    """The score of a method's `choices`, beside that of all channels and of random ones."""
    data = experiment.data
    comparison = compare(experiment, {SELECTED: method}, {SELECTED: choices}, sizes=None)
    scores = comparison.scores(experiment)
    summaries = {
        rival: summarize_comparison(scores, baseline=rival).set_index("selector")
        for rival in (ALL, RANDOM)
    }
    summary = summaries[RANDOM].loc[[SELECTED, ALL, RANDOM]]

    figures: dict[str, Any] = {"scoring": data.task.score_name, "split_by": experiment.split_by}
    for name, row in summary.iterrows():
        figures[str(name)] = {"n_channels": row["n_channels"], **estimate(row, "score")}
    for rival, rows in summaries.items():
        figures[f"versus_{rival}"] = estimate(rows.loc[SELECTED], "difference")
    selected = comparison.lineup.only(SELECTED)
    figures |= headline_figures(experiment, selected, comparison.decisions)
    figures["splits"] = _splits(experiment, method, choices, scores)
    if data.task.score_name == "roc_auc" and data.cap.sensor == EEG:
        figures |= _break_even(figures[SELECTED], figures[ALL])
    if experiment.options.calibration != "none":
        figures["calibration"] = experiment.options.calibration
        figures |= _each_person(experiment, comparison)
    if data.task.is_unlabelled:
        figures["by_channel"] = by_channel(
            experiment, choices, method.pool(experiment)
        ).reset_index()

    table = predictions(experiment, selected.line(experiment), comparison.decisions)
    classes = class_names(data)
    if len(classes) == 2 and table is not None and "predicted" not in table:
        figures["sensitivity"] = sensitivities(table, classes[-1])

    is_partial = data.task.score_name == "partial_pr_auc"
    min_recall = data.scorer.min_recall if is_partial else MIN_RECALL
    blocks = data.tested.timeline.blocks
    has_background = blocks is not None and (blocks < 0).any()
    if (has_background or is_partial) and not alarm_obstacle(experiment):
        LOG.info("Counting false alarms")
        figures["false_alarms"] = count_alarms(experiment, choices, min_recall).reset_index()
    return HeldOut(comparison, summary, figures, table, classes, min_recall)


def _splits(
    experiment: Experiment, method: Method, choices: Choices, scores: pd.DataFrame
) -> pd.DataFrame:
    """Each split's scores and montage, with its reference and features where those were chosen."""
    channels = experiment.data.channels
    devices = [choices[test.fold][0] for test in experiment.folds.tests]
    table = mean_scores(scores, "split").reset_index()
    table["channels"] = [wiring.names(channels.names) for _, wiring in devices]
    if method.candidate.needs.rewires:
        table["electrodes"] = [channels.names_of(wiring.electrodes) for _, wiring in devices]
        references = [wiring.reference_in(channels.names) for _, wiring in devices]
        table["reference"] = pd.Series(references, dtype=object)
    picks = [decoder.features for decoder, _ in devices]
    if method.judged_on is None and set(picks) != {method.usual}:
        table["features"] = [features.name for features in picks]
    return table


def _break_even(selected: dict[str, float], whole_cap: dict[str, float]) -> dict[str, float]:
    small, large = round(selected["n_channels"]), round(whole_cap["n_channels"])
    if small >= large or not selected["low"] > 0.5:
        return {}
    minutes = break_even_minutes(small, large, selected["score"], whole_cap["score"])
    return {"break_even_minutes": minutes}


def _each_person(experiment: Experiment, comparison: Comparison) -> dict[str, Any]:
    people = by_subject(experiment, comparison)
    if people is None or people[SELECTED].isna().all():
        return {}
    worst = people[SELECTED].idxmin()
    return {
        "by_subject": people.reset_index(),
        "worst_subject": {"subject": worst, "score": people.loc[worst, SELECTED]},
    }
