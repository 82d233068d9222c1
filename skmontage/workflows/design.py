"""Seal some people, score montages on the others, and then test one on the sealed."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any
from warnings import catch_warnings

from skmontage.channels.names import counted
from skmontage.criteria import Reconstruction
from skmontage.electrodes.selector import ElectrodeSelector
from skmontage.evaluation.analyses.second_opinion import BLEND
from skmontage.evaluation.choosing import Method, choose_from_all
from skmontage.evaluation.data.task import RECONSTRUCTION
from skmontage.evaluation.decoders.decoder import Device, Features
from skmontage.evaluation.designing.sealing import draw_sealed, people_of, seal_people
from skmontage.evaluation.designing.workbench import Workbench
from skmontage.evaluation.handover import fitted_pipeline
from skmontage.evaluation.lineup import SELECTED
from skmontage.evaluation.options import Options
from skmontage.evaluation.preparation.picking import pick_features
from skmontage.messages import OptionError
from skmontage.results import SelectResult
from skmontage.selectors.base import set_known
from skmontage.selectors.separability import SeparabilitySelector
from skmontage.selectors.subset import SubsetSelector
from skmontage.study import Study
from skmontage.workflows import common
from skmontage.workflows.notes import LOG, Notes
from skmontage.workflows.select import assess, begin_selecting, with_blend


@dataclass(frozen=True, eq=False)
class Groundwork:
    """What stays fixed while a montage is designed. Only a test reads the `sealed` study.

    `sealed_people` are those taken out of the study for it: none, if a separate study was given.
    `options` are as the user gave them, but for `test`. `selector` makes the automatic choice.
    """

    working: Study
    sealed: Study | None
    sealed_people: list[str]
    options: Options
    selector: Any
    bench: Workbench
    notes: tuple[str, ...]
    cautions: tuple[str, ...]

    @property
    def features(self) -> Features:
        return self.bench.method.decoder(self.bench.experiment, None).features

    @property
    def settled_options(self) -> Options:
        """Those with which an assessment gives the workbench's scores."""
        if self.features.given is None:
            return self.options
        return replace(self.options, features=self.features.given)

    @property
    def testing_options(self) -> Options:
        """The same, to train on all the working people and test on the sealed."""
        return replace(self.settled_options, test=self.sealed, cv=None)


def lay_groundwork(
    study: Study,
    options: Options,
    seal: Sequence[Any] | None,
    limits: dict[str, Any],
    picked: str | None = None,
) -> Groundwork:
    """`limits` are the selector's `include`, `exclude`, `costs` and `constraints`.

    `picked` is the feature set of an earlier start, which stays unless the options name one.
    """
    Notes().add_study(study)  # for the terminal alone: they speak of the sealed people too
    working, sealed, people = _part(study, options, seal)
    options = replace(options, test=None, verbose=False)
    selector: Any = SeparabilitySelector()
    if study.y is None or options.scoring == RECONSTRUCTION:
        selector = SubsetSelector(Reconstruction())

    notes = Notes()
    with notes.taking_warnings():
        # What is excluded is still scored, since the designer may allow it again.
        searching = {SELECTED: set_known(selector, constraints=limits["constraints"])}
        described = replace(options, features=picked) if options.features is None else options
        experiment, methods = common.begin(searching, working, None, described, notes)
        if experiment.no_score:
            raise OptionError(f"The designer needs scores to show. {experiment.no_score}")
        LOG.info("Preparing the scores")
        # One pick serves all the folds, or each click would have to pick again.
        method = pick_features(replace(experiment, held_out=None), methods, from_all=True)[SELECTED]
        features = method.decoder(experiment, None).features
        method = replace(method, chosen_from=method.source(experiment, None), judged_on=features)
        bench = Workbench(experiment, method)
    cautions = tuple(common.cautions_of(experiment))
    remarks = [note for note in notes if note not in cautions]
    selector = set_known(selector, **limits)
    return Groundwork(working, sealed, people, options, selector, bench, tuple(remarks), cautions)


def fixed_montage(channels: Sequence[str], reference: str | None) -> Any:
    """What an assessment takes as its selector, to score just these electrodes."""
    if reference is None:
        return list(channels)
    electrodes = [*channels, reference]
    return ElectrodeSelector(n_electrodes=len(electrodes), reference=reference, include=electrodes)


def assess_on(
    groundwork: Groundwork, selector: Any, options: Options
) -> tuple[SelectResult, Method]:
    """An assessment of the working people, or with `test` among the options of the sealed."""
    notes = Notes()
    with catch_warnings(action="ignore"), notes.taking_warnings():  # the result has them
        experiment, method = begin_selecting(selector, groundwork.working, None, options, notes)
        result = assess(experiment, method, notes)
    if groundwork.sealed_people and options.test is not None:
        # The user gave no separate study. Whether the groups are people has been asked already.
        cautions = dict.fromkeys([*groundwork.cautions, *result.cautions])
        cautions.pop(common.OTHER_PEOPLE, None)
        result = replace(result, cautions=tuple(cautions))
    return result, method


def with_own_blend(groundwork: Groundwork, result: SelectResult) -> SelectResult:
    """The blend describes signals in its own ways, unless the user has named the features."""
    options = replace(result.experiment.options, features=groundwork.options.features)
    return with_blend(replace(result, experiment=replace(result.experiment, options=options)))


def fit_decoder(groundwork: Groundwork, selector: Any, is_blend: bool) -> Any:
    """That of the working people, which is the very one that a test scores."""
    if groundwork.bench.experiment.data.task.is_unlabelled:
        raise ValueError("There is no decoder without labels.")
    options = groundwork.settled_options
    if is_blend:
        options = replace(groundwork.options, estimator=BLEND)
    with catch_warnings(action="ignore"):  # they were given at the start
        experiment, method = begin_selecting(selector, groundwork.working, None, options, Notes())
    device = Device(method.decoder(experiment, None), choose_from_all(experiment, method))
    return fitted_pipeline(experiment, device)


def _part(
    study: Study, options: Options, seal: Sequence[Any] | None
) -> tuple[Study, Study | None, list[str]]:
    """The working study, the sealed one, and who was taken out for it."""
    if options.test is not None and seal is not None and len(seal):
        raise OptionError("`test` is the study to test on, so nobody need be sealed. Omit `seal`.")
    if seal is None and options.test is None:
        seal = draw_sealed(study, options.random_state)
    if seal is None or not len(seal):
        return study, options.test, []
    working, sealed = seal_people(study, seal)
    working.notes = []
    people = people_of(sealed)
    LOG.info(f"Sealing {counted(len(people), study.grouped_by or 'group')}")
    return working, sealed, people
