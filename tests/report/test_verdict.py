import math

import pytest

from skmontage.report.verdict import verdict


def said(score=(0.8, 0.7, 0.9), random=(0.1, 0.05, 0.15), cap=(-0.01, -0.04, 0.02), **others):
    figures = {
        "scoring": "roc_auc",
        "chance": 0.5,
        "selected": {"n_channels": 4, **dict(zip(["score", "low", "high"], score, strict=True))},
        "all": {"n_channels": 32},
        "versus_random": dict(zip(["difference", "low", "high"], random, strict=True)),
        "versus_all": dict(zip(["difference", "low", "high"], cap, strict=True)),
    }
    return verdict(figures | others)


@pytest.mark.parametrize(
    ("figures", "words"),
    [
        ({}, "The montage scores above chance."),
        ({"score": (0.7, 0.49, 0.9)}, "too small to tell the montage from chance"),
        ({"score": (0.5, 0.47, 0.53)}, "little or no better than chance"),
        ({"score": (0.8, math.nan, math.nan)}, "gives no interval"),
        ({"scoring": "accuracy", "chance": 0.75}, "from chance, which is 0.750"),
        ({}, "better than random electrodes, by 0.100"),
        ({"random": (-0.1, -0.2, -0.01)}, "worse than random electrodes, by 0.100"),
        ({"random": (-0.02, -0.2, 0.1)}, "0.020 below random electrodes, though that may be luck"),
        ({"random": (0.02, -0.01, 0.1)}, "does not clearly beat random electrodes"),
        ({}, "may lose nothing, and at most 0.040 in AUC"),
        ({"cap": (-0.05, -0.08, -0.02)}, "loses between 0.020 and 0.080 in AUC"),
        ({"cap": (0.05, 0.02, 0.08)}, "even scores higher"),
        ({"all": {"n_channels": 4}}, "The montage is the whole cap."),
    ],
)
def test_the_verdict_follows_the_intervals(figures, words):
    assert words in said(**figures)


def test_a_montage_that_may_be_at_chance_is_not_called_better():
    assert "better than random" not in said(score=(0.55, 0.45, 0.65))
