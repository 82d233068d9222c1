import numpy as np
import pytest
from sklearn.tree import DecisionTreeClassifier

from skmontage import SeparabilitySelector, Study, assess_montage
from skmontage.evaluation import PatientSplit, false_alarms

PLACE = np.arange(1440)
Y = PLACE % 120 < 6


def monitoring(X, **fields):
    """Four patients for an hour each, in windows of 20 s every 10 s."""
    timing = {"groups": PLACE // 360, "starts": 10.0 * (PLACE % 360), "duration": 20.0}
    fields = timing | {"trials": np.where(Y, PLACE // 120, -1)} | fields
    return Study(X=X, y=Y, channels=["T7", "T8"], kind="features", **fields)


def test_planted_artefacts_are_the_false_alarms():
    X = np.c_[Y, np.random.default_rng(0).normal(size=1440)]
    X[[50, 51, 52, 200], 0] = 1  # two in the first patient
    X[[366, 367], 0] = 1  # the second's only prolongs a true one
    X[1080:1086, 0] = 0  # and the last has an event that does not show
    table = false_alarms(["T7"], monitoring(X), estimator=DecisionTreeClassifier())
    assert table["false_alarms_per_day"].tolist() == [48, 0, 0, 0]
    np.testing.assert_allclose(table["false_alarm_minutes_per_day"], [16, 0, 0, 0])
    np.testing.assert_allclose(table[["detected", "recall"]].T, [[1, 1, 1, 2 / 3]] * 2)
    assert table["hours"].tolist() == [1] * 4 and table["events"].tolist() == [3] * 4

    starts = 10.0 * (PLACE % 360) + 500 * (PLACE % 360 > 50)  # a gap parts an alarm in two
    options = {
        "estimator": DecisionTreeClassifier(),
        "cv": PatientSplit(8, balance=False, random_state=0),
    }
    row = false_alarms(["T7"], monitoring(X, starts=starts), **options).loc[0]
    assert row[["hours", "events", "false_alarms_per_day"]].tolist() == [1, 3, 72]


def test_the_threshold_owes_nothing_to_the_patient_who_is_tested():
    X = np.random.default_rng(0).normal(size=(1440, 2)) + 5 * Y[:, None]
    X[:360] -= 4
    table = false_alarms(["T7"], monitoring(X))
    assert table.loc[0, "recall"] < 0.2 < 0.7 < table["recall"][1:].mean()
    personal = false_alarms(["T7"], monitoring(X), calibration="subject")
    assert personal["recall"].min() > 0.45


def test_an_assessment_of_monitoring_counts_them(tmp_path):
    X = np.random.default_rng(0).normal(size=(1440, 2)) + [1.5, 0] * Y[:, None]
    result = assess_montage(SeparabilitySelector(n_channels=1), monitoring(X))
    assert result.false_alarms.equals(false_alarms(["T7"], monitoring(X)))
    assert result.false_alarms["false_alarms_per_day"].min() > 100
    assert "False alarms a day" in repr(result)
    assert len(result.to_dict()["held_out"]["false_alarms"]) == 4


def test_windows_without_times_are_refused():
    with pytest.raises(ValueError, match="follow one another"):
        false_alarms(["T7"], monitoring(np.c_[Y, PLACE], starts=None))
