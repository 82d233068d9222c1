"""What the blend scores on montages that another decoder has judged."""

from dataclasses import replace
from typing import Any

import pandas as pd

from skmontage.evaluation.analyses.compare import Comparison
from skmontage.evaluation.data.task import labelled_task
from skmontage.evaluation.decoders.decoder import Decoder, Device, Features
from skmontage.evaluation.fitting import fit
from skmontage.evaluation.lineup import SELECTED, Entry, Lineup, score_lineup
from skmontage.evaluation.models.blend import BLEND
from skmontage.evaluation.preparation.assignment import with_blend_informed
from skmontage.evaluation.splits.experiment import Experiment
from skmontage.evaluation.summaries.comparison import summarize_comparison
from skmontage.evaluation.summaries.headline import estimate
from skmontage.execution.workers import blas_threads
from skmontage.features.sets import AUTO, set_of


def score_blend(experiment: Experiment, comparison: Comparison) -> dict[str, Any]:
    """Its score on each split's montage, and its paired difference from the first decoder's."""
    data, method = experiment.data, comparison.lineup.methods[SELECTED]
    task = labelled_task(data.task.kind, data.y, data.weights, BLEND, data.task.scoring)
    data = with_blend_informed(replace(data, task=task))
    is_open = set_of(experiment.options.features) == AUTO or (
        experiment.options.features is None and method.candidate.features is None
    )
    signals = Features.of(None, data.study)

    def blended(device: Device) -> Device:
        takes_epochs = is_open and data.task.estimator.takes_epochs
        features = signals if takes_epochs else device.decoder.features
        return Device(Decoder(features, data.task.estimator, flatten=True), device.wiring)

    first = comparison.lineup.only(SELECTED)
    entries = {
        split: [Entry(BLEND, blended(entry.device)) for entry in chosen]
        for split, chosen in first.entries.items()
    }
    second, blending = Lineup({BLEND: method}, entries), replace(experiment, data=data)
    with blas_threads(1):  # the fits are small, and more threads only slow them
        decisions = fit(blending, second.devices(blending))
    tables = [
        score_lineup(experiment, first, comparison.decisions),
        score_lineup(blending, second, decisions),
    ]
    summary = summarize_comparison(pd.concat(tables, ignore_index=True), baseline=SELECTED)
    row = summary.set_index("selector").loc[BLEND]
    return {**estimate(row, "score"), "versus_selected": estimate(row, "difference")}
