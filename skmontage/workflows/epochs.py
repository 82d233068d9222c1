"""Find the best unbroken run of epochs in one recording."""

from typing import Any

from skmontage.channels.named_array import Sensors, named
from skmontage.results import EpochsResult
from skmontage.study import Study
from skmontage.workflows.notes import Notes


def find_run(selector: Any, study: Study, file_name: str, tries_lengths: bool) -> EpochsResult:
    """Fit a `ContiguousEpochSelector` to the study that was read from a file."""
    notes = Notes()
    with notes.taking_warnings():
        notes.add_study(study)
        labels: Any = [(name, None) for name in study.channels] if study.X.ndim == 3 else None
        selector.fit(named(study.X, labels, Sensors()), epoch_numbers=study.epoch_numbers)
    return EpochsResult(
        file_name=file_name,
        study=study,
        selector=selector,
        other_lengths=selector.sensitivity() if tries_lengths else None,
        notes=tuple(notes),
    )
