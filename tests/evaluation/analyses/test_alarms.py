import mne
import numpy as np
import pytest
from sklearn.model_selection import KFold
from sklearn.tree import DecisionTreeClassifier

from skmontage import SeparabilitySelector, Study, assess_montage
from skmontage.evaluation import PatientSplit, false_alarms
from skmontage.io import Cutting, load_study
from skmontage.study import take_rows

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


@pytest.fixture(scope="module")
def spoilt(tmp_path_factory):
    """Each has five seizures of three windows, and pops spoil the windows that are listed."""
    folder, onsets = tmp_path_factory.mktemp("patients"), 20 + 40 * np.arange(5)
    lost = [[], [22], [20, 22, 24, 60], [*onsets, *onsets + 2, *onsets + 4], [100, 102, 104, 110]]
    for patient, starts in enumerate(lost):
        signals = 1e-5 * np.random.default_rng(patient).normal(size=(2, 220, 50))
        signals[0, (onsets[:, None] + np.arange(6)).ravel()] *= 8
        signals[1, starts, 25] = 1
        raw = mne.io.RawArray(signals.reshape(2, -1), mne.create_info(["T7", "T8"], 50, "eeg"))
        raw.set_annotations(mne.Annotations(onsets, 6, "seizure"))
        raw.save(folder / f"sub-{patient}_raw.fif")
    cutting = Cutting(window=2, background="other", band=None)
    return load_study(folder, labels=["seizure"], cutting=cutting)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_seizure_that_lost_all_its_windows_is_missed_and_one_with_a_hole_counts_once(spoilt):
    options = {"features": "log-power", "estimator": DecisionTreeClassifier(random_state=0)}
    table = false_alarms(["T7"], spoilt, **options)
    assert table["events"].tolist() == [5] * 5
    assert table["rejected"].tolist() == [0, 0, 1, 5, 1]
    np.testing.assert_allclose(table["detected"], [1, 1, 0.8, 0, 0.8])
    np.testing.assert_allclose(table["recall"], np.array([15, 14, 11, 0, 12]) / 15)
    assert not table["false_alarms_per_day"].any()

    result = assess_montage(["T7"], spoilt, **options)
    assert "72% of events found, 28% lost to rejection" in repr(result)
    assert result.to_dict()["rejected"] == [
        {"class": "other", "epochs": 475, "rejected": 1},
        {"class": "seizure", "epochs": 75, "rejected": 23},
    ]


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_lost_seizure_counts_once_where_splits_divide_its_recording(spoilt):
    one = take_rows(spoilt, spoilt.groups == spoilt.groups[-1])
    table = false_alarms(["T7"], one, features="log-power", cv=KFold(2))
    assert table[["events", "rejected"]].to_numpy().tolist() == [[5, 1]]


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_events_of_a_file_that_kept_nothing_are_missed():
    def night(seed, scale):
        signals = scale * np.random.default_rng(seed).normal(size=(2, 60 * 50))
        raw = mne.io.RawArray(signals, mne.create_info(["T7", "T8"], 50, "eeg"), verbose="error")
        return raw.set_annotations(mne.Annotations([10, 40], 6, "seizure"))

    nights = {"ann": [night(0, 1e-5), night(1, 1e-2)], "bo": night(2, 1e-5)}
    study = load_study(nights, cutting=Cutting(background="other", band=None))
    table = false_alarms(["T7"], study, features="log-power")
    assert table[["events", "rejected"]].to_numpy().tolist() == [[4, 2], [2, 0]]
