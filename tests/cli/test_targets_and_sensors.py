from pathlib import Path

import edfio
import mne
import numpy as np
import pandas as pd
import pytest

from skmontage.io import load_study

ONE = "--n-channels 1"


@pytest.fixture
def forces(table):
    table = table.drop(columns="label").assign(force=2 * table["Cz"] + table["Pz"] / 9)
    table.assign(grade=(9 * table["Fp1"]).round()).to_csv("forces.csv", index=False)
    return table


def test_a_column_of_numbers_is_predicted(result, run, forces):
    for options in ("--label-column force", "--targets force"):
        found = result(f"select forces.csv {ONE} {options}")
        assert (found["selected_channels"], found["held_out"]["scoring"]) == (["Cz"], "r2")
    line = "select forces.csv --targets force grade --n-channels 2 --report a.html"
    found = result(line, blend=True)
    assert found["selected_channels"] == ["Fp1", "Cz"]
    assert found["held_out"]["selected"]["score"] > 0.98
    assert found["blend"]["score"] > 0.9
    for options in ("--targets grade", "--label-column grade --scoring r2"):
        assert result(f"select forces.csv {ONE} {options}")["selected_channels"] == ["Fp1"]
    assert "--scoring r2" in run(f"select forces.csv {ONE} --label-column grade").err
    assert "numbers" in run("inspect forces.csv --targets force grade").out
    assert "'farce'" in run("select forces.csv --targets farce").err


@pytest.mark.parametrize(
    "line", ["compare --sizes 1", f"search {ONE} --held-out", "sweep --sizes 1 2"]
)
def test_every_command_takes_numbers(result, line):
    X = np.random.default_rng(0).normal(size=(90, 4))
    np.savez("a.npz", X=X, y=X[:, [2]] * [1, -3])
    assert result(f"{line} --report a.html --quiet a.npz")["scoring"] == "r2"


def muscles(types="emg", names=None):
    """A minute in which the third muscle follows a force."""
    rng = np.random.default_rng(0)
    force = np.repeat(np.random.default_rng(1).uniform(1, 4, 30), 2000)
    signals = 1e-3 * rng.normal(size=(4, 60_000))
    signals[2] *= force
    names = names or ["flexor", "extensor", "biceps", "triceps"]
    info = mne.create_info([*names, "Force"], 1000, [*np.broadcast_to(types, 4), "misc"])
    return mne.io.RawArray(np.vstack([signals, force]), info, verbose="error"), force[::2000]


@pytest.mark.parametrize("name", ["arm_raw.fif", "arm.edf", "arm.csv"])
def test_a_force_is_predicted_from_the_muscles_beside_it(result, name):
    raw, force = muscles(names=None if name.endswith("fif") else [f"EMG{k}" for k in range(4)])
    if name.endswith("csv"):
        table = pd.DataFrame(raw.get_data().T * ([1e6] * 4 + [1]), columns=raw.ch_names).assign(
            time=raw.times
        )
        table.to_csv(name, index=False, float_format="%.5g")
    elif name.endswith("fif"):
        raw.save(name, verbose="error")
    else:
        stored = zip(
            raw.get_data(units={"emg": "uV"}), raw.ch_names, ["uV"] * 4 + ["N"], strict=True
        )
        signals = [
            edfio.EdfSignal(signal, 1000, label=label, physical_dimension=unit)
            for signal, label, unit in stored
        ]
        edfio.Edf(signals).write(name)
    study = load_study(name, targets="Force")
    np.testing.assert_allclose(study.y, force, rtol=1e-3)
    assert study.montage.sensor == "emg" and study.X[:, 0].std() > 8e-4  # not filtered as EEG
    found = result(f"select {name} --targets Force {ONE}")
    assert found["selected_channels"] == [raw.ch_names[2]]
    assert (
        found["held_out"]["selected"]["score"] > 0.9 and "Hjorth" in found["settings"]["features"]
    )


def test_the_metadata_of_epochs_has_targets():
    raw, force = muscles()
    epochs = mne.make_fixed_length_epochs(raw, 2, preload=True, verbose="error")
    epochs.metadata = pd.DataFrame({"effort": np.r_[np.nan, np.arange(29)]})
    epochs.save("a-epo.fif", verbose="error")
    study = load_study("a-epo.fif", targets=["effort", "Force"])
    np.testing.assert_allclose(study.y, np.c_[np.arange(29), force[1:]], rtol=1e-6)
    assert "Force" not in study.channels


def test_the_kind_of_sensor_can_be_named():
    muscles(["eeg", "ecg", "emg", "emg"], ["Cz", "II", "biceps", "triceps"])[0].save("a_raw.fif")
    assert load_study("a_raw.fif", targets=[]).channels == ["Cz"]
    assert load_study("a_raw.fif", targets=[], sensor="ecg").channels == ["II"]
    with pytest.raises(ValueError, match="No MEG channel"):
        load_study("a_raw.fif", targets=[], sensor="meg")


@pytest.mark.parametrize(
    ("names", "types", "rate", "unit", "kept"),
    [
        (
            [f"S{k}_D1 {c}" for k in (1, 2, 3) for c in ("hbo", "hbr")],
            ["hbo", "hbr"] * 3,
            5,
            1e-8,
            "S2_D1",
        ),
        (
            [f"MEG 01{k}{c}" for k in (1, 2) for c in "321"],
            ["grad", "grad", "mag"] * 2,
            100,
            1e-13,
            "MEG 012x",
        ),
        (["T7", "T8", "C3", "C4", "G1", "G2"], "ecog", 100, 1e-5, "C4"),
    ],
)
def test_files_of_other_sensors(result, names, types, rate, unit, kept):
    signals = np.random.default_rng(0).normal(size=(6, 600 * rate))
    times = np.arange(600 * rate) / rate
    signals[3] += 3 * (times % 40 < 16) * (1 if rate == 5 else np.sin(60 * times))
    raw = mne.io.RawArray(unit * signals, mne.create_info(names, rate, types), verbose="error")
    raw.set_annotations(mne.Annotations(np.arange(0, 600, 20), 8, ["tap", "rest"] * 15))
    raw.save("a_raw.fif", verbose="error")
    found = result(f"select a_raw.fif {ONE} --n-splits 2", blend=True)
    assert (found["selected_channels"], found["cost"], found["setup_minutes"]) == ([kept], 1, None)
    assert min(found["held_out"]["selected"]["score"], found["blend"]["score"]) > 0.95
    assert (
        len(load_study("a_raw.fif", drop=[kept]).channels) == 6 - {"S": 2, "M": 3, "C": 1}[kept[0]]
    )


def test_a_recording_without_labels_is_rebuilt(result, record):
    def mix(signals, times):
        signals[:8] += 3 * signals[[2] * 4 + [5] * 4]

    record("a_raw.fif", mix)
    found = result("select a_raw.fif --method reconstruction --n-channels 2 --out a.csv")
    assert found["selected_channels"] == ["C3", "Pz"]
    shares = [row["share"] for row in found["held_out"]["by_channel"] if row["n_splits"]]
    np.testing.assert_allclose(shares, [0.9] * 6, atol=0.02)
    compared = result("compare a_raw.fif --scoring reconstruction --sizes 2")
    assert list(compared["montages"]) == ["reconstruction", "pfa"]


def test_the_sweep_recommends_the_planted_size(result, run, table):
    found = result(
        "sweep features.csv --sizes 1 2 3 --percent 97 --exclude Fp1 Fp2 --table a.csv "
        "--report a.html"
    )
    assert found["recommended_size"] == 2
    layouts = pd.read_csv("a.csv")
    assert layouts["n_channels"].value_counts().to_dict() == {1: 6, 2: 15, 3: 20, 6: 1}
    assert "from 1 to 100" in run("sweep features.csv --percent 101").err


def test_subjects_have_several_attributes(result, table):
    pd.DataFrame({"subject": list("abcd"), "sex": list("ffmm"), "side": list("lrlr")}).to_csv(
        "people.csv", index=False
    )
    options = (
        "--cv patient --n-splits 4 --test-size 0.5 --stratify people.csv --subgroups people.csv"
    )
    rows = result(f"select features.csv --n-channels 2 {options}")["held_out"]["by_subgroup"]
    assert [row["subgroup"] for row in rows] == list("fmlr")
    assert all(row["score"] > 0.8 for row in rows)


def test_real_emg_gets_a_report_with_its_grid(result, data_dir):
    found = result(f"select {data_dir / 'epochs' / 'emg.npz'} --n-channels 4 --report a.html")
    assert found["held_out"]["selected"]["score"] > found["held_out"]["random"]["score"]
    page = Path("a.html").read_text("utf-8")
    assert "laid flat" in page and "nose" not in page and "Set-up" not in page
