import numpy as np
import pytest

from skmontage import Montage


@pytest.fixture
def signals():
    rng, y = np.random.default_rng(0), np.arange(160) % 2
    X = rng.normal(size=(160, 5, 16)) + 4 * rng.normal(size=(160, 1, 16))
    X[y == 1] += np.array([-0.4, 0, 0, 0.4, 0])[:, None]
    names = ["Fz", "C3", "Cz", "Pz", "Oz"]
    np.savez("a.npz", X=X, y=y, groups=np.arange(160) // 40, ch_names=names, sfreq=100)


def test_electrodes_are_counted_with_the_reference(result, signals):
    select = "select a.npz --n-random 2 --n-splits 2"
    found = result(f"{select} --n-electrodes 2 --out kept.csv --report a.html", blend=True)
    assert {*found["selected_channels"], found["reference"]} == {"Fz", "Pz"}
    assert found["electrodes"] == Montage.read("kept.csv").names == ["Fz", "Pz"]
    assert Montage.read("kept.csv").regions["reference"] == [found["reference"]]
    assert found["held_out"]["selected"]["score"] > 0.9
    assert found["blend"]["score"] > 0.7
    found = result(f"{select} --n-electrodes 3 --wiring bipolar --max-length 0.09")
    assert set(found["electrodes"]) == {"Fz", "Cz", "Pz"}
    assert result(f"{select} --n-electrodes 2 --wiring recorded")["reference"] is None


@pytest.mark.parametrize(
    "line",
    [
        "select a.npz --n-channels 2",
        "select a.npz --alpha 0.3 0.6",
        "compare a.npz --methods separability --sizes 2",
        "search a.npz --n-channels 2 --held-out",
    ],
)
@pytest.mark.parametrize(
    ("calibration", "words"), [("subject", "own other"), ("unlabelled", "standardised")]
)
def test_every_command_calibrates(result, signals, line, calibration, words):
    found = result(f"{line} --calibration {calibration} --n-random 2")
    assert words in found["settings"]["splits"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--n-electrodes 3 --n-channels 2", "Leave out --n-channels"),
        ("--wiring average", "is for --n-electrodes"),
        ("--n-electrodes 3 --wiring Cz --exclude Cz", "--wiring Cz is excluded"),
        ("--n-electrodes 3 --wiring recorded --max-length 1", "cannot go with --wiring recorded"),
    ],
)
def test_mistakes_name_their_flags(run, signals, options, message):
    assert message in run(f"select a.npz {options}").err


@pytest.mark.parametrize("options", ["", "--features log-power"])
def test_a_recording_that_is_average_referenced_is_pointed_out(run, record, options):
    def average(signals, times):
        signals[:8] -= signals[:8].mean(axis=0)

    record("a_raw.fif", average, (np.arange(0, 60, 5), 5, ["x", "y"] * 6))
    done = run(f"select a_raw.fif --n-channels 2 {options}")
    assert " ".join(done.out.split()).count("still in the kept ones") == 1
    assert "average" not in done.err


def test_compare_names_the_person_whom_a_method_fails(result, run):
    y, people = np.arange(240) % 2, np.arange(240) // 60
    X = np.random.default_rng(0).normal(size=(240, 4))
    X[:, 1] += 3 * y * (people != 2)
    np.savez("a.npz", X=X, y=y, groups=people)
    line = "compare a.npz --methods separability --sizes 1 --calibration subject"
    row = result(line)["summary"][0]
    alone = result("select a.npz --n-channels 1 --calibration subject")["held_out"]
    assert row["worst_subject"] == alone["worst_subject"]["subject"] == 2
    assert row["worst_score"] == pytest.approx(alone["worst_subject"]["score"])
    assert row["worst_score"] < 0.7 < 0.9 < row["median_score"] <= row["best_score"]
    assert "Worst person" in run(line).out


def test_references_of_the_channels_own_are_counted_as_electrodes(run, result, record):
    record("a_raw.fif", annotations=(np.arange(0, 60, 5), 5, ["x", "y"] * 6))
    line = "select a_raw.fif --features log-power --n-random 1 --reference c3=O2 C4=O1+O2"
    found = result(f"{line} --n-channels 2 --include C3 C4")
    assert (found["electrodes"], found["setup_minutes"]) == (["C3", "C4", "O2", "O1"], 12.5)
    printed = run(f"{line} --n-channels 2 --include C3 Cz").out
    assert "Channels to keep: C3 against O2, Cz\n" in printed
    assert "3 electrodes and the reference" in printed


def test_an_average_of_the_whole_cap_is_read_with_a_caution(result, record):
    record("a_raw.fif", annotations=(np.arange(0, 60, 5), 5, ["x", "y"] * 6))
    found = result("select a_raw.fif --features log-power --n-random 1 --reference average")
    assert "still in the kept ones" in found["caution"]
