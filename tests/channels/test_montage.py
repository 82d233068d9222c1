import copy
import pickle
import subprocess
import sys

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skmontage.channels.montage import Montage, resolve_montage
from skmontage.channels.positions.templates import mne_sensors
from skmontage.channels.sites import SITES


def test_only_frontopolar_temporal_and_mastoid_sites_cost_more():
    montage = Montage.from_names(SITES)
    dear = {name for name, cost in zip(montage.names, montage.costs, strict=True) if cost == 1.5}
    listed = "T7 T8 T9 T10 FT7 FT8 FT9 FT10 TP7 TP8 TP9 TP10 M1 M2"
    assert dear == {*listed.split(), *(name for name in SITES if name.startswith(("Fp", "AFp")))}
    assert set(montage.costs) == {1, 1.5}


def test_positions_are_those_mne_gives_a_recording():
    names = ["Fp1", "Cz", "P7", "O2"]
    known = mne.channels.get_builtin_montages()
    info = mne.create_info(names, 100, "eeg")
    info.set_montage("colin27_1005" if "colin27_1005" in known else "standard_1005")
    expected = [channel["loc"][:3] for channel in info["chs"]]
    assert_allclose(Montage.from_names(["FP1", "Cz..", "EEG T5", "o2"]).positions, expected)
    assert_allclose(Montage.from_mne(info).positions, expected)


@pytest.mark.parametrize("names", [["ch0", "ch1"], ["E1", "E2"], ["A1", "A2", "C3", "C4", "D32"]])
def test_nothing_is_invented_for_unknown_names(names):
    montage = Montage.from_names(names)
    assert (montage.pairs, montage.regions) == ([], {})
    assert np.isnan(montage.positions).all()
    assert (montage.costs == 1).all()
    assert "0 with positions, 0 pairs" in repr(montage)


def test_neither_unknown_names_nor_importing_viz_loads_anything_heavy():
    code = (
        "import sys, skmontage.viz; skmontage.Montage.from_names(['ch0']);"
        "print({'matplotlib', 'mne', 'cvxpy'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_bipolar_channels():
    names = ["FP1-F7", "FP2-F8", "T7-FT9", "FT10-T8", "FT9-FT10", "FZ-CZ"]
    montage = Montage.from_names(names)
    assert montage.pairs == [("FP1-F7", "FP2-F8"), ("T7-FT9", "FT10-T8")]
    assert_array_equal(montage.costs, [2.5, 2.5, 3, 3, 3, 2])
    assert_allclose(montage.positions[0], Montage.from_names(["Fp1", "F7"]).positions.mean(axis=0))
    assert montage.electrodes(["T7-FT9", "ft9-ft10"]) == ["T7", "FT9", "FT10"]
    assert montage.regions["midline"] == ["FT9-FT10", "FZ-CZ"]
    assert resolve_montage("standard_1005", names) == montage


def test_an_ear_reference_is_needed_but_does_not_move_the_channel():
    montage = Montage.from_names(["C3-M2", "C4-M1"])
    assert montage.pairs == [("C3-M2", "C4-M1")]
    assert_allclose(montage.positions, Montage.from_names(["C3", "C4"]).positions)
    assert len(montage.electrodes()) == 4


def test_regions():
    names = ["Fp1", "Cz", "T4", "P3", "Oz"]
    assert Montage(names, regions={"band": ["fp1", "T8"], "central": ["P3"]}).regions == {
        **{"frontal": ["Fp1"], "temporal": ["T4"], "parietal": ["P3"], "occipital": ["Oz"]},
        **{"left": ["Fp1", "P3"], "midline": ["Cz", "Oz"], "right": ["T4"]},
        **{"band": ["Fp1", "T4"], "central": ["P3"]},
    }


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("jitter", [0, 0.001])
def test_mirrored_positions_pair_whatever_the_order_and_unit(seed, jitter):
    rng = np.random.default_rng(seed)
    grid = np.array([(x, y, 0.05) for x in (0.025, 0.05, 0.075) for y in (-0.06, -0.02, 0.02)])
    loners = [[0, 0.06, 0.05], [0.04, 0.07, 0.05], [-0.08, 0.07, 0.05]]
    positions = np.vstack([grid * [-1, 1, 1], grid, loners]) + rng.normal(0, jitter, (21, 3))
    order = rng.permutation(21)
    montage = Montage([f"s{i}x" for i in order], positions[order] * rng.choice([1, 100, 1000]))
    assert set(montage.pairs) == {(f"s{i}x", f"s{i + 9}x") for i in range(9)}
    assert_allclose(montage.positions, positions[order])


def test_positions_overrule_names_only_when_they_mirror_exactly():
    names = ["C3", "C4", "F3", "F4"]
    crossed = np.array([[-0.05, 0], [0.04, 0.05], [-0.04, 0.05], [0.05, 0]])
    assert Montage(names, crossed).pairs == [("C3", "F4"), ("F3", "C4")]
    assert Montage(names, crossed + 0.001).pairs == [("C3", "C4"), ("F3", "F4")]


def test_a_subset_of_a_biosemi_cap_keeps_its_meaning():
    montage = resolve_montage("biosemi128", ["A1", "C3", "C4", "D3"])
    assert montage.pairs == [("D3", "C3")]
    assert montage.regions["midline"] == ["A1"]
    assert montage.positions[:, 2].argmax() == 0


def test_pick_equals_building_from_the_subset():
    rng = np.random.default_rng(0)
    whole = Montage.from_names(SITES)
    for _ in range(10):
        names = [name.upper() for name in rng.choice(list(SITES), 60, replace=False)]
        assert whole.pick(names) == Montage.from_names(names)


def test_a_montage_is_a_value():
    montage = Montage(["C3", "C4", "ch0"], costs={"c3": 4})
    montage.names.clear()
    montage.costs[:] = 0
    assert_array_equal(montage.costs, [4, 1, 1])
    assert len({montage, copy.deepcopy(montage), pickle.loads(pickle.dumps(montage))}) == 1
    assert montage != Montage(["C3", "C4", "ch0"])


def test_every_way_to_give_positions_agrees():
    points = {"a": [-0.05, 0, 0.07], "b": [0.05, 0, 0.07], "c": [0, 0.08, 0.03]}
    dig = mne.channels.make_dig_montage(points, coord_frame="head")
    expected = Montage(["b", "a"], points)
    for positions in (points, dig, Montage(points, points), [points["b"], points["a"]]):
        assert resolve_montage(positions, ["b", "a"]) == expected
    info = mne.create_info(["b", "a"], 100, "eeg")
    assert resolve_montage(None, ["b", "a"], mne_sensors(info, ())).pairs == []
    assert resolve_montage(None, ["b", "a"], mne_sensors(info.set_montage(dig), ())) == expected


def test_a_template_need_not_hold_channels_that_are_not_eeg():
    info = mne.create_info(["C3", "C4", "VEOG"], 100, ["eeg", "eeg", "eog"])
    assert np.isnan(
        resolve_montage("biosemi64", info.ch_names, mne_sensors(info, ())).positions[2]
    ).all()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Montage([]), "at least one"),
        (lambda: Montage(["C3", "C3"]), "Repeated: C3"),
        (lambda: Montage(["C3"], [[0, 0], [1, 1]]), "shape is"),
        (lambda: Montage(["C3"], [[np.inf, 0]]), "finite"),
        (lambda: Montage(["C3"], costs=[-1]), "not negative"),
        (lambda: Montage(["C3"], costs=[1, 2]), "one a channel"),
        (lambda: Montage(["C3"], costs={"C33": 2}), "Did you mean 'C3'"),
        (lambda: Montage(["C3"]).pick(["C4"]), "no channel 'C4'"),
        (lambda: resolve_montage("biosemi", ["C3"]), "biosemi64"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()
