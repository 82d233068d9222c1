"""Store the small files that a release's users may hold, with that release's own code.

    git archive COMMIT skmontage | tar -x -C RELEASE
    PYTHONPATH=RELEASE python tests/released/write.py COMMIT

Add a folder for each new format. Never write one again: if its test fails, so do users' files.
"""

import contextlib
import gzip
import json
import pickle
import sys
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

import numpy as np
import pandas as pd
import sklearn
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis as LDA

import skmontage as sk
from skmontage import evaluation
from skmontage.cli import main
from skmontage.io import Cutting, load_study
from skmontage.preprocessing import make_windows

NAMES = ["Fp1", "Fp2", "C3", "C4", "O1", "O2"]
Y, GROUPS = np.arange(48) % 2, np.arange(48) // 12
# Whole numbers from NumPy's frozen generator, since a checkpoint knows its data bit for bit.
SIGNALS = np.random.RandomState(0).randint(-20, 21, size=(48, 6, 8)).astype(float)
SIGNALS[Y == 1] += np.array([0, 0, 6, 0, 0, -5])[:, None]
FEATURES = SIGNALS.reshape(48, 6, 2, 4).sum(axis=3)
SELECT = ["select", "study.npz", "--n-channels", "2", "--quiet"]


def patients():
    return evaluation.PatientSplit(2, random_state=0)


def blocks():
    timing = {"starts": 2.0 * (np.arange(48) % 12), "duration": 2.0, "groups": GROUPS}
    study = sk.Study(X=FEATURES, y=Y, channels=NAMES, kind="features", **timing)
    return evaluation.BlockSplit(study, 2)


def exhaustive(checkpoint):
    search = sk.ExhaustiveChannelSelector(LDA(), n_channels=2, cv=2, channels=NAMES)
    return search.set_params(checkpoint=checkpoint).fit(FEATURES, Y, GROUPS).results_


def floating(checkpoint):
    search = sk.SFFSChannelSelector(n_channels=3, cv=patients(), channels=NAMES)
    return search.set_params(checkpoint=checkpoint).fit(FEATURES, Y, GROUPS).path_


def sweep(checkpoint):
    options = {"groups": GROUPS, "channels": NAMES, "cv": 2, "checkpoint": checkpoint}
    return evaluation.size_sweep(FEATURES, Y, sizes=[1, 2], n_subsets=4, **options)


def comparison(checkpoint):
    search = sk.ForwardChannelSelector(LDA(), n_channels=2, cv=2, checkpoint=checkpoint)
    options = {"groups": GROUPS, "channels": NAMES, "cv": 2, "n_random": 1}
    results = evaluation.compare_selectors({"forward": search}, FEATURES, Y, **options)
    return results.query("selector == 'forward'")


def save_study():
    np.savez("study.npz", X=FEATURES, y=Y, groups=GROUPS, ch_names=NAMES)


def write_checkpoints(*searches):
    for search in searches:
        table = search(f"{search.__name__}.sqlite")[["channels", "score"]]
        Path(f"{search.__name__}.json").write_text(json.dumps(table.to_dict("list")) + "\n")


def write_outputs(*names):
    save_study()
    for name in names:
        assert main([*SELECT, "--out", name]) == 0
    Path("study.npz").unlink()


def write_manifest():
    Path("recordings").mkdir()
    for subject in range(4):
        rows = subject == GROUPS
        X, path = SIGNALS[rows].astype("float32"), f"recordings/sub-{subject}.npz"
        np.savez_compressed(path, X=X, y=Y[rows], ch_names=NAMES, sfreq=16)
    assert main(["inspect", "recordings", "--manifest", "manifest.csv"]) == 0
    Path("study.pickle").write_bytes(pickle.dumps(load_study("manifest.csv")))


def write_cut_study():
    """A saved study with its history: a pop spoils one window, and the reference is an average."""
    import mne

    signals = 1e-6 * np.random.RandomState(0).randint(-20, 21, size=(3, 160))
    signals[0, 85] = 1.0
    raw = mne.io.RawArray(signals, mne.create_info(NAMES[:3], 10, "eeg"))
    raw.set_annotations(mne.Annotations(8, 4, "seizure"))
    study = make_windows(raw, "seizure", duration=2, overlap=0, band=None, reference="average")
    arrays = {name: value for name, value in study.items() if "drop" not in name}
    np.savez_compressed("study.npz", **{name: a for name, a in arrays.items() if a is not None})


def write_filtered_study():
    """A saved study with a band, and with the windows of a file that was all noise."""
    import mne

    signals = 1e-6 * np.random.RandomState(0).randint(-20, 21, size=(2, 2, 80))
    info = mne.create_info(NAMES[:2], 10, "eeg")
    marks = mne.Annotations([0, 4], 4, ["rest", "task"])
    raws = [
        mne.io.RawArray(part, info).set_annotations(marks) for part in signals * [[[1]], [[1e3]]]
    ]
    study = load_study({"ann": raws}, cutting=Cutting(band=(2, None)))
    np.savez_compressed("study.npz", **study)


def write_manifest_with_events():
    times = "start,stop,label\n0,2,rest\n2,6,task\n"
    Path("a_events.csv").write_text(times)
    samples = pd.DataFrame(np.hstack(SIGNALS[:8]).T[:, 2:4], columns=NAMES[2:4])
    samples.to_csv("a.csv", index=False)
    flags = ["--sample-rate", "10", "--events", "*_events.csv", "--manifest", "manifest.csv"]
    main(["inspect", "a.csv", *flags])


def explore(**options):
    study = sk.Study(X=SIGNALS, y=Y, groups=GROUPS, channels=NAMES, kind="signals", sfreq=16)
    return sk.explore(study, browser=False, wait=False, n_random=1, **options)


def write_design():
    """One with something in every field, made by the page's own requests."""
    designer = explore(seal=[3], include=["C3"], exclude=["Fp1"], costs={"O2": 2.5})
    for path, content in [
        ("edit/hold", {}),
        ("task/solve", {"alpha": 0.4, "lam": 1}),
        ("edit/montage", {"channels": ["C3", "O2"], "reference": "C4"}),
        ("task/test", {}),
    ]:
        opener = build_opener(ProxyHandler({}))
        opener.open(f"{designer.url}api/{path}", json.dumps(content).encode()).close()
    designer.close()
    designer.save("design.json")


def write_pickle(name, selector, X=FEATURES):
    """A fitted selector and classifier, with what they gave. No class is scikit-learn's."""
    selector.set_params(channels=NAMES).fit(X, Y, GROUPS)
    kept = selector.transform(X).reshape(len(X), -1)
    classifier = sk.BayesMOGClassifier().fit(kept, Y)
    stored = {
        "selector": selector,
        "classifier": classifier,
        "channels": list(selector.selected_channels_),
        "probabilities": classifier.predict_proba(kept),
    }
    if hasattr(selector, "cv"):
        stored["splits"] = list(selector.cv.split(X, Y, GROUPS))
    Path(f"{name}.pickle").write_bytes(pickle.dumps(stored))


def write_selectors():
    limits = {"montage": sk.Montage.from_names(NAMES), "constraints": sk.Constraints(budget=3)}
    write_pickle("mip", sk.MIPChannelSelector(n_channels=2, usefulness="separability", **limits))
    write_pickle("consensus", sk.ConsensusSelector(sk.SeparabilitySelector(), n_channels=2))
    write_pickle("patient_split", sk.ForwardChannelSelector(n_channels=2, cv=patients()))


def long_study(kind):
    """Signals of a second, in which C3 has a response or a rhythm of its class."""
    X = np.random.RandomState(1).randint(-20, 21, size=(48, 6, 64)).astype(float)
    X[Y == 1, 2] = X[Y == 1, 2] + 4 if kind == "evoked" else 1.3 * X[Y == 1, 2]
    facts = {"kind": "signals", "sfreq": 64.0, "windowed": kind != "evoked"}
    return sk.Study(X=X, y=Y, groups=GROUPS, channels=NAMES, **facts)


DECODERS = {
    "evoked-blend": (["C3", "O2"], {"estimator": "blend"}),
    "rhythms-blend": (["C3", "O2"], {"estimator": "blend"}),
    "rhythms-covariances": (["C3", "O2"], {"features": "covariances"}),
    "rhythms-rewired": (
        sk.ElectrodeSelector(n_electrodes=3, reference="C4"),
        {"features": "log-power", "calibration": "unlabelled"},
    ),
}


def write_decoders():
    """Each as `save_decoder` wrote it, but zipped, and what it said of the first epochs."""
    said = {"scikit-learn": sklearn.__version__}
    for name, (montage, options) in DECODERS.items():
        study, path = long_study(name.split("-")[0]), Path(f"{name}.pkl")
        result = sk.assess_montage(montage, study, cv=2, n_random=1, **options)
        result.save_decoder(path)
        path.with_suffix(".pkl.gz").write_bytes(gzip.compress(path.read_bytes()))
        path.unlink()
        said[name] = result.decoder.predict_proba(study.X[:6])[:, 1].tolist()
    Path("decoders.json").write_text(json.dumps(said) + "\n")


def write(commit):
    match commit:
        case "b7a49b9":
            write_outputs("result.json")
        case "5a2fc69":
            write_checkpoints(floating, sweep)
        case "6bc1065":
            write_outputs("montage.csv")
            write_selectors()
        case "534efe1":
            write_checkpoints(exhaustive, floating)
        case "1a5e3d5":
            write_cut_study()
        case "46f6abe":
            write_manifest_with_events()
        case "3a61dc2":
            write_design()
        case "317a8fa":
            write_filtered_study()
        case "dcb04d6" | "46b8a09":
            write_decoders()
        case _:  # f603b94, and any later release
            write_checkpoints(exhaustive, floating, sweep, comparison)
            write_outputs("result.json", "montage.csv")
            write_manifest()
            write_selectors()
            write_pickle("block_split", sk.ForwardChannelSelector(n_channels=2, cv=blocks()))
            electrodes = sk.ElectrodeSelector(n_electrodes=3, features=sk.TimeBins(n_bins=2))
            write_pickle("electrodes", electrodes, SIGNALS)
            if commit != "f603b94":
                write_decoders()


if __name__ == "__main__":
    pd.set_option("future.infer_string", False)  # pandas 2 cannot open the strings of pandas 3
    folder = Path(__file__).with_name(sys.argv[1])
    folder.mkdir()
    with contextlib.chdir(folder):
        write(sys.argv[1])
