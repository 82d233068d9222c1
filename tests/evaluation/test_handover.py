import pickle
import subprocess
import sys

import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GroupKFold

from skmontage import ElectrodeSelector, PFASelector, Study, assess_montage
from skmontage.cli import main
from skmontage.evaluation.decoders import steps
from skmontage.io import Cutting, load_study

NAMES, KEPT = ["Fz", "C3", "Cz", "C4", "Pz"], ["C3", "Pz"]
Y, PEOPLE = np.array(["rest", "task"] * 40), np.arange(80) // 20
X = 1e-5 * np.random.default_rng(0).normal(size=(80, 5, 64))
X[Y == "task", 1] = 1.2 * X[Y == "task", 1] + 3e-6
SPLITS = list(GroupKFold(2).split(X, Y, PEOPLE))


def as_epochs(values=X, names=NAMES, sfreq=64):
    return mne.EpochsArray(values, mne.create_info(names, sfreq, "eeg"), verbose="error")


def assess(selector=KEPT, data=None, y=Y, **options):
    data = as_epochs() if data is None else data
    return assess_montage(selector, data, y, groups=PEOPLE, cv=SPLITS, n_random=1, **options)


def scores_of(decoder, rows):
    if hasattr(decoder, "decision_function"):
        return decoder.decision_function(rows)
    if hasattr(decoder, "predict_proba"):
        return decoder.predict_proba(rows)[:, 1]
    return decoder.predict(rows)


def assert_refits_as_scored(result, data, y=Y, **fit_options):
    for split, (train, test) in enumerate(SPLITS):
        theirs = {name: values[train] for name, values in fit_options.items()}
        refitted = clone(result.decoder).fit(data.take(train, axis=0), y[train], **theirs)
        scored = result.predictions.set_index("split").loc[split, "score"]
        assert_allclose(scores_of(refitted, data.take(test, axis=0)), scored, atol=1e-6)


@pytest.fixture(scope="module")
def decoder():
    return assess(features="log-power").decoder


@pytest.mark.parametrize("dtype", ["float32", "float64"])
@pytest.mark.parametrize(
    "options",
    [
        {"features": "bins"},
        {"features": "covariances"},
        {"features": "raw", "estimator": "ridge"},
        {"features": "spectrum", "estimator": "blend"},
        {"estimator": "blend"},
    ],
    ids=str,
)
def test_a_clone_that_is_refitted_gives_a_splits_predictions(options, dtype):
    study = Study(X=X.astype(dtype), channels=NAMES, kind="signals", sfreq=64.0)
    assert_refits_as_scored(assess(data=study, **options), study.X)


def test_so_it_does_for_numbers_tables_weights_and_matrices():
    numbers = X[:, 1].mean(axis=1) * 1e5
    assert_refits_as_scored(assess(y=numbers, features="bins"), X, numbers)

    columns = [f"{name}__{part}" for name in NAMES for part in "ab"]
    table = pd.DataFrame(1e5 * X[:, :, :2].reshape(80, -1), columns=columns)
    weights = np.linspace(0.5, 2, 80)
    result = assess(data=table, estimator=LogisticRegression(), sample_weight=weights)
    assert_refits_as_scored(result, table, model__sample_weight=weights)
    few = table[["Pz__b", "C3__a", "C3__b", "Pz__a"]]
    assert_array_equal(result.decoder.predict_proba(few), result.decoder.predict_proba(table))

    matrices = X @ X.swapaxes(1, 2) * 1e10
    assert_refits_as_scored(assess(data=matrices, channels=NAMES), matrices)


@pytest.mark.parametrize("reference", ["Cz", "average", "bipolar"])
def test_the_decoder_does_the_re_referencing(reference):
    worn = ["C3", "Cz", "Pz"]
    selector = ElectrodeSelector(n_electrodes=3, reference=reference, include=worn)
    decoder = assess(selector, features="bins").decoder
    assert_allclose(decoder["electrodes"].transform(X), selector.fit_transform(as_epochs(), Y))
    shifted = X[:, [4, 1, 2]] + 3 * X[:, :1]  # as if recorded against another electrode
    decisions = decoder.decision_function(as_epochs(shifted, ["Pz", "C3", "Cz"]))
    assert_allclose(decisions, decoder.decision_function(X), atol=1e-8)


def referenced(reference):
    cutting = Cutting(reference=reference)
    return Study(X=X, channels=NAMES, kind="signals", sfreq=64.0, cutting=cutting)


def test_it_names_the_reference_of_each_kept_channel():
    study = referenced({"c3": "M2", "C4": "M1", "Pz": ["M1", "M2"]})
    decoder = assess(["Fz", *KEPT], study, features="bins").decoder
    expected = "Fz against the recording's own, C3 against M2, Pz against M1 and M2"
    assert decoder["electrodes"].requirements["reference"] == expected


@pytest.mark.parametrize("reference", [{"C3": "M2", "C4": "M1"}, "shaft"])
def test_channels_with_references_of_their_own_are_not_rewired(reference):
    with pytest.raises(ValueError, match="one common reference"):
        assess(ElectrodeSelector(n_electrodes=2), referenced(reference), features="bins")


def test_it_takes_the_kept_electrodes_alone_and_in_any_order(decoder):
    expected = decoder.predict_proba(X)
    study = Study(X=X[:, [4, 1]], channels=["PZ", "C3"], kind="signals", sfreq=64.0)
    for given in (as_epochs(), as_epochs(X[:, [4, 1]], ["Pz", "C3"]), X[:, [1, 4]], study):
        assert_allclose(decoder.predict_proba(given), expected)
    assert set(decoder.predict(X)) == {"rest", "task"}


@pytest.mark.parametrize(
    ("given", "problem"),
    [
        (lambda: as_epochs(sfreq=128), "128 Hz, but the decoder needs 64 Hz"),
        (lambda: np.tile(X, 2), "128 samples, but the decoder needs a length of 64"),
        (lambda: as_epochs(X[:, :4], NAMES[:4]), "Pz"),
        (lambda: X[:, :3], "just the 2 of C3, Pz"),
        (lambda: X[0], "needs .samples, channels, 64"),
    ],
)
def test_it_refuses_other_input(decoder, given, problem):
    with pytest.raises(ValueError, match=problem):
        decoder.predict(given())


def test_it_warns_of_another_unit(decoder):
    with pytest.warns(UserWarning, match="1e.06 times the size.*volts"):
        decoder.predict(1e6 * X)


def test_the_class_to_detect_keeps_its_name_unless_the_others_are_merged():
    assert assess(features="bins", positive="rest").decoder.classes_.tolist() == ["rest", "task"]
    three = np.where(np.arange(80) % 4 == 0, "sleep", Y)
    assert assess(y=three, features="bins", positive="task").decoder.classes_.tolist() == [0, 1]


def test_a_wearers_unlabelled_data_calibrate_it_as_they_did_in_the_score():
    result = assess(features="log-power", calibration="unlabelled")
    train, test = SPLITS[0]
    decoder = clone(result.decoder).fit(X[train], Y[train], calibration__groups=PEOPLE[train])
    theirs = X[PEOPLE[test[0]] == PEOPLE]
    with pytest.warns(UserWarning, match="not calibrated"):
        decoder.predict(theirs)
    decoder["calibration"].fit(decoder[:-3].transform(theirs))
    assert_allclose(decoder.decision_function(theirs), result.predictions["score"][:20], atol=1e-6)


def test_without_labels_there_is_none(tmp_path):
    result = assess(PFASelector(n_channels=2), y=None)
    assert result.decoder is None
    with pytest.raises(ValueError, match="no decoder"):
        result.save_decoder(tmp_path / "decoder.pkl")


def test_saved_it_decides_alike_in_a_new_process(tmp_path):
    result = assess(estimator="blend")
    result.save_decoder(tmp_path / "decoder.pkl")
    np.save(tmp_path / "X.npy", X)
    script = (
        "import pickle, numpy as np; decoder = pickle.load(open('decoder.pkl', 'rb'));"
        "np.save('out.npy', decoder.predict_proba(np.load('X.npy')))"
    )
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)
    assert_allclose(np.load(tmp_path / "out.npy"), result.decoder.predict_proba(X), rtol=1e-9)


def test_a_newer_format_is_refused(decoder, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(steps, "FORMAT_VERSION", 2)
        saved = pickle.dumps(decoder)
    with pytest.raises(ValueError, match=r"version 2.*Upgrade"):
        pickle.loads(saved)


@pytest.mark.parametrize("flags", [[], ["--features", "log-power"]])
def test_select_saves_one_that_says_how_to_read_a_new_recording(flags, tmp_path, capsys):
    rng, path = np.random.default_rng(0), tmp_path / "decoder.pkl"
    for person in range(4):
        signals = 1e-5 * rng.normal(size=(5, 128 * 40))
        signals[1] *= 1 + np.arange(128 * 40) // (128 * 5) % 2
        raw = mne.io.RawArray(signals, mne.create_info(NAMES, 128, "eeg"), verbose="error")
        raw.set_annotations(mne.Annotations(np.arange(0, 40, 5), 5, ["rest", "task"] * 4))
        if person == 3:
            raw.pick(["Pz", "C3"]).save(tmp_path / "new_raw.fif", verbose="error")
        else:
            raw.save(tmp_path / f"sub-{person}_raw.fif", verbose="error")
    files = map(str, tmp_path.glob("sub-*"))
    options = ["--n-channels", "1", "--band", "4", "30", "--save-decoder", str(path)]
    assert main(["select", *files, *options, *flags]) == 0
    printed = capsys.readouterr()
    assert "With the blend" in printed.out
    assert "rate 128 Hz; band 4 to 30 Hz; window 256 samples; unit volts" in printed.err

    decoder = pickle.loads(path.read_bytes())
    new = load_study(tmp_path / "new_raw.fif", cutting=decoder["electrodes"].cutting)
    assert decoder.score(new, new.y) == 1
