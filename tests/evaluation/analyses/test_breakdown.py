import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm
from sklearn.model_selection import GroupKFold

from skmontage import assess_montage
from skmontage.evaluation import break_even_minutes, setup_minutes


@pytest.mark.parametrize("by_sample", [False, True])
def test_a_subgroup_is_tested_alone_on_the_same_models(study, plain_auc, by_sample):
    sexes = dict(zip(range(6), "ffmfmm", strict=True))
    values = np.arange(240) % 4 // 2 if by_sample else np.array(list(sexes.values()))[study.groups]
    about = {"groups": study.groups, "channels": study.names, "cv": GroupKFold(3)}
    result = assess_montage(
        ["Pz"], study.X, study.y, subgroups=values if by_sample else sexes, **about
    )
    assert len(result.by_subgroup) == 2 and "subgroup: " in repr(result)
    for row in result.by_subgroup.itertuples():
        splits = GroupKFold(3).split(study.X, study.y, study.groups)
        theirs = [(values == row.subgroup) & (study.groups == person) for person in range(6)]
        parts = [(train, test[rows[test]]) for train, test in splits for rows in theirs]
        scores = [plain_auc(["Pz"], train, test) for train, test in parts if len(test)]
        assert row.score == pytest.approx(np.mean(scores))
        assert (row.n_samples, row.n_subjects) == (120, 6 if by_sample else 3)


@pytest.mark.parametrize("calibration", ["none", "subject"])
def test_a_subgroup_that_the_montage_fails_shows(study, calibration):
    study.X[:, 6] += 2 * (study.y * np.where(study.groups < 2, -0.5, 1))[:, None]
    people = pd.DataFrame({"age": list("ooyyyy"), "site": list("abcdea")}, index=list("012345"))
    about = {"groups": study.groups, "channels": study.names, "calibration": calibration}
    table = assess_montage(["Pz"], study.X, study.y, subgroups=people, **about).by_subgroup
    scores = table.set_index("subgroup")["score"]
    assert scores["o"] < 0.7 < 0.95 < scores["y"] and len(table) == 7


@pytest.mark.parametrize(("given", "message"), [({0: "a"}, "nothing for"), ([1, 2], "each of the")])
def test_subgroups_must_cover_everyone(study, given, message):
    with pytest.raises(ValueError, match=message):
        assess_montage(["ch0"], study.X, study.y, groups=study.groups, subgroups=given)


def test_at_the_break_even_both_montages_end_together_with_the_same_evidence():
    minutes = break_even_minutes(12, 32, 0.85, 0.88)
    on_the_larger = minutes + setup_minutes(12) - setup_minutes(32)
    assert minutes * norm.ppf(0.85) ** 2 == pytest.approx(on_the_larger * norm.ppf(0.88) ** 2)
    assert break_even_minutes(["Cz"], 32, 0.9, 0.9) == np.inf
    assert break_even_minutes(12, 32, 0.85, 1) == 12.5
    with pytest.raises(ValueError, match="smaller montage first"):
        break_even_minutes(32, 12, 0.8, 0.9)


def test_an_assessment_gives_it(study):
    result = assess_montage(["Pz"], study.X, study.y, groups=study.groups, channels=study.names)
    expected = break_even_minutes(1, 8, *result.summary["score"][["selected", "all"]])
    assert result.to_dict()["held_out"]["break_even_minutes"] == pytest.approx(expected)
