"""Score random layouts of every size, to choose a size."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from skmontage.checks import draw_seed
from skmontage.evaluation import recommend_size
from skmontage.evaluation.analyses.sweep import sweep_layouts
from skmontage.evaluation.options import Options
from skmontage.evaluation.preparation.picking import pick_features
from skmontage.results import SweepResult
from skmontage.study import Study
from skmontage.workflows import common
from skmontage.workflows.notes import LOG, Notes

_LUCK = "Each layout's score is held out, but the best of so many owes something to luck."


def sweep_sizes(
    selector: Any,
    study: Study,
    sizes: Sequence[int] | None,
    n_subsets: int,
    percent: float,
    options: Options,
) -> SweepResult:
    """`selector` is an exhaustive one, which gives the rules, the checkpoint and the scheduler."""
    notes = Notes()
    with notes.taking_warnings():
        experiment, methods = common.begin({"": selector}, study, None, options, notes)
        LOG.info(f"Scoring random layouts in each of {len(experiment.folds.tests)} splits")
        method = pick_features(experiment, methods)[""]
        notes.add(*common.feature_notes(experiment, method))
        if selector.checkpoint:  # the layouts that this command's checkpoints have always held
            experiment = replace(experiment, seed=draw_seed(experiment.seed))
        saving = selector.checkpoint, selector.scheduler
        sweep = sweep_layouts(experiment, method, sizes, n_subsets, *saving)
    is_good = sweep["percent_of_full"].round(9) >= percent
    summary = (
        sweep.assign(is_good=is_good)
        .groupby("n_channels", as_index=False)
        .agg(
            n_subsets=("percent_of_full", "size"),
            median=("percent_of_full", "median"),
            best=("percent_of_full", "max"),
            good_enough=("is_good", "mean"),
            score=("score", "median"),
        )
    )
    return SweepResult(
        experiment=experiment,
        features=common.judging_features(experiment, method),
        sweep=sweep,
        summary=summary,
        percent=percent,
        recommended_size=recommend_size(sweep, percent=percent),
        notes=tuple(notes),
        cautions=(*common.cautions_of(experiment), _LUCK),
    )
