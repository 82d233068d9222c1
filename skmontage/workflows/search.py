"""Rank all the layouts of one size, by scoring every one or by racing them."""

from typing import Any

import numpy as np

from skmontage.channels.names import counted
from skmontage.electrodes.wiring import Wiring
from skmontage.evaluation.choosing import Choices, at_full_speed, choose, sample_for
from skmontage.evaluation.decoders.decoder import Device
from skmontage.evaluation.options import Options
from skmontage.evaluation.summaries.headline import headline_cautions
from skmontage.messages import Message
from skmontage.results import SearchResult
from skmontage.selectors.refitting import refit
from skmontage.study import Study
from skmontage.workflows import common
from skmontage.workflows.held_out import hold_out
from skmontage.workflows.notes import LOG, Notes
from skmontage.workflows.select import begin_selecting

_NOT_HELD_OUT = (
    "The ranking scores chose the winner, so they are not held-out scores and flatter it."
)


def rank_layouts(
    selector: Any, study: Study, n_top: int, nested: bool, options: Options
) -> SearchResult:
    """Fit an exhaustive search. Its winner is scored on any test study, or if `nested`."""
    notes = Notes()
    with notes.taking_warnings():
        experiment, method = begin_selecting(selector, study, None, options, notes)
        is_separate = options.test is not None
        source = method.source(experiment, None)
        candidate, sample = sample_for(experiment, method.candidate, source, None)
        if not experiment.no_score and not is_separate:  # or else it keeps its inner folds
            candidate = candidate.set(cv=experiment.folds.splits)
        LOG.info(f"Ranking layouts of {counted(selector.n_channels, 'channel')}")
        search = refit(at_full_speed(experiment, candidate).chooser, *sample)
        if search.n_resumed_:
            notes.add(f"Read {counted(search.n_resumed_, 'score')} from {selector.checkpoint}.")
        wiring = Wiring.of(np.flatnonzero(search.channel_mask_))

        held_out = None
        cautions = [_NOT_HELD_OUT, *common.cautions_of(experiment)]
        if is_separate:
            winner: Choices = ((Device(method.decoder(experiment, 0), wiring),),)
            held_out = hold_out(experiment, method, winner)
        elif nested and not experiment.no_score:
            LOG.info(f"Choosing again in each of {len(experiment.folds.tests)} splits, and testing")
            held_out = hold_out(experiment, method, choose(experiment, method))
        elif not experiment.no_score:
            cautions.append(Message("For an honest score, add `held_out`."))
        if held_out is not None:
            cautions += headline_cautions(held_out.figures)
    return SearchResult(
        experiment=experiment,
        features=common.judging_features(experiment, method),
        search=search,
        n_top=n_top,
        design=common.design_of(experiment, method, wiring),
        held_out=held_out,
        notes=tuple(notes),
        cautions=tuple(cautions),
    )
