import numpy as np
import pytest

from skmontage.io import Cutting, load_study
from skmontage.io.channels.picking import Picking


@pytest.mark.parametrize(
    ("eeg", "others"),
    [
        (
            "AF3,AF4",
            "COUNTER,INTERPOLATED,RAW_CQ,GYROX,MARKER,SYNC,CQ_AF3,CQ_AF4,CQ_CMS,TIME_STAMP_s",
        ),
        (
            "C3-M2,C4-M1",
            "E1-M2,E2-M2,Chin1-Chin2,ABD,CHEST,AIRFLOW,SaO2,Leg1,Position,Belt,Ox Status",
        ),
        ("EEG Fpz-Cz,EEG Pz-Oz", "Resp oro-nasal,Temp rectal,Event marker,EOG horizontal"),
        ("EEG 1,EEG 2", "Accelerometer X,Gyroscope X,Battery Level,Counter,Validation Indicator"),
        ("ch1,ch2", "Sample Index,AccX,age,Sex,timestamp,packageNum,Resp,Thor"),
        ("Cz", "AccelZ,HeadBandOn,HSI_TP9,Impedance Cz"),
        ("E1,E2,E3,E4,Cz,Pz", "STI 014"),
        ("1,2,3,4,M1,M2", "VEO"),
        ("LHIPP1,LHIPP2,LHIPP3,C3,C4", "EKG"),
        ("ch1,ch2", "ax,az,gz,trial_no,heart_rate,lead_off,rssi,state,Q0"),
        ("EEG1,EEG2", "EEG1_Off,Lefteye,ribcage,Erg1,Plet,DX1-DX2"),
        ("LAT1,LAT2,MOT1,ELA,C3,C4", "LAT,MOT.Q0"),
        ("left,right", "time"),
    ],
)
def test_only_eeg_is_a_candidate(eeg, others):
    (kept,), _ = Picking().align([("a", dict.fromkeys(f"{others},{eeg}".split(",")))])
    assert kept == eeg.split(",")


def test_a_column_that_counts_is_no_channel_under_any_name(tmp_path, make):
    rng = np.random.default_rng(0)
    columns = {"nr": np.arange(300) % 256, "left": rng.normal(size=300)}
    study = load_study(make.table(tmp_path / "t.csv", **columns, label=rng.integers(2, size=300)))
    assert (study.channels, study.left_out) == (["left"], {"nr": "counter or clock"})


def test_a_flat_channel_is_left_out_and_costs_no_windows(tmp_path, make):
    signals = make.noise(5, 60)
    signals[4], signals[0, :5000] = 7, 0
    events = [(50, 4, "a"), (54, 4, "b")]
    study = load_study(make.fif(tmp_path / "a.fif", events, [*make.SITES, "Cz"], signals))
    assert (study.left_out, len(study.y)) == ({"Cz": "flat throughout a.fif"}, 4)


def test_a_flat_channel_among_epochs(tmp_path, make):
    X = make.noise().reshape(8, 4, 100) * np.array([[1], [0], [1], [1]])
    np.savez(tmp_path / "a.npz", X=X, y=[0, 1] * 4, ch_names=make.SITES, sfreq=100)
    assert list(load_study(tmp_path / "a.npz").left_out) == ["C3"]
    assert load_study(tmp_path / "a.npz", keep=["C3"]).channels == make.SITES


def test_labels_and_codes_in_a_table_are_no_channels(tmp_path, make):
    rng = np.random.default_rng(0)
    columns = dict(zip(["left", "right", "top"], rng.normal(size=(3, 60)), strict=True))
    columns |= {"VideoID": rng.permutation(60), "stimulus": rng.integers(9, size=60)}
    study = load_study(make.table(tmp_path / "t.csv", **columns, label=[0, 1] * 30))
    assert study.channels == ["left", "right", "top"]
    assert "C3__alpha" in study.notes[0]


def test_sensor_settles_what_a_table_holds(tmp_path, make):
    columns = dict(zip(["a", "b", "time_left", "d"], make.noise(), strict=True))
    path = make.table(tmp_path / "t.csv", **columns, label=np.repeat(["x", "y"], 400))
    study = load_study(path, sample_rate=1000, sensor="emg", cutting=Cutting(window=0.1))
    assert (study.channels, study.montage.sensor) == (["a", "b", "d"], "emg")
