"""Compare methods and sizes, beside random channels and all of them."""

from collections.abc import Mapping, Sequence
from typing import Any

from skmontage.channels.names import counted
from skmontage.evaluation import summarize_comparison
from skmontage.evaluation.analyses.compare import checked_sizes, choose_all, compare
from skmontage.evaluation.choosing import choose_from_all
from skmontage.evaluation.options import Options
from skmontage.evaluation.preparation.picking import pick_features
from skmontage.results import CompareResult
from skmontage.study import Study
from skmontage.workflows import common
from skmontage.workflows.notes import LOG, Notes

_SIZES = (2, 4, 8)
_OPTIMISTIC = "Each score is held out, but the highest of several is a little optimistic."


def compare_methods(
    selectors: Mapping[str, Any], study: Study, sizes: Sequence[int] | None, options: Options
) -> CompareResult:
    notes = Notes()
    with notes.taking_warnings():
        experiment, methods = common.begin(selectors, study, None, options, notes)
        first = next(iter(methods))
        if not sizes:
            possible = common.usual_sizes(experiment, methods[first])
            sizes = [size for size in _SIZES if size in possible] or possible[:1]
        sizes = checked_sizes(experiment, methods, sizes)
        LOG.info(f"Running {', '.join(selectors)} in each of {len(experiment.folds.tests)} splits")
        methods = pick_features(experiment, methods, sizes, from_all=True)
        comparison = compare(experiment, methods, choose_all(experiment, methods, sizes), sizes)
        scores = comparison.scores(experiment).drop(columns="subject")
        summary = summarize_comparison(scores)
        has_people = options.calibration != "none" and experiment.data.tested.subjects is not None
        if has_people and experiment.folds.by_subject()[0].tests:
            people = summarize_comparison(comparison.scores(experiment.by_subject()))
            added = list(people.columns.difference(summary.columns))
            summary = summary.merge(people[["selector", "n_channels", *added]])

        best = summary.loc[summary.loc[summary["selector"].isin(list(methods)), "score"].idxmax()]
        # A search that ran out of time has a size that was not asked for.
        size = min(sizes, key=lambda asked: abs(asked - best["n_channels"]))
        notes.add(*common.feature_notes(experiment, methods[first], size))
        LOG.info(f"Choosing {counted(size, 'channel')} from all the data, by each method")
        designs = {
            name: common.design_of(experiment, method, choose_from_all(experiment, method, size))
            for name, method in methods.items()
        }
    return CompareResult(
        experiment=experiment,
        features=common.judging_features(experiment, methods[first], size),
        scores=scores,
        summary=summary,
        best=best,
        designs=designs,
        notes=tuple(notes),
        cautions=(*common.cautions_of(experiment), _OPTIMISTIC),
    )
