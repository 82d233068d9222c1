import gzip
import struct
import warnings

import hdf5storage
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.io import savemat

from skmontage import Montage
from skmontage.io import Cutting, load_study, load_unlabelled
from skmontage.io.files import limits
from skmontage.io.formats import extras

AS_RECORDED = Cutting(band=None)
N_ATTEMPTS = 40


def xdf(path, streams):
    """Each stream is a name, a type, a rate, its channels' XML, and its times and rows."""

    def chunk(tag, content):
        return b"\x04" + struct.pack("<IH", len(content) + 2, tag) + content

    def string(text):
        return bytes([1, len(text)]) + text.encode()

    content = b"XDF:" + chunk(1, b"<info><version>1.0</version></info>")
    for number, (name, kind, rate, channels, times, rows) in enumerate(streams):
        header = (
            f"<info><name>{name}</name><type>{kind}</type><nominal_srate>{rate}</nominal_srate>"
            f"<channel_count>{len(rows[0])}</channel_count><channel_format>"
            f"{'float32' if rate else 'string'}</channel_format><desc>{channels}</desc></info>"
        )
        samples = b"".join(
            struct.pack("<Bd", 8, time)
            + (row.astype("<f4").tobytes() if rate else b"".join(map(string, row)))
            for time, row in zip(times, rows, strict=True)
        )
        content += chunk(2, struct.pack("<I", number) + header.encode())
        content += chunk(3, struct.pack("<IBI", number, 4, len(rows)) + samples)
    path.write_bytes(content)
    return path


@pytest.fixture
def streams(make):
    kinds = zip(make.SITES, ["EOG", "EEG", "EEG", "EEG"], strict=True)
    channel = "<channel><label>{}</label><type>{}</type><unit>microvolts</unit></channel>"
    channels = f"<channels>{''.join(channel.format(*kind) for kind in kinds)}</channels>"
    times = 50 + np.arange(800) / 100 + 30 * (np.arange(800) >= 400)
    return [
        ("cues", "Markers", 0, "", [51, 53.5, 70, 85], [["go"], ["go"], ["lost"], ["stop"]]),
        ("motion", "Accelerometer", 100, "", times, make.noise(3).T),
        ("cap", "EEG", 100, channels, times, make.noise().T),
    ]


def test_xdf_with_markers_and_a_pause(tmp_path, make, streams):
    study = load_study(xdf(tmp_path / "a.xdf", streams), cutting=AS_RECORDED)
    assert (study.y.tolist(), study.channels) == (["go", "stop"], make.SITES[1:])
    assert_allclose(study.X[1], make.noise()[1:, 500:580] * 1e-6, rtol=1e-5)


def test_a_short_dropout_in_an_xdf_moves_no_marker(tmp_path, make):
    kept = np.r_[0:1000, 1050:3000]
    times = kept / 100 + np.random.default_rng(0).uniform(-0.004, 0.004, len(kept))
    cues = ("cues", "Markers", 0, "", [8, 9.9, 12, 40], [["a"], ["a"], ["b"], ["b"]])
    path = xdf(
        tmp_path / "a.xdf", [cues, ("cap", "EEG", 100, "", times, make.noise(2, 30).T[kept])]
    )
    study = load_study(path, cutting=AS_RECORDED)
    assert_allclose(study.X[:, :, 0], make.noise(2, 30).T[[800, 1200]] * 1e-6, rtol=1e-5)
    assert "1 marker came while no EEG" in study.notes[0]


def test_a_manifest_chooses_among_streams(tmp_path, make, streams):
    path = xdf(tmp_path / "a.xdf", [*streams, ("other", *streams[2][1:5], 2 * make.noise().T)])
    with pytest.raises(ValueError, match=r"a.xdf.*2 streams of EEG.*'stream'.*'cap', 'other'"):
        load_study(path)
    manifest = make.table(tmp_path / "m.csv", file=["a.xdf"], stream=["other"])
    assert_allclose(
        load_study(manifest, cutting=AS_RECORDED).X[0, 0, 0], make.noise()[1, 100] * 2e-6, rtol=1e-5
    )


def test_a_gzipped_xdf_whose_markers_have_two_channels(tmp_path, streams, monkeypatch):
    cues = (*streams[0][:4], [51, 85], [["go", "1"], ["stop", "2"]])
    content = xdf(tmp_path / "a.xdf", [cues, streams[2]]).read_bytes()
    (path := tmp_path / "b.xdf.gz").write_bytes(gzip.compress(content))
    assert load_study(path, labels=["go", "stop"]).starts.tolist() == [1, 5]
    monkeypatch.setattr(limits, "MAX_VALUES", 1000)
    with pytest.raises(ValueError, match=r"b.xdf.gz.*above the limit"):
        load_study(path)


def test_what_is_odd_about_an_xdf_is_said(tmp_path, streams):
    study = load_study(xdf(tmp_path / "a.xdf", streams[:2]))
    assert "no stream of EEG, so that of 'Accelerometer' is read" in study.notes[0]
    early = (*streams[0][:4], [1, 2], [["go"], ["stop"]])
    with pytest.raises(ValueError, match="2 markers came while no EEG"):
        load_study(xdf(tmp_path / "a.xdf", [early, streams[2]]))


def test_the_real_xdf(data_dir):
    study = load_unlabelled(data_dir / "formats/test.xdf")
    assert (study.sfreq, study.X.shape) == (1000, (4, 8, 2000))


def test_egi_raw(tmp_path, make):
    lines = np.zeros((2, 800))
    lines[0, 100], lines[1, 300] = 1, 1
    header = struct.pack(">i6hi5hih", 4, 2024, 1, 1, 0, 0, 0, 0, 100, 4, 1, 0, 0, 800, 2)
    samples = np.vstack([make.noise(), lines]).T.astype(">f4").tobytes()
    (tmp_path / "a.raw").write_bytes(header + b"facehome" + samples)
    study = load_study(tmp_path, cutting=AS_RECORDED)
    assert (study.y.tolist(), study.channels) == (["face", "home"], ["E1", "E2", "E3", "E4"])
    assert_allclose(study.X[1], make.noise()[:, 300:380] * 1e-6, rtol=1e-5)


@pytest.mark.parametrize("stated", [800, 0])
@pytest.mark.parametrize("width", [2, 4])
def test_neuroscan(tmp_path, make, width, stated):
    counts = np.rint(10 * make.noise())
    top = bytearray(900 + 75 * 4)
    struct.pack_into("<H", top, 370, 4)
    struct.pack_into("<H", top, 376, 100)
    struct.pack_into("<i", top, 864, stated)
    struct.pack_into("<i", top, 886, len(top) + counts.size * width)
    for index, name in enumerate(make.SITES):
        struct.pack_into("<10s", top, 900 + 75 * index, name.encode())
        struct.pack_into("<2f", top, 900 + 75 * index + 19, index, index**2)
        struct.pack_into("<f", top, 900 + 75 * index + 59, 20.48)
        struct.pack_into("<f", top, 900 + 75 * index + 71, 1)
    events = [
        struct.pack("<HBBi", code, 0, 0, len(top) + 4 * width * at)
        for code, at in [(1, 100), (2, 300)]
    ]
    body = (
        counts.T.astype(f"<i{width}").tobytes() + struct.pack("<Bii", 1, 16, 0) + b"".join(events)
    )
    (tmp_path / "a.cnt").write_bytes(top + body)
    study = load_study(tmp_path, cutting=AS_RECORDED)
    first = round(study.starts[1] * 100)
    assert study.y.tolist() == [1, 2] and abs(first - 300) <= 1
    assert_allclose(study.X[1], counts[:, first : first + 80] * 1e-7, rtol=1e-4)


def structs(**columns):
    arrays = [np.array(values, dtype=object) for values in columns.values()]
    return np.rec.fromarrays(arrays, names=list(columns))


def test_eeglab_in_matlab_7_3(tmp_path, make, monkeypatch):
    eeg = {"nbchan": 4.0, "trials": 1.0, "pnts": 800.0, "srate": 100.0, "xmin": 0.0, "xmax": 7.99}
    eeg |= {"data": make.noise(), "chanlocs": np.asarray(structs(labels=make.SITES))}
    eeg["event"] = np.asarray(structs(type=["go", "stop"], latency=[101.0, 301.0]))
    hdf5storage.savemat(
        str(tmp_path / "a.set"), {"EEG": eeg}, appendmat=False, store_python_metadata=False
    )
    study = load_study(tmp_path, cutting=AS_RECORDED)
    assert study.y.tolist() == ["go", "stop"]
    assert_allclose(study.X[1], make.noise()[:, 300:380] * 1e-6, rtol=1e-5)
    monkeypatch.setattr(extras, "find_spec", lambda _: None)
    with pytest.raises(ValueError, match=r"a.set.*skmontage\[formats\]"):
        load_study(tmp_path)


def test_eeglab_epochs_take_the_event_at_time_0(tmp_path, make):
    held = [["cue", "face", "press"], ["house", "press"], ["press", "face"], ["cue", "house"]]
    latencies = [5, 21, 60, 121, 150, 203, 221, 310, 321]
    eeg = {"nbchan": 4, "trials": 4, "pnts": 100, "srate": 100.0, "xmin": -0.2, "xmax": 0.79}
    eeg |= {"data": make.noise(4, 4).reshape(4, 100, 4), "chanlocs": structs(labels=make.SITES)}
    eeg["event"] = structs(type=[kind for kinds in held for kind in kinds], latency=latencies)
    eeg["epoch"] = structs(
        eventtype=[np.array(kinds, dtype=object) for kinds in held], event=range(4)
    )
    savemat(tmp_path / "a.set", {"EEG": eeg}, appendmat=False)
    assert load_study(tmp_path).y.tolist() == ["face", "house", "face", "house"]


@pytest.mark.parametrize("unit", ["uv", "UV", ""])
def test_units_that_mne_takes_for_volts(tmp_path, make, unit):
    path = make.edf(tmp_path / "a.edf", signals=make.noise(), unit=unit)
    assert_allclose(
        np.hstack(load_unlabelled(path, cutting=AS_RECORDED).X), make.noise() * 1e-6, atol=1e-8
    )


def damaged(content, rng):
    content = bytearray(content)
    for _ in range(rng.integers(1, 6)):
        place = int(rng.integers(min(len(content), rng.choice([80, 1600, 10**6])) + 1))
        junk = rng.choice(
            [b"", b"\n", b",", b'"', b"-", b"nan", b"1e999", b"\xff", b"0", b" ", b"/"]
        )
        kind = rng.integers(8)
        width = [len(junk), 0, 1, rng.integers(40)][kind % 4] if kind < 7 else len(content)
        content[place : place + width] = bytes(junk)
    return content


def test_damaged_files_are_read_or_refused_by_name(tmp_path, make, streams):
    rows = "".join(f"{n / 25},{n % 7},{n % 5},{'ab'[n // 50]},{n == 9:d}\n" for n in range(100))
    texts = {
        "samples.csv": f"time,C3,C4,label,Marker\n{rows}",
        "openbci.txt": f"%OpenBCI\n%Number of channels = 2\n%Sample Rate = 25 Hz\n%\n{rows}",
        "manifest.csv": "file,subject,session,label\na.edf,p,1,x\nb.edf,q,1,y\n",
        "events.csv": "file,start,stop,label\na.edf,0,4,x\na.edf,4,8,y\n",
        "summary.txt": "File Name: a.edf\nNumber of Seizures in File: 1\nSeizure Start Time: 2 "
        "seconds\nSeizure End Time: 4 seconds\n",
        "angles.txt": "Site Theta Phi\nFp1 -92 -72\nC3 -46 0\nC4 46 0\nOz 92 -90\nCz 0 0\n",
    }
    originals = {name: text.encode() for name, text in texts.items()}
    make.edf(tmp_path / "b.edf")
    paused = make.edf(tmp_path / "a.edf", make.REST_TASK).read_bytes().replace(b"EDF+C", b"EDF+D")
    originals["paused.edf"] = paused
    readers = {
        "events.csv": lambda path: load_study(tmp_path / "a.edf", events=path),
        "summary.txt": lambda path: load_study(
            tmp_path / "a.edf", events=path, cutting=Cutting(background=0)
        ),
        "angles.txt": Montage.read,
        "openbci.txt": load_unlabelled,
    }
    rng = np.random.default_rng(0)
    for name, content in originals.items():
        read, n_read = readers.get(name, load_study), 0
        for attempt in range(N_ATTEMPTS):
            (tmp_path / name).unlink(missing_ok=True)  # overwriting waits for the disk
            (tmp_path / name).write_bytes(damaged(content, rng) if attempt else content)
            try:
                with warnings.catch_warnings(action="ignore"):
                    n_read += read(tmp_path / name) is not None
            except ValueError as error:
                assert any(file in str(error) for file in (name, "a.edf", "b.edf"))
        assert 0 < n_read < N_ATTEMPTS, name
