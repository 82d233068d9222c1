import re

import edfio
import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skmontage.io import Cutting, load_study, load_unlabelled
from skmontage.io.events.triggers import find_codes
from skmontage.preprocessing import make_windows

SEIZURES = {"labels": {"seizure": 1}, "cutting": Cutting(background=0)}


def pulses(codes, width=5, idle=0):
    """One a second, from 1 s."""
    line = np.full(100 * (len(codes) + 2), float(idle))
    for place, code in enumerate(codes, start=1):
        line[100 * place :][:width] = code
    return line


def test_random_trigger_shapes_give_their_codes():
    for seed in range(200):
        check_random_trigger_line(seed)


def check_random_trigger_line(seed):
    rng = np.random.default_rng(seed)
    shape = rng.choice(["pulse", "held", "raised"])
    idle = 255 if shape == "raised" else 0
    codes = rng.integers(1, 16, 30)
    codes = codes[np.r_[True, np.diff(codes) != 0]] if shape == "held" else codes
    starts = np.cumsum(rng.integers(40, 300, len(codes)))
    line = np.full(starts[-1] + 200, idle)
    width = None if shape == "held" else rng.integers(1, 15)
    for start, code in zip(starts, codes, strict=True):
        before = line[start - 1]
        line[start:][:width] = code
        if width not in (1, 2) and rng.random() < 0.5:  # some bits switch a sample late
            late = rng.integers(256)
            line[start] = (before & late) | (code & ~late)
    found = find_codes(line, 100)
    assert_array_equal(found["code"], codes)
    assert_allclose(found["start"], starts, atol=1)


@pytest.mark.parametrize(
    ("line", "codes"),
    [
        ([0] * 9 + [1, 1, 129, 129, 1, 1] + [0] * 9, [1, 129]),
        ([0] * 9 + [3, 3, 3, 1] + [0] * 9, [3]),
        ([0] * 9 + [3, 3, 2, 2] + [0] * 9, [3, 2]),
        ([0] * 9 + [1, 2] + [0] * 9, [1, 2]),
        ([7, 7] + [0] * 9 + [1, 0], [1]),
        ([1] * 300 + [2] * 300 + [1] * 300, [1, 2, 1]),
        ([5] * 9, []),
        ([0] * 5 + [255] * 99 + [1, 1] + [255] * 99 + [2, 2] + [255] * 99, [1, 2]),
    ],
)
def test_trigger_shapes(line, codes):
    assert find_codes(np.array(line), 100)["code"].tolist() == codes


def test_held_codes_are_events_unless_a_window_is_given(tmp_path, make, counts):
    path = make.fif(tmp_path / "a.fif", lines={"STI": np.repeat([0, 2, 1, 2], 600)})
    assert counts(study := load_study(path)) == {1: 1, 2: 2}
    assert "held for about 6 s" in study.notes[0]
    assert counts(load_study(path, cutting=Cutting(window=2))) == {1: 3, 2: 6}


@pytest.mark.parametrize(
    ("lines", "labels"),
    [
        ({"A": [1, 0, 1], "B": [0, 2, 0]}, [1, 2, 1]),
        ({"A": [5, 0, 5], "B": [0, 5, 5]}, ["A", "B", "A+B"]),
        ({"A": [1, 2, 0], "B": [0, 0, 1]}, ["A/1", "A/2", "B"]),
        ({"STI 001": [5, 0, 5], "STI 002": [0, 5, 5], "STI 014": [1, 2, 3]}, [1, 2, 3]),
        ({"A": [1, 2, 1], "B": [1, 2, 1]}, [1, 2, 1]),
    ],
)
def test_several_trigger_lines(tmp_path, make, lines, labels):
    path = make.fif(
        tmp_path / "a.fif", lines={name: pulses(codes) for name, codes in lines.items()}
    )
    assert load_study(path).y.tolist() == labels


@pytest.mark.parametrize(("name", "unit"), [("MARKER", "uV"), ("Trigger", ""), ("Status", "uV")])
def test_triggers_in_an_edf(tmp_path, make, name, unit):
    signals = [*make.noise(4, 9), pulses(codes := [1, 2, 3, 4, 5, 6, 7])]
    path = make.edf(tmp_path / "a.edf", (), [*make.SITES, name], signals, unit=unit)
    assert load_study(path).y.tolist() == codes


def test_a_trigger_that_is_a_noisy_voltage(tmp_path, make):
    noise = make.noise(1, 5)[0] / 30
    lines = {"A": pulses([5, 0, 5]) + noise, "B": pulses([0, 5, 0]) + noise}
    assert load_study(make.fif(tmp_path / "a.fif", lines=lines)).y.tolist() == ["A", "B", "A"]


def test_comments_beside_triggers(tmp_path, make, counts):
    comments = [(0, 0, "Recording starts"), (3.5, 0, "coughs")]
    path = make.fif(tmp_path / "a.fif", comments, lines={"STI": pulses([1, 2] * 5)})
    assert counts(load_study(path, labels=["1", "2"])) == {1: 5, 2: 5}
    assert counts(study := load_study(path)) == {1: 5, 2: 5}
    assert "Taken for comments" in study.notes[0]
    make.fif(path, make.REST_TASK, lines={"STI": pulses([1, 2] * 5)})
    assert counts(study := load_study(path)) == {"rest": 2, "task": 2}
    assert "triggers (1, 2) were not used" in study.notes[0]


@pytest.mark.parametrize("tags", [["aud", "vis"], ["left", "right/vis"], ["aud/left", "right"]])
def test_tags_choose_the_epochs_that_mne_does(tmp_path, make, counts, tags):
    kinds = ["aud/left", "aud/right", "vis/left", "vis/right", "aud/left", "audio/x"]
    raw = make.raw([(place + 1, 0, kind) for place, kind in enumerate(kinds)])
    epochs = mne.Epochs(raw, tmin=0, tmax=0.5, baseline=None, verbose="error")
    epochs.save(tmp_path / "a-epo.fif", verbose="error")
    raw.save(tmp_path / "a_raw.fif", verbose="error")
    for path in tmp_path.iterdir():
        assert counts(load_study(path, labels=tags)) == {tag: len(epochs[tag]) for tag in tags}
        with pytest.raises(ValueError, match="'aud/left' is both"):
            load_study(path, labels=["aud", "left"])


@pytest.mark.parametrize(
    "names",
    [("badminton", "tennis"), ("bad", "good"), ("edge", "centre"), ("Bad_word", "Good_word")],
)
def test_no_class_vanishes_for_its_name(tmp_path, make, counts, names):
    events = [(0, 4, names[0]), (4, 4, names[1]), (7, 0.1, "BAD_blink")]
    path = make.fif(tmp_path / "a.fif", events)
    assert counts(load_study(path)) == {names[0]: 2, names[1]: 1}
    assert counts(load_study(path, labels=names)) == {names[0]: 2, names[1]: 1}


def test_labels_that_are_whole_names_mean_only_those(tmp_path, make):
    events = [(1, 0, "left"), (2, 0, "right"), (3, 0, "left/right")]
    assert len(load_study(make.fif(tmp_path / "a.fif", events), labels=["left", "right"]).y) == 2


def test_classes_that_overlap_in_time_are_noted(tmp_path, make):
    study = load_study(make.fif(tmp_path / "a.fif", [(0, 8, "x"), (3, 2, "y")]))
    assert any("some moments are in both" in note for note in study.notes)


def test_a_mark_is_a_class_if_it_is_named(tmp_path, make, counts):
    path = make.fif(tmp_path / "a.fif", [(0, 4, "BAD_chewing"), (4, 4, "clean")])
    assert counts(load_study(path, labels=["BAD_chewing", "clean"]))["BAD_chewing"] == 2


@pytest.mark.parametrize(
    "times",
    [{"start": [2, 4], "stop": [4, 8]}, {"Onset (ms)": [2000, 4000], "Duration (s)": [2, 4]}],
)
def test_a_table_of_events(tmp_path, make, times):
    for name in ("s1/a", "s2/a", "s2/b"):
        make.edf(tmp_path / f"eeg/{name}.edf", [(0, 8, "seizure")])
    table = make.table(tmp_path / "t.csv", file=["s1\\a.edf", "b"], **times, label="seizure")
    study = load_study(tmp_path / "eeg", events=table, **SEIZURES)
    assert study.y.tolist() == [0, 1, 0, 0, 0, 0, 0, 0, 0, 0, 1, 1]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("a.edf,1,2,x", "line 2.*may be s1/a.edf or s2/a.edf"),
        ("c.edf,1,2,x", "no recording c.edf"),
        ("s1/a.edf,2,1,x", "ends before it starts"),
        ("s1/a.edf,800,900,x", "s1/a.edf lasts 8 s"),
        ("s1/a.edf,12:00:01,2,x", "not a plain, finite number"),
    ],
)
def test_a_wrong_table_of_events(tmp_path, make, row, message):
    for name in ("s1/a", "s2/a"):
        make.edf(tmp_path / f"eeg/{name}.edf")
    (tmp_path / "t.csv").write_text(f"file,start,stop,label\n{row}")
    with pytest.raises(ValueError, match=f"t.csv.*{message}"):
        load_study(tmp_path / "eeg", events=tmp_path / "t.csv")


def test_a_summary_of_seizures(tmp_path, make):
    make.edf(tmp_path / "chb09_01.edf")
    make.edf(tmp_path / "chb09_02.edf")
    text = "File Name: chb09_01.edf\nNumber of Seizures in File: 0\n\nFile Name: chb09_02.edf\n"
    text += "Number of Seizures in File: 2\n"
    for number, start in [(1, 0), (2, 6)]:
        text += f"Seizure {number} Start Time:  {start} seconds\n"
        text += f"Seizure {number} End Time: {start + 2} seconds\n"
    (summary := tmp_path / "chb09-summary.txt").write_text(text)
    assert load_study(tmp_path, **SEIZURES).y.tolist() == [0, 0, 0, 0, 1, 0, 0, 1]
    summary.write_text(text.replace("File: 2", "File: 3"))
    with pytest.raises(ValueError, match=r"summary.txt: the seizures of chb09_02.edf"):
        load_study(tmp_path, **SEIZURES)


def test_the_real_summary(tmp_path, make, counts, data_dir):
    make.edf(tmp_path / "chb05_06.edf", seconds=600)
    study = load_study(tmp_path, events=data_dir / "formats/chb05-summary.txt", **SEIZURES)
    assert_array_equal(study.starts[study.y == 1], np.arange(416, 532, 2))


def test_hypnograms_go_with_their_own_nights(tmp_path, make):
    for night, stages in {"1": "W2?2", "2": "2WWW"}.items():
        make.edf(tmp_path / f"SC400{night}E0-PSG.edf", seconds=6)
        scored = [
            edfio.EdfAnnotation(2 * i, 2, f"Sleep stage {stage}") for i, stage in enumerate(stages)
        ]
        edfio.Edf([], annotations=scored).write(tmp_path / f"SC400{night}EC-Hypnogram.edf")
    assert "".join(label[-1] for label in load_study(tmp_path).y) == "W22WW"


def test_the_real_hypnogram(tmp_path, make, data_dir):
    path = make.edf(tmp_path / "night.edf", names=["EEG Fpz-Cz"], seconds=30_810)
    scoring = data_dir / "formats/SC4001EC-Hypnogram.edf"
    study = load_study(path, events=scoring, cutting=Cutting(window=30, band=None, reject=None))
    assert study.y[-7:].tolist() == [f"Sleep stage {stage}" for stage in "W111122"]


def test_a_pause_in_an_edf_moves_its_events_and_breaks_the_signal(tmp_path, make):
    signals = make.noise(4, 12) * np.repeat([1, 4, 1, 4], 300)
    signals[:, 500:] += 1500
    events = [(0, 3, "quiet"), (3, 3, "loud"), (6, 3, "quiet"), (9, 3, "loud")]
    path = make.edf(tmp_path / "a.edf", events, signals=signals)
    content = bytearray(path.read_bytes().replace(b"EDF+C", b"EDF+D"))
    size = (len(content) - 256 * 6) // 12
    for record in range(3, 12):  # it stops for 70 s after 5 s, during the first loud stretch
        stamps = slice(256 * 6 + record * size + 800, 256 * 6 + (record + 1) * size)
        text = bytes(content[stamps])
        if record >= 5:
            text = re.sub(rb"\+(\d+)", lambda stamp: b"+%d" % (int(stamp[1]) + 70), text)
        content[stamps] = text.replace(b"+3\x153", b"+3\x1573")[: len(content[stamps])]
    path.write_bytes(content)
    study = load_study(path, cutting=Cutting(window=1))
    assert_array_equal(study.starts, np.arange(12))
    assert_array_equal(study.X.std(axis=(1, 2)) > 2e-5, study.y == "loud")


@pytest.mark.parametrize(
    ("mark", "sfreq"), [("boundary", None), ("New Segment/", 64), ("EDGE boundary", 250)]
)
def test_the_two_sides_of_a_splice_are_filtered_apart(make, mark, sfreq):
    signals = make.noise(4, 20)
    signals[:, 900:] += 1500
    options = {"duration": 2, "overlap": 0, "sfreq": sfreq}
    # EEGLAB puts it half a sample early, and gives it the length of what was cut out.
    spliced = make_windows(make.raw([(8.995, 5, mark)], signals=signals), "x", **options)
    before = make_windows(make.raw(signals=signals[:, :900]), "x", **options)
    assert spliced.starts.tolist() == [0, 2, 4, 6, 10, 12, 14, 16, 18]
    assert_allclose(spliced.X[:4], before.X, atol=1e-9)
    assert np.abs(spliced.X).max() < 1e-4


def test_a_break_between_two_windows_ends_a_run_of_epochs(tmp_path, make):
    study = load_unlabelled(make.fif(tmp_path / "a.fif", [(4, 0, "boundary")]))
    assert study.epoch_numbers.tolist() == [0, 1, 3, 4]


def test_rejection_that_empties_a_class_says_so(tmp_path, make):
    signals = make.noise() / 2
    signals[3, 400:] += 20 * np.sin(2 * np.pi * 30 * np.arange(400) / 100)
    path = make.fif(tmp_path / "a.fif", make.REST_TASK, signals=signals)
    with pytest.raises(ValueError, match=r"a.fif: .*class task.*Oz.*reject=None.*flicker"):
        load_study(path)
