"""What the workflows ask of a trial: held-out scores, sizes to try, and words for both."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from skmontage.channels.constraints import resolve_costs
from skmontage.channels.inputs.problem import Problem
from skmontage.channels.inputs.targets import CLASSIFICATION, REGRESSION
from skmontage.channels.montage import Montage, changed_montage
from skmontage.channels.names import counted, listing
from skmontage.channels.sensors import EEG
from skmontage.evaluation import (
    PatientSplit,
    break_even_minutes,
    setup_minutes,
    summarize_comparison,
)
from skmontage.evaluation.alarms import MIN_RECALL, alarm_obstacle, count_alarms
from skmontage.evaluation.auto_features import describe_picks
from skmontage.evaluation.comparison import beside_baselines
from skmontage.evaluation.entries import Entry
from skmontage.evaluation.goal import RECONSTRUCTION
from skmontage.evaluation.trial import Trial
from skmontage.report.breakdown import alarms_fact, alarms_section
from skmontage.report.page import Page
from skmontage.report.wording import SCORES
from skmontage.search.feasibility import feasible_sizes
from skmontage.study import Study
from skmontage.workflows.notes import LOG, Notes

_FEW_CASES = (
    "With under four separate trials or blocks a class, even a perfect score may be chance."
)
_CALIBRATED = {
    "none": " There is one decoder, with no calibration for its wearer.",
    "unlabelled": " Each person's features are standardised by their own unlabelled data.",
    "subject": " Each test person has a decoder trained on their own other sessions or trials.",
}
_SAME_MIX = "Standardising each person assumes that a new one has the classes in like proportions."
_SIZES = (1, 2, 3, 4, 6, 8, 12, 16)


def begin(entries: Mapping[str, Any], X: Any, notes: Notes, **options: Any) -> Trial:
    """A guided trial, with what was noted while its data were read and its choices made."""
    for study in (X, options.get("test")):
        if isinstance(study, Study):
            notes.add_study(study)
    trial = Trial(entries, X, guided=True, **options)
    notes.add(*trial.notes)
    LOG.info(describe(trial.study, trial.goal.task))
    asked = trial.cv if isinstance(trial.cv, int) and not trial.no_score else 0
    if asked and len(trial.folds.trains) < asked:
        notes.add(f"The data allow only {len(trial.folds.trains)} splits, not {asked}.")
    return trial


def held_out(trial: Trial, entry: Entry) -> tuple[dict[str, Any], pd.DataFrame]:
    """An entry's score beside that of all channels and of random ones, and the table behind it."""
    LOG.info(f"Choosing again in each of {len(trial.folds.tests)} splits, and testing")
    results = beside_baselines(trial, entry)
    found: dict[str, Any] = {"scoring": trial.score_name, "split_by": split_by(trial)}
    for rival in ("all", "random"):
        rows = summarize_comparison(results, baseline=rival).set_index("selector")
        for name in ("selected", rival):
            found[name] = {"n_channels": rows.loc[name, "n_channels"]}
            found[name] |= _estimate(rows.loc[name], "score")
        found[f"versus_{rival}"] = _estimate(rows.loc["selected"], "difference")
    montages = results.query("selector == 'selected'").set_index("split")["channels"]
    found["splits"] = mean_scores(results, "split").assign(channels=montages).reset_index()
    if entry.is_wired:
        wirings: list[Any] = [trial.choose(entry)[test.fold][0] for test in trial.folds.tests]
        found["splits"]["electrodes"] = [trial.data.names_of(own.electrodes) for own in wirings]
        found["splits"]["reference"] = pd.Series(
            [own.reference_in(trial.data.names) for own in wirings], dtype=object
        )
    if len(
        set(picks := [trial.settled(trial.view, own.fold) for own in trial.folds.tests])
        - {getattr(trial.view, "usual", trial.view)}
    ):
        found["splits"]["features"] = [view.name for view in picks]
    if trial.score_name == "roc_auc" and trial.cap.sensor == EEG:
        aucs = found["selected"]["score"], found["all"]["score"]
        small, large = (round(found[name]["n_channels"]) for name in ("selected", "all"))
        if small < large and found["selected"]["low"] > 0.5:
            found["break_even_minutes"] = break_even_minutes(small, large, *aucs)
    if trial.calibration != "none":
        found["calibration"] = trial.calibration
        if (people := by_subject(trial, entry)) is not None and people["selected"].notna().any():
            worst = people["selected"].idxmin()
            found["by_subject"] = people.reset_index()
            found["worst_subject"] = {"subject": worst, "score": people.loc[worst, "selected"]}
    return found, results


def add_alarms(trial: Trial, entry: Entry, held_out: dict[str, Any], page: Page) -> Any:
    """If the task is to detect events as they come, count each person's false alarms."""
    blocks, is_partial = trial.folds.timeline.blocks, trial.score_name == "partial_pr_auc"
    has_background = blocks is not None and (blocks < 0).any()
    if not (has_background or is_partial) or alarm_obstacle(trial):
        return None
    LOG.info("Counting false alarms")
    table = count_alarms(
        trial, entry, recall := trial.scorer.min_recall if is_partial else MIN_RECALL
    )
    held_out["false_alarms"] = table.reset_index()
    page.facts.append(alarms_fact(table))
    page.sections.append(alarms_section(table, recall))
    return table


def by_subject(trial: Trial, entry: Entry) -> pd.DataFrame | None:
    """Each subject's mean scores, or NaN if they have none. None if there are no subjects."""
    if (subjects := trial.folds.subjects) is None:
        return None
    scores = pd.DataFrame(columns=["selected", "all", "random"], dtype=float)
    if trial.folds.by_subject()[0].tests:
        scores = mean_scores(beside_baselines(trial.by_subject(), entry), "subject")
    return scores.reindex(pd.Index(sorted(set(subjects)), name="subject"))


def mean_scores(results: pd.DataFrame, by: str) -> pd.DataFrame:
    means = results.pivot_table("score", by, "selector")[["selected", "all", "random"]]
    return means.rename_axis(columns=None)


def usual_sizes(trial: Trial, entry: Entry, also: Sequence[int] = ()) -> list[int]:
    """Sizes for a curve, as far as the entry's constraints allow them."""
    if entry.is_wired:  # it passes over those that it cannot meet
        return sorted({*also, *(size for size in _SIZES[:-2] if size < trial.pool.sum())})
    data, include = trial.view.learned_from(), entry.cap.include
    problem = Problem.of(data, None, None, labels_for=None, montage=trial.cap, include=include)
    problem, _ = problem.under(getattr(entry.chooser, "constraints", None), _costs(entry))
    possible = feasible_sizes(problem.rules, min(max([*_SIZES, *also]), len(problem.candidates)))
    return sorted({*also, *set(_SIZES).intersection(possible)}) or possible[:1]


def priced(trial: Trial, entry: Entry) -> Montage:
    """The whole cap, with the entry's costs."""
    costs = resolve_costs(_costs(entry), trial.cap, trial.data.names)
    return (
        trial.cap
        if np.array_equal(costs, trial.cap.costs)
        else changed_montage(trial.cap, costs=costs)
    )


def about(trial: Trial, entry: Entry, kept: Sequence[str]) -> tuple[dict[str, Any], Montage]:
    """What a result says of a montage, and that montage with the entry's costs."""
    cap = priced(trial, entry)
    facts = {
        "selected_channels": list(kept),
        "electrodes": cap.electrodes(kept),
        "cost": cap.pick(kept).costs.sum(),
        "setup_minutes": setup_minutes(cap.pick(kept)) if cap.sensor == EEG else None,
        "channels": cap.names,
        "left_out": trial.study.left_out,
    }
    return facts, cap.pick(kept)


def split_by(trial: Trial) -> str | None:
    """What the splits really keep whole: a splitter of the user's may pay no heed to groups."""
    if trial.separate is not None:
        return "study"
    names = {"group": trial.study.grouped_by, "recording": "session", "trial": "trial"}
    return names.get(trial.folds.whole or "")


def protocol(trial: Trial) -> str:
    has_wearers = split_by(trial) == "subject" and not trial.is_unlabelled
    applies = has_wearers or trial.calibration != "none"
    return _splitting(trial) + _CALIBRATED[trial.calibration] * applies


def _splitting(trial: Trial) -> str:
    splits = counted(len(trial.folds.tests), "split")
    if trial.separate is not None:
        parts = f", with {splits}: one a subject" if len(trial.folds.tests) > 1 else ""
        return f"The test is on a separate study{parts}."
    unseen = {"trial": "whole trials or blocks", None: "samples"}.get(
        split_by(trial), f"{split_by(trial)}s"
    )
    sentence = f"Each of {splits} tests on {unseen} left out of training."
    if (
        split_by(trial) == "trial"
        and trial.timeline.starts is not None
        and isinstance(trial.cv, int | None)
    ):
        sentence += " Training windows keep a distance from test windows."
    if isinstance(trial.cv, PatientSplit) and trial.cv.balance:
        sentence += " Training classes are balanced, and test classes are not."
    return sentence


def caution(trial: Trial) -> str:
    if trial.no_score:
        return trial.no_score
    whole, grouped_by = split_by(trial), trial.study.grouped_by
    reach = {
        "study": "Scores speak for new people only if the separate study is of other people.",
        "group": "Scores speak for new people only if the data's own groups are people.",
        "subject": "",
    }.get(
        whole or "", "The data could not be split by subject, so scores may be lower on new people."
    )
    if (
        whole not in ("study", grouped_by)
        and np.array_equal(trial.groups, trial.study["groups"])
        and grouped_by
    ):
        reach = f"These splits put a {grouped_by} on both sides, which inflates the scores."
    few = _FEW_CASES if trial.folds.spread.n_cases < 4 else ""
    return " ".join(
        filter(None, [*trial.doubts, few, _SAME_MIX * (trial.calibration == "unlabelled"), reach])
    )


def settings(trial: Trial) -> dict[str, str]:
    found = {"data": describe(trial.study, trial.goal.task)}
    if trial.separate is not None:
        found["test data"] = describe(trial.separate, trial.goal.task)
    if trial.y is None:
        return found
    score = SCORES[trial.score_name].name
    if trial.score_name == "partial_pr_auc":
        score += f", from a recall of {trial.scorer.min_recall:g}"
    found |= {
        "features": describe_picks(trial.picks),
        "classifier" if trial.goal.task == CLASSIFICATION else "model": trial.goal.model,
    }
    return found if trial.no_score else found | {"score": score, "splits": protocol(trial)}


def describe(study: Study, task: str = CLASSIFICATION) -> str:
    parts = [counted(len(study.X), "sample"), counted(len(study.ch_names), "channel")]
    if study.groups is not None:
        parts.append(counted(len(np.unique(study.groups)), study.grouped_by or "group"))
    if study.y is None or task == RECONSTRUCTION:
        return ", ".join(parts)
    if task == REGRESSION:
        y = np.asarray(study.y, dtype=float)
        targets = f"{counted(y[0].size, 'target')} from {y.min():.3g} to {y.max():.3g}"
        return f"{', '.join(parts)}; {targets}"
    sizes = (
        f"{label} ({n:,})" for label, n in zip(*np.unique(study.y, return_counts=True), strict=True)
    )
    return f"{', '.join(parts)}; classes {listing(sizes)}"


def _costs(entry: Entry) -> Any:
    return getattr(entry.chooser, "costs", "auto")


def _estimate(row: pd.Series, name: str) -> dict[str, float]:
    return {name: row[name], "low": row[f"{name}_low"], "high": row[f"{name}_high"]}
