"""Choose a montage, and score it on people it has not seen."""

import pickle
import warnings
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd
from sklearn.base import clone

from skmontage.channels.names import counted
from skmontage.evaluation import summarize_robustness
from skmontage.evaluation.analyses.alpha_path import nearest_setting, solve_path
from skmontage.evaluation.analyses.breakdown import by_subgroup, read_subgroups
from skmontage.evaluation.analyses.compare import choose_all
from skmontage.evaluation.analyses.known_montages import score_known_montages
from skmontage.evaluation.analyses.permutation import permutation_test
from skmontage.evaluation.analyses.robustness import check_faults_apply, score_faults
from skmontage.evaluation.analyses.second_opinion import score_blend
from skmontage.evaluation.candidates.kinds import NamedChannels
from skmontage.evaluation.choosing import Method, choose, choose_from_all
from skmontage.evaluation.decoders.decoder import Device
from skmontage.evaluation.fitting import check_width
from skmontage.evaluation.handover import fitted_pipeline
from skmontage.evaluation.lineup import SELECTED, line_up, score_lineup
from skmontage.evaluation.models.blend import BLEND
from skmontage.evaluation.models.named import CLASSIFIERS
from skmontage.evaluation.options import Options
from skmontage.evaluation.preparation.picking import pick_features
from skmontage.evaluation.splits.experiment import Experiment
from skmontage.evaluation.summaries.headline import headline_cautions
from skmontage.io.save.writing import write_atomic
from skmontage.messages import Message, quoted
from skmontage.report.sections.montage import MOST_PAIRS
from skmontage.results import HeldOut, SelectResult
from skmontage.selectors.mip import MIPChannelSelector
from skmontage.study import Study
from skmontage.workflows import common
from skmontage.workflows.held_out import hold_out
from skmontage.workflows.methods import method_name
from skmontage.workflows.notes import LOG, Notes

_OTHER_ALPHAS = (0.2, 0.4, 0.6, 0.8, 0.95)
_NAMED = "If these same data suggested the channels, the score flatters them."
_OPTIMISTIC = "The setting was recommended by these same scores, so its own is a little optimistic."


def begin_selecting(
    selector: Any, X: Any, y: Any, options: Options, notes: Notes
) -> tuple[Experiment, Method]:
    """Read and split, and pick the features of each fold and of the whole study."""
    if isinstance(X, Study) and X.kind == "usefulness" and type(selector) is MIPChannelSelector:
        selector = clone(selector).set_params(usefulness="precomputed")
    experiment, methods = common.begin({SELECTED: selector}, X, y, options, notes)
    method = pick_features(experiment, methods, from_all=True)[SELECTED]
    notes.add(*common.feature_notes(experiment, method))
    return experiment, method


def along_path(
    experiment: Experiment, method: Method, alphas: Any, lams: Any, notes: Notes
) -> tuple[Method, pd.DataFrame]:
    """The integer program at the setting that its scores recommend, and the path behind that."""
    LOG.info("Solving along the alpha path")
    path = solve_path(experiment, method, alphas, lams)
    place = path["recommended"].idxmax()
    if not path["recommended"].any():
        usual = _setting(MIPChannelSelector())
        place = nearest_setting(path, usual)
        notes.add(
            "Without scores no setting can be recommended. The montage shown is that nearest "
            f"to the default: alpha {usual['alpha']}, lambda {usual['lam']}."
        )
    setting = {name: float(path.loc[place, name]) for name in ("alpha", "lam")}
    return replace(method, candidate=method.candidate.set(**setting)), path


def assess(
    experiment: Experiment,
    method: Method,
    notes: Notes,
    path: pd.DataFrame | None = None,
    n_permutations: int = 0,
    subgroups: Any = None,
) -> SelectResult:
    """The montage comes from all the data, and its score from choosing again in each fold."""
    selector, is_separate = method.candidate.chooser, experiment.data.separate is not None
    if subgroups is not None:
        subgroups = read_subgroups(subgroups, experiment.data.tested.study)
    if not experiment.no_score:
        check_width(experiment, method.judged_on or method.usual)
    LOG.info(f"Choosing channels by {method_name(selector)}")
    wiring = None if is_separate else choose_from_all(experiment, method)

    held_out = None
    cautions = common.cautions_of(experiment)
    is_named = isinstance(method.candidate, NamedChannels)
    if not experiment.no_score:
        LOG.info(f"Choosing again in each of {len(experiment.folds.tests)} splits, and testing")
        choices = choose(experiment, method)
        held_out = hold_out(experiment, method, choices)
        held_out = _with_further_tests(experiment, method, held_out, n_permutations, subgroups)
        notes.add(*common.reduction_notes(experiment, held_out.comparison.lineup))
        cautions += headline_cautions(held_out.figures)
        if is_separate:  # the very one that was tested
            wiring = choices[0][0].wiring
        elif is_named:
            cautions.append(_NAMED)
        if path is not None and path["recommended"].any():
            cautions.append(_OPTIMISTIC)
    wiring = wiring or choose_from_all(experiment, method)
    return SelectResult(
        experiment=experiment,
        features=common.judging_features(experiment, method),
        method_name=method_name(selector),
        setting=_setting(selector),
        design=common.design_of(experiment, method, wiring),
        device=Device(method.decoder(experiment, None), wiring),
        is_chosen_once=is_named or is_separate,
        held_out=held_out,
        alpha_path=path,
        notes=tuple(notes),
        cautions=tuple(cautions),
    )


def with_blend(result: SelectResult) -> SelectResult:
    """The result with what the blend scores, if one of the other named decoders has judged it."""
    experiment, task = result.experiment, result.experiment.data.task
    is_named = task.model_name in CLASSIFIERS and task.model_name != BLEND
    if result.held_out is None or not is_named:
        return result
    LOG.info("Trying the blend on the same channels")
    try:
        with warnings.catch_warnings(action="ignore"):  # the first decoder has given them
            return replace(result, blend=score_blend(experiment, result.held_out.comparison))
    except ValueError as error:
        notes = Notes(result.notes)
        notes.add(Message(f"The blend has no score. {quoted(error)}"))
        return replace(result, notes=tuple(notes))


def decoder_of(result: SelectResult) -> Any:
    """The montage and its decoder, fitted to the whole study. None without labels."""
    if result.experiment.data.y is None:
        return None
    return fitted_pipeline(result.experiment, result.device)


def save_decoder(path: str | Path, decoder: Any) -> None:
    write_atomic(path, decoder_bytes(decoder))


def decoder_bytes(decoder: Any) -> bytes:
    """As a plain pickle, whose first step holds the version of the format."""
    if decoder is None:
        raise ValueError("There is no decoder to save, since no labels were used.")
    return pickle.dumps(decoder)


def with_report_tables(
    result: SelectResult, method: Method, has_curve: bool = True
) -> SelectResult:
    """The result with what only a report has: a curve, known montages and robustness."""
    notes = Notes(result.notes)
    parts: dict[str, Callable[[SelectResult, Method], SelectResult]] = {
        "curve": _with_curve,
        "known montages": _with_known_montages,
        "faults": _with_robustness,
    }
    if not has_curve:
        del parts["curve"]
    with notes.taking_warnings():
        for name, add in parts.items():
            try:
                result = add(result, method)
            except ValueError as error:
                notes.add(Message(f"The report has no {name}. {quoted(error)}"))
    return replace(result, notes=tuple(notes))


def _setting(selector: Any) -> dict[str, float]:
    """The integer program's alpha and lambda, where they decide its montage."""
    if isinstance(selector, MIPChannelSelector) and selector.n_channels is None and selector.alpha:
        return {"alpha": selector.alpha, "lam": selector.lam}
    return {}


def _with_further_tests(
    experiment: Experiment, method: Method, held_out: HeldOut, n_permutations: int, subgroups: Any
) -> HeldOut:
    figures = dict(held_out.figures)
    if n_permutations:
        LOG.info(f"Doing all that again under {counted(n_permutations, 'permutation')}")
        observed = figures[SELECTED]["score"]
        figures["permutation"] = permutation_test(experiment, method, observed, n_permutations)
    if subgroups is not None:
        figures["by_subgroup"] = by_subgroup(experiment, held_out.comparison, subgroups)
    return replace(held_out, figures=figures)


def _with_curve(result: SelectResult, method: Method) -> SelectResult:
    """Other settings or other sizes, on the very features of the assessment."""
    experiment = result.experiment
    if result.alpha_path is not None:
        return result
    if result.setting and method.candidate.chooser.coverage == "total":
        LOG.info("Solving along the alpha path")
        path = solve_path(experiment, method, [result.setting["alpha"], *_OTHER_ALPHAS], None)
        return replace(result, other_alphas=path.assign(recommended=False))
    if result.held_out is None:
        return result
    LOG.info("Trying other sizes")
    methods = {result.method_name: method}
    sizes = common.usual_sizes(experiment, method, [len(result.design.wiring)])
    lineup = line_up(experiment, methods, choose_all(experiment, methods, sizes), sizes)
    curve = score_lineup(experiment, lineup, result.held_out.comparison.decisions)
    return replace(result, other_sizes=curve)


def _with_known_montages(result: SelectResult, method: Method) -> SelectResult:
    if result.held_out is None:
        return result
    known = score_known_montages(result.experiment, result.held_out.comparison)
    return result if known.empty else replace(result, known_montages=known)


def _with_robustness(result: SelectResult, method: Method) -> SelectResult:
    experiment = result.experiment
    if result.held_out is None or experiment.data.task.is_unlabelled:
        return result
    LOG.info("Testing faults")
    check_faults_apply(experiment, method)
    choices = result.held_out.comparison.choices[SELECTED]
    faults = score_faults(experiment, method, choices, MOST_PAIRS).drop(columns="subject")
    return replace(result, robustness=summarize_robustness(faults))
