import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter

from skmontage.io import Cutting, load_study, load_unlabelled

AS_RECORDED = Cutting(band=None)
SECONDS, MUSE = np.arange(800) / 100, ["TP9", "AF7", "AF8", "TP10"]
LABELS = np.repeat(["rest", "task"], 400)
DATES = pd.Timestamp("2024-03-01 23:59:58") + pd.to_timedelta(SECONDS, "s")


@pytest.fixture
def signals(make):
    return dict(zip(make.SITES, make.noise(), strict=True))


@pytest.mark.parametrize(
    "clock",
    [
        {"time": SECONDS},
        {"Time (ms)": 1000 * SECONDS},
        {"timestamps": 1.7e9 + SECONDS},
        {"Timestamp": 1.7e12 + 200 * (np.arange(800) // 20) + np.arange(800) % 20 / 100},
        {"TimeStamp": DATES},
    ],
    ids=["seconds", "milliseconds", "since 1970", "in bursts", "dates"],
)
def test_the_rate_comes_from_a_column_of_times(tmp_path, make, signals, clock):
    path = make.table(tmp_path / "a.csv", **clock, **signals, label=LABELS)
    study = load_study(path, cutting=AS_RECORDED)
    assert (study.kind, study.sfreq, study.channels) == ("signals", 100, make.SITES)
    assert study.y.tolist() == ["rest", "rest", "task", "task"]
    assert_allclose(np.hstack(study.X), make.noise() * 1e-6, rtol=1e-5)


@pytest.mark.parametrize(
    ("unit", "scale"), [("", 1), ("", 1e-6), (" (mV)", 1e-3), ("_uV", 1), ("_raw", 1e-3)]
)
def test_signals_come_out_in_volts(tmp_path, make, signals, unit, scale):
    path = make.table(
        tmp_path / "a.csv", **{name + unit: signal * scale for name, signal in signals.items()}
    )
    study = load_unlabelled(path, sample_rate=100, cutting=AS_RECORDED)
    assert study.channels == make.SITES
    assert_allclose(np.hstack(study.X), make.noise() * 1e-6, rtol=1e-5)


@pytest.mark.parametrize("headings", [True, False])
def test_openbci(tmp_path, make, headings):
    top = "%OpenBCI Raw EEG Data\n%Number of channels = 4\n%Sample Rate = 100.0 Hz\n%Board = x\n"
    names = [f"EXG Channel {n}" for n in range(4)]
    if headings:
        top += f"Sample Index, {', '.join(names)}, Other, Other, Timestamp\n"
    rows = (
        f"{n % 256}, {', '.join(map(str, sample))}, 0.1, 0, 12:00:{n / 100:06.3f}\n"
        for n, sample in enumerate(make.noise().T)
    )
    (tmp_path / "a.txt").write_text(top + "".join(rows))
    study = load_unlabelled(tmp_path / "a.txt", cutting=AS_RECORDED)
    assert (study.channels, study.sfreq) == (names, 100)
    assert_allclose(np.hstack(study.X), make.noise() * 1e-6, rtol=1e-5)


def mind_monitor(make, path, times):
    kinds = ("Alpha", "Beta", "RAW", "HSI")
    names = [f"{kind}_{site}" for kind in kinds for site in MUSE]
    table = pd.DataFrame(make.noise(16).T[: len(times)], columns=names).assign(
        Battery=80.0, Elements=""
    )
    table.insert(0, "TimeStamp", times)
    for row, event in [(10, "/muse/elements/blink"), (99, "/Marker/1"), (299, "/Marker/2")]:
        table.loc[row + 0.5, ["TimeStamp", "Elements"]] = times[row], event
    return make.table(path, **table.sort_index())


def test_mind_monitor_at_its_full_rate_is_signals(tmp_path, make):
    study = load_study(mind_monitor(make, tmp_path / "a.csv", DATES), cutting=AS_RECORDED)
    assert (study.channels, study.y.tolist()) == (MUSE, ["/Marker/1", "/Marker/2"])
    assert_allclose(study.X[1], make.noise(16)[8:12, 300:380] * 1e-6, rtol=1e-5)


def test_mind_monitor_once_a_second_is_bands(tmp_path, make):
    for name in ("open", "shut"):
        mind_monitor(
            make, tmp_path / f"{name}.csv", pd.date_range("2024-03-01", periods=300, freq="s")
        )
    study = load_study(tmp_path, file_labels={"open": 0, "shut": 1})
    assert (study.kind, study.X.shape, study.ch_names) == ("features", (600, 8), MUSE)
    assert study.feature_names == ["Alpha"] * 4 + ["Beta"] * 4


def test_tables_in_folders_and_in_a_manifest(tmp_path, make, signals):
    names = [f"data/subject{n}/{label}.csv" for n in (1, 2) for label in ("rest", "task")]
    for name in names:
        make.table(tmp_path / name, **signals)
    (tmp_path / "data/README.txt").write_text("Recorded in 2024.")
    manifest = make.table(tmp_path / "m.csv", file=names, label=["rest", "task"] * 2)
    by_name = {"file_labels": ["rest", "task"]}
    for path, options in [(tmp_path / "data", by_name), (manifest, {})]:
        study = load_study(path, sample_rate=100, **options)
        assert_array_equal(study.y, np.repeat(["rest", "task"] * 2, 4))
        assert_array_equal(study.groups, np.repeat(["subject1", "subject2"], 8))
        assert "sample_rate" in load_study(path, **options).notes[-3]


def test_subjects_and_pauses_within_a_table(tmp_path, make, signals):
    times = np.r_[SECONDS[:100], SECONDS[100:400] + 60, SECONDS[:400]]
    columns = {
        "time": times,
        "subject": np.repeat(["p", "q"], 400),
        "state": np.tile(LABELS[::2], 2),
    }
    study = load_study(
        make.table(tmp_path / "a.csv", **columns, **signals),
        label_column="state",
        cutting=Cutting(window=0.8),
    )
    assert study.groups.tolist() == [*"ppppqqqq"]
    assert_allclose(study.starts, [0, 1, 2, 2.8, 0, 0.8, 2, 2.8])


@pytest.mark.parametrize("heading", ["Marker0", "label"])
def test_a_column_of_brief_marks_gives_events(tmp_path, make, signals, heading):
    marks = np.zeros(800, dtype=int)
    marks[[100, 300, 500]] = 1, 2, 1
    study = load_study(make.table(tmp_path / "a.csv", time=SECONDS, **signals, **{heading: marks}))
    assert (study.y.tolist(), study.starts.tolist()) == ([1, 2, 1], [1, 3, 5])


def test_samples_with_no_rate_are_not_taken_for_features_or_quality_in_silence(tmp_path, make):
    smooth = dict(zip(make.SITES, lfilter([1], [1, -0.9], make.noise(4, 16)), strict=True))
    path = make.table(tmp_path / "a.csv", **smooth, label=LABELS.repeat(2))
    with pytest.raises(ValueError, match=r"a.csv .*sample_rate.*Fp1__power"):
        load_study(path)
    assert "sample_rate" in load_unlabelled(path).notes[0]
    make.table(
        path,
        **{f"{name}__power": signal for name, signal in smooth.items()},
        label=LABELS.repeat(2),
    )
    assert load_study(path).kind == "features"
    with pytest.raises(ValueError, match=r"a.csv holds features"):
        load_study(path, sample_rate=100)


def test_a_wrong_cell_or_rate_is_named(tmp_path, make, signals):
    path = make.table(tmp_path / "a.csv", **signals | {"C3": [*signals["C3"][1:], "oops"]})
    with pytest.raises(ValueError, match="line 801, column 'C3'"):
        load_unlabelled(path, sample_rate=100)
    with pytest.raises(ValueError, match="positive number"):
        load_unlabelled(path, sample_rate=0)
    with pytest.raises(ValueError, match="is for tables of samples"):
        load_study(make.edf(tmp_path / "a.edf"), sample_rate=100)


def test_a_wrong_time_does_not_turn_samples_into_features(tmp_path, make, signals):
    path = make.table(tmp_path / "a.csv", time=[*SECONDS[:-1], "#REF!"], **signals, label=LABELS)
    with pytest.raises(ValueError, match="line 801, column 'time': '#REF!' is not a time"):
        load_study(path)


def test_a_clock_of_whole_seconds(tmp_path, make):
    seconds = 1_700_000_000 + np.arange(70, 5070) // 250
    path = make.table(tmp_path / "a.csv", timestamp=seconds, C3=make.noise(1, 50)[0])
    assert load_unlabelled(path).X.shape == (10, 1, 500)


def test_emotiv_counts_its_markers_in_another_column(tmp_path, make, signals):
    marks = np.zeros((2, 800))
    marks[:, [100, 300, 500]] = [1, 2, 3], [22, 33, 22]
    columns = {f"EEG.{name}": signal for name, signal in signals.items()}
    path = make.table(tmp_path / "a.csv", **columns, MarkerIndex=marks[0], MarkerValueInt=marks[1])
    path.write_text("title:a, sampling rate:eeg_100;mot_32\n" + path.read_text())
    study = load_study(path)
    assert (study.y.tolist(), study.channels) == ([22, 33, 22], make.SITES)


def test_real_tables(data_dir):
    study = load_unlabelled(data_dir / "formats/openbci-v6.txt")
    assert (study.sfreq, study.X.shape) == (250, (5, 8, 500))
    path = data_dir / "formats/eeg-eye-state.csv"
    cutting = Cutting(window=1, reject=None)
    study, truth = load_study(path, sample_rate=128, keep=["P"], cutting=cutting), pd.read_csv(path)
    rows = np.rint(study.starts * 128).astype(int)[:, None] + np.arange(128)
    assert study.X.shape[1] == 14 and (truth["class"].to_numpy()[rows] == study.y[:, None]).all()


@pytest.mark.parametrize(
    ("name", "top", "encoding", "marks"),
    [
        ("a.csv", "0,1,2,3\n", "utf-8", ",."),
        ("a.csv", "A study\n1,2,3,4\n", "utf-16", ";,"),
        ("a.csv", '"0.0","1.0","2.0","3.0",\n', "utf-8", ",."),
        ("a.csv", "", "utf-8-sig", ",."),
        ("a.txt", "", "utf-8", " ."),
        ("a.tsv", "", "utf-16", "\t,"),
    ],
)
def test_columns_that_are_numbered_or_have_no_header(tmp_path, make, name, top, encoding, marks):
    text = top + "".join(",".join(map(str, row)) + "\n" for row in make.noise().T.tolist())
    (tmp_path / name).write_text(text.translate(str.maketrans(",.", marks)), encoding)
    options = {"sample_rate": 100, "cutting": Cutting(band=None)}
    study = load_unlabelled(tmp_path / name, channel_names=make.SITES, **options)
    assert study.channels == make.SITES
    assert_allclose(np.hstack(study.X), 1e-6 * make.noise(), rtol=1e-6)
    if not top:
        with pytest.raises(ValueError, match=r"name all 4 in order, as in channel_names="):
            load_unlabelled(tmp_path / name, **options)


def test_codes_that_share_a_cell_are_events_each(tmp_path, make):
    codes = np.full(800, "", dtype=object)
    codes[[100, 300]] = "769:33282", "770"
    columns = {"Event Id": codes, "Event Date": np.where(codes == "", "", "3")}
    path = make.table(tmp_path / "a.csv", C3=make.noise()[0], **columns)
    study = load_study(path, sample_rate=100)
    assert sorted(study.y.tolist()) == [769, 770, 33282]


def test_a_row_of_measurements_with_a_word_in_it_is_no_header(tmp_path, make):
    rows = [f"{a},{b},{label}" for a, b, label in zip(*make.noise(2), LABELS, strict=True)]
    (path := tmp_path / "a.csv").write_text("\n".join(rows))
    study = load_study(path, sample_rate=100, channel_names=["C3", "C4", "label"])
    assert study.y.tolist() == ["rest", "rest", "task", "task"]
