"""Settle which features a candidate chooses from and is judged on, whatever others there are."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import Any

from sklearn.base import OneToOneFeatureMixin, clone
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from skmontage.channels.sensors import kind_by_names
from skmontage.criteria.tailoring import needs_epochs, steps_of
from skmontage.evaluation.candidates.base import Candidate
from skmontage.evaluation.choosing import Method
from skmontage.evaluation.data.dataset import FEATURES, SIGNALS, Dataset
from skmontage.evaluation.decoders.decoder import Features
from skmontage.evaluation.decoders.features import keeps_channels_apart
from skmontage.evaluation.models.blend import BLEND, Blend
from skmontage.evaluation.splits.experiment import Experiment
from skmontage.evaluation.splits.splitting import inner_splitter
from skmontage.features.bands import unusual_range
from skmontage.features.base import SHORTEST_EPOCH, times_last
from skmontage.features.sets import AUTO, SETS_BY_SENSOR, set_of, usual_set
from skmontage.messages import OptionError, warn


def assign_features(
    experiment: Experiment, candidate: Candidate, picks_by_default: bool, takes_classifier: bool
) -> Method:
    """A Pipeline is judged on what its own steps make, unless features are given or those mix.

    If it `takes_classifier`, a search chooses on the very features that will judge it.
    """
    data, options, needs = experiment.data, experiment.options, candidate.needs
    features = partial(Features.of, study=data.study, splitter=partial(inner_splitter, experiment))
    is_auto = set_of(options.features) == AUTO
    if is_auto and data.task.is_unlabelled:
        raise OptionError("`features='auto'` picks by the labels. Name a set, or leave it out.")
    if (is_auto or needs.rewires) and data.kind != SIGNALS:
        option = "`features='auto'`" if is_auto else "`n_electrodes`"
        raise OptionError(f"{option} is for signals, but these data are features already.")
    if needs.rewires and not data.has_one_reference:
        raise OptionError(
            "`n_electrodes` needs one common reference, but these channels were each given their "
            "own. Read the study without those, or choose among the channels with `n_channels`."
        )

    is_open = options.features is None and options.flatten and not data.task.is_unlabelled
    has_features = is_open and candidate.features is not None
    judged_on: Features | None
    described_by: Features | None
    if has_features and keeps_channels_apart(experiment, features(candidate.features)):
        usual = judged_on = described_by = features(candidate.features)
    elif is_auto or (is_open and picks_by_default and data.kind == SIGNALS):
        usual = features(usual_features(data)[0])
        # Other features would not suit these, or their saved scores.
        is_fixed = not is_auto and (needs.amplitudes or needs.checkpoint)
        judged_on = described_by = usual if is_fixed else None
        if needs_epochs(data.task.estimator):
            judged_on = features(None)
    else:
        usual = judged_on = _asked_for(experiment, features)
        described_by = usual.to_choose_from(data.study)

    chosen_from = judged_on if takes_classifier else described_by
    if candidate.steps is not None:
        chosen_from = features(candidate.steps)
    elif candidate.features is not None:
        chosen_from = features(candidate.features).to_choose_from(data.study)
    elif needs.signals:
        chosen_from = features(None)
    if needs.amplitudes and (is_auto or (chosen_from or usual).name not in (None, "bins", "raw")):
        raise OptionError("The energy ratio compares amplitudes. Give it `features='bins'` or raw.")
    return Method(candidate, usual, chosen_from, judged_on)


def usual_features(data: Dataset) -> tuple[str, str]:
    """The set that suits some signals, and a sentence that says why."""
    study, channels = data.study, data.channels
    sensor = channels.sensors.kind or kind_by_names(channels.names)
    if not study.sfreq and sensor not in SETS_BY_SENSOR:
        return "bins", (
            "The features are time bins, since no sampling rate is known. Give a Study or Epochs "
            "for others."
        )
    is_event_locked = study.sfreq and not study.windowed
    seconds = times_last(channels.values).shape[-1] / study["sfreq"] if is_event_locked else None
    return usual_set(seconds, sensor, unusual_range(study.band, study.sfreq))


def with_blend_informed(data: Dataset) -> Dataset:
    """If the blend is to judge signals, it is told their rate, their band and what to expect."""
    study, blend = data.study, data.task.estimator
    is_named = data.task.model_name == BLEND
    if not is_named or data.kind != SIGNALS or not study.sfreq or data.channels.values.ndim < 3:
        return data
    blend = clone(blend).set_params(
        sfreq=float(study.sfreq),
        span=unusual_range(study.band, study.sfreq),
        expects_evoked=usual_features(data)[0] == "bins",
    )
    return replace(data, task=replace(data.task, estimator=blend))


def warn_of_features(experiment: Experiment, methods: Iterable[Method]) -> None:
    """Say if montages are judged on different features, or by default on raw samples."""
    data, options = experiment.data, experiment.options
    judged_on = [method.judged_on or method.usual for method in methods]
    descriptions = sorted({features.description for features in judged_on})
    if len(descriptions) > 1 and data.channels.values.ndim >= 3:
        warn(
            f"Montages are judged on different features ({'; '.join(descriptions)}), and the "
            "baselines on one of them. To judge all alike, give `features=`.",
            stacklevel=4,
        )
    is_raw = _may_be_signals(data) and any(features.given is None for features in judged_on)
    if is_raw and options.flatten and _is_linear(data.task.estimator):
        warn(
            "The model gets the raw samples, in which a linear one sees no rhythms and much noise. "
            "Give `features='auto'`, as an assessment has by default, or `features='raw'` to "
            "keep the samples.",
            stacklevel=4,
        )


def _asked_for(experiment: Experiment, features: Any) -> Features:
    """The features of the options, which must describe each channel by itself."""
    given, study = experiment.options.features, experiment.data.study
    name = set_of(given)
    if name and study.kind != SIGNALS:
        if name != set_of(study.features):
            raise OptionError(
                "`features` is for signals, but these data are features already. (An .npz holds "
                "signals if it has sfreq.)"
            )
        given = None  # they were computed while the files were read
    if not keeps_channels_apart(experiment, features(given)):
        raise OptionError(
            "`features` must describe every channel by itself. If it mixes them, the dropped ones "
            "would still help the kept ones. Put such steps in `estimator`."
        )
    return features(given)


def _may_be_signals(data: Dataset) -> bool:
    """An array does not say what it holds, but few sets of features are as long as an epoch."""
    values = data.channels.values
    is_bare = data.kind == FEATURES and not data.is_study and values.ndim >= 3
    return data.kind == SIGNALS or (is_bare and values.shape[-1] >= SHORTEST_EPOCH)


def _is_linear(estimator: Any) -> bool:
    *before, last = steps_of(estimator)
    if isinstance(last, Blend):
        return not last.takes_epochs
    is_linear = type(last).__module__.startswith("sklearn.linear_model")
    is_linear = is_linear or type(last).__name__.startswith("LinearSV")
    is_linear = is_linear or isinstance(last, LinearDiscriminantAnalysis)
    return is_linear and all(isinstance(step, OneToOneFeatureMixin) for step in before)
