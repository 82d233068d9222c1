"""From what a user passed to an experiment, and to the methods to try on it."""

from collections.abc import Mapping
from dataclasses import replace
from enum import Enum, auto
from typing import Any

from skmontage.channels.inputs.targets import REGRESSION
from skmontage.evaluation.candidates.base import Candidate
from skmontage.evaluation.candidates.kinds import as_candidate
from skmontage.evaluation.cautions import rows, signals
from skmontage.evaluation.choosing import Method
from skmontage.evaluation.data.dataset import USEFULNESS, Dataset
from skmontage.evaluation.data.reading import read
from skmontage.evaluation.data.task import labelled_task
from skmontage.evaluation.decoders.decoder import Decoder
from skmontage.evaluation.models.blend import BLEND
from skmontage.evaluation.options import Options
from skmontage.evaluation.preparation.assignment import (
    assign_features,
    warn_of_features,
    with_blend_informed,
)
from skmontage.evaluation.preparation.picking import pick_features
from skmontage.evaluation.preparation.searches import (
    for_numbers,
    searching_with,
    splitting_in_blocks,
)
from skmontage.evaluation.splits.experiment import Experiment
from skmontage.evaluation.splits.splitting import split
from skmontage.messages import Caution, Flaw, quoted, warn

_LINEAR_SEARCH = "The search ranks channels by the default model, and the blend judges its choice."


class Defaults(Enum):
    """What an entry point does about the options that it is not given."""

    GUIDED = auto()  # settles them all for the user, and says so in notes
    PLAIN = auto()  # picks features for a Study of signals, and leaves the rest be
    AS_GIVEN = auto()  # leaves the features be too


def prepare(
    selectors: Mapping[str, Any],
    X: Any,
    y: Any,
    options: Options,
    defaults: Defaults = Defaults.PLAIN,
    scored: bool = True,
) -> tuple[Experiment, dict[str, Method]]:
    """Read and split. The methods still lack their picks, which `pick_features` adds."""
    guided = defaults is Defaults.GUIDED
    candidates = {name: as_candidate(selector) for name, selector in selectors.items()}
    data = with_blend_informed(read(list(candidates.values()), X, y, options, guided))
    experiment = split(data, options, guided, scored)

    rewires = [candidate.needs.rewires for candidate in candidates.values()]
    picks = guided or (defaults is Defaults.PLAIN and (data.is_study or any(rewires)))
    methods = {
        name: _method(experiment, candidate, picks, guided)
        for name, candidate in candidates.items()
    }
    searches = any(candidate.needs.classifier for candidate in candidates.values())
    if searches and data.task.model_name == BLEND:
        experiment = replace(experiment, notes=(*experiment.notes, _LINEAR_SEARCH))
    if not data.task.is_unlabelled:
        warn_of_features(experiment, methods.values())
    doubts = [*_flaws_in(data), *map(quoted, experiment.doubts), *_doubts_of(data, all(rewires))]
    experiment = replace(experiment, doubts=tuple(map(Caution, doubts)))
    for doubt in experiment.doubts:
        warn(doubt, stacklevel=3)
    return experiment, methods


def prepare_one(
    selector: Any, X: Any, y: Any, options: Options, defaults: Defaults = Defaults.PLAIN
) -> tuple[Experiment, Method]:
    """The same for one selector, with its picks for each fold."""
    experiment, methods = prepare({"": selector}, X, y, options, defaults)
    return experiment, pick_features(experiment, methods)[""]


def _flaws_in(data: Dataset) -> list[str]:
    cohorts = filter(None, [data.training, data.separate])
    notes = (note for cohort in cohorts for note in cohort.study.notes)
    return list(dict.fromkeys(quoted(note) for note in notes if isinstance(note, Flaw)))


def _doubts_of(data: Dataset, rewires: bool) -> list[str]:
    """What may flatter a score on these data, whatever the splits."""
    if data.kind == USEFULNESS:
        return []
    return [
        *rows.shared_with_test(data),
        *rows.uneven_losses(data),
        *signals.dropped_electrodes(data, rewires),
        *signals.later_samples(data),
        *signals.blinks(data),
    ]


def _method(experiment: Experiment, candidate: Candidate, picks: bool, guided: bool) -> Method:
    data, options, needs = experiment.data, experiment.options, candidate.needs
    # Its own default stays where it was not asked to change, or has saved scores under that.
    is_told = options.estimator is not None and not needs.checkpoint
    takes_classifier = needs.classifier and (guided or is_told)
    if needs.classifier and not takes_classifier:
        warn(
            f"{type(candidate.chooser).__name__} chooses by its own default model here, and not by "
            "the one that judges it, as in an assessment. Give it an `estimator` to settle that.",
            stacklevel=5,
        )
    if data.task.kind == REGRESSION:
        candidate = for_numbers(candidate)
    judge, flatten = data.task.estimator, options.flatten
    is_blend = data.task.model_name == BLEND
    if is_blend:  # a search with it would take hours, so the linear model chooses
        judge, flatten = labelled_task(data.task.kind, data.y, data.weights).estimator, True
    method = assign_features(experiment, candidate, picks, takes_classifier and not is_blend)
    if takes_classifier:
        decoder = Decoder(method.chosen_from or method.usual, judge, flatten)
        candidate = searching_with(experiment, candidate, decoder)
    return replace(method, candidate=splitting_in_blocks(experiment, candidate))
