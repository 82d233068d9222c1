"""Pickles and checkpoints know three classes by the modules that they were released in."""

import sys

from skmontage.evaluation.data.timeline import Timeline
from skmontage.evaluation.splits.block_split import BlockSplit
from skmontage.evaluation.splits.patient_split import PatientSplit

_RELEASED_IN = {Timeline: "timeline", BlockSplit: "block_split", PatientSplit: "splitters"}


def keep_released_modules() -> None:
    for moved, name in _RELEASED_IN.items():
        module = sys.modules[moved.__module__]
        moved.__module__ = f"{__package__}.{name}"
        sys.modules[moved.__module__] = module
        setattr(sys.modules[__package__], name, module)
