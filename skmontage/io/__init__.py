"""Read labelled studies from the files that people have, and save results."""

from skmontage.io.load import load_study, load_unlabelled
from skmontage.io.save.results import load_result, save_result
from skmontage.io.save.writing import save_montage
from skmontage.preprocessing.cutting import Cutting
from skmontage.study import Study

__all__ = [
    "Cutting",
    "Study",
    "load_result",
    "load_study",
    "load_unlabelled",
    "save_montage",
    "save_result",
]
