"""Tell a selector what the evaluation knows: the task, the splits, and the model that judges."""

from inspect import signature
from numbers import Integral
from typing import Any

from skmontage.channels.inputs.targets import REGRESSION
from skmontage.evaluation.candidates.base import Candidate
from skmontage.evaluation.candidates.kinds import ChannelSelection, ElectrodeSelection
from skmontage.evaluation.data.timeline import fewest_units
from skmontage.evaluation.decoders.decoder import Decoder
from skmontage.evaluation.splits.experiment import Experiment
from skmontage.evaluation.splits.patient_split import PatientSplit
from skmontage.evaluation.splits.splitting import inner_splitter
from skmontage.selectors.separability import SeparabilitySelector

_INNER_FOLDS = 5


def for_numbers(candidate: Candidate) -> Candidate:
    """The same, told that `y` is no classes even where a split has whole numbers alone."""
    is_ours = isinstance(candidate, ChannelSelection | ElectrodeSelection)
    if not is_ours or candidate.needs.task != "auto":
        return candidate
    settings: dict[str, Any] = dict.fromkeys(candidate.parameters("task"), REGRESSION)
    if candidate.parameters("selector") == {"selector": None}:  # a vote among default selectors
        settings = {"selector": SeparabilitySelector(task=REGRESSION)}
    for key, scoring in candidate.parameters("scoring").items():
        if scoring == "roc_auc":
            settings[key] = "r2"
    return candidate.set(**settings)


def searching_with(experiment: Experiment, candidate: Candidate, decoder: Decoder) -> Candidate:
    """A search with no classifier of its own chooses for the one that will judge it."""
    settings = candidate.chooser.get_params()
    prefix = min((key for key in settings if key.endswith("engine")), key=len)
    prefix = prefix.removesuffix("engine")
    search = settings.get(prefix.rstrip("_"), candidate.chooser)
    defaults = signature(type(search)).parameters
    model, flatten = decoder.model()
    offered = {
        "estimator": model,
        "scoring": experiment.data.task.scoring,
        "cv": _inner_cv(experiment),
        "flatten": flatten,
    }
    unset = [key for key in offered if repr(settings[prefix + key]) == repr(defaults[key].default)]
    return candidate.set(**{prefix + key: offered[key] for key in unset})


def splitting_in_blocks(experiment: Experiment, candidate: Candidate) -> Candidate:
    """The same, with a splitter that knows the study for each number of folds that it has."""
    splitters = {
        key: inner_splitter(experiment, cv)
        for key, cv in candidate.parameters("cv").items()
        if isinstance(cv, Integral | None)
    }
    return candidate.set(**splitters)


def _inner_cv(experiment: Experiment) -> Any:
    """Splits by patient serve a search too, if every fold has enough patients for them."""
    cv, groups, cohort = experiment.options.cv, experiment.groups, experiment.data.training
    if not isinstance(cv, PatientSplit) or groups is None or experiment.held_out is None:
        return _INNER_FOLDS
    strata = cohort.timeline.strata(cohort.y)
    has_enough = all(
        fewest_units(strata[rows], groups[rows]) > 1 for rows in experiment.folds.trains
    )
    return cv if has_enough else _INNER_FOLDS
