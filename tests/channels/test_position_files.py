import json

import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skmontage.channels.montage import Montage

NAMES = ["Fp1", "Fp2", "T7", "T8", "Cz", "P3", "Oz"]


@pytest.mark.parametrize(
    ("file", "count", "left", "right", "front", "back"),
    [
        ("GSN-HydroCel-257.sfp", 257, "E69", "E202", "E31", "E126"),
        ("Standard-10-20-Cap19.ced", 19, "T7", "T8", "Fp1", "O1"),
        ("chan31_layout.loc", 31, "T3", "T4", "Fp1", "Oz"),
        ("eetrak124.elc", 124, "T7", "T8", "Fpz", "Oz"),
        ("electrodes185.csv", 185, "T7", "T8", "Fpz", "O1"),
        ("emg_Multimodal/sub-01_electrodes.tsv", 133, "D23", "B26", "C17", "A23"),
        ("eeg_face13/sub-001_electrodes.tsv", 128, "D23", "B26", "C17", "A23"),
    ],
)
def test_real_files_have_the_right_count_sides_and_scale(
    data_dir, file, count, left, right, front, back
):
    path, nose = data_dir / "formats" / file, None
    if "face13" in file:
        with pytest.raises(ValueError, match="nose option"):
            Montage.read(path)
        nose = "+x"
    montage = Montage.read(path, nose=nose)
    assert np.isfinite(montage.positions[:, 0]).sum() == count
    points = montage.pick([left, right, front, back]).positions
    distances = np.array([-points[0, 0], points[1, 0], points[2, 1], -points[3, 1]])
    assert ((distances > 0.05) & (distances < 0.12)).all()


def test_the_published_185_electrode_layout(data_dir):
    montage = Montage.read(data_dir / "formats/electrodes185.csv")
    assert len(montage.pairs) == 87
    assert ("C3", "FCC4h") in montage.pairs
    assert (montage.costs == 1.5).sum() == 10
    assert_allclose(montage.costs, Montage.from_names(montage.names).costs)
    assert len(montage.regions["frontopolar"]) == 4


@pytest.mark.parametrize("file", ["chan31_layout.loc", "GSN-HydroCel-257.sfp"])
def test_directions_agree_with_mne(data_dir, file):
    path = data_dir / "formats" / file
    theirs = np.array([*mne.channels.read_custom_montage(path).get_positions()["ch_pos"].values()])
    ours = Montage.read(path).positions
    unit = [points / np.linalg.norm(points, axis=1, keepdims=True) for points in (ours, theirs)]
    assert_allclose(*unit, atol=1e-6)


@pytest.mark.parametrize("swap", [[0, 1, 2], [1, 0, 2]])
@pytest.mark.parametrize("signs", [(1, 1, 1), (-1, 1, 1), (1, -1, 1), (-1, -1, 1)])
@pytest.mark.parametrize("scale", [1, 100, 1000])
def test_names_settle_axes_and_size_settles_units(tmp_path, swap, signs, scale):
    expected = Montage.from_names(NAMES).positions
    table = pd.DataFrame(expected[:, swap] * signs * scale, NAMES, ["X", "Y", "Z"])
    table.to_csv(tmp_path / "cap.csv", index_label="Name")
    assert_allclose(Montage.read(tmp_path / "cap.csv").positions, expected)


def test_axes_that_cannot_be_known(tmp_path):
    text = "name\tx\ty\tz\nE1\t0\t50\t60\nE2\t0\t-50\t60\nE3\tn/a\tn/a\tn/a\n"
    plain, bids = tmp_path / "cap.tsv", tmp_path / "sub-1_electrodes.tsv"
    for path in (plain, bids):
        path.write_text(text)
    with pytest.warns(UserWarning, match="nose option"):
        assert Montage.read(plain).pairs == []
    with pytest.raises(ValueError, match="nose option"):
        Montage.read(bids)
    with pytest.raises(ValueError, match="nose must be one of"):
        Montage.read(bids, nose="front")
    assert Montage.read(bids, nose="-x").pairs == [("E2", "E1")]
    (tmp_path / "sub-1_coordsystem.json").write_text(json.dumps({"EEGCoordinateSystem": "CTF"}))
    assert Montage.read(bids).pairs == [("E1", "E2")]


def test_costs_and_regions_alone_keep_the_template_positions(tmp_path):
    (tmp_path / "costs.csv").write_text("name,cost,location\nC3,2,Band\nC4,1,band\nOz,1,\n")
    names = ["C3", "C4", "Oz"]
    expected = Montage(names, costs={"C3": 2}, regions={"Band": ["C3", "C4"]})
    assert Montage.read(tmp_path / "costs.csv") == expected


def test_a_fif_file(tmp_path):
    info = mne.create_info(NAMES, 100, "eeg").set_montage("biosemi64")
    mne.io.write_info(tmp_path / "cap-info.fif", info)
    positions = Montage.read(tmp_path / "cap-info.fif").positions
    assert_allclose(positions, Montage.from_mne(info).positions, atol=1e-7)


@pytest.mark.parametrize(
    ("file", "text", "message"),
    [
        ("a.csv", "name,x,y\nC3,1,\n", "line 2, column 'y'.*missing"),
        ("a.csv", "name,x,y\nC3,1,1\nC3,2,2\n", "C3 more than once"),
        ("a.csv", "name,x\nC3,1\n", "column named 'y'"),
        ("a.sfp", "C3 1 2 3\nC4 1 2\n", "line 2"),
        ("a.loc", "1 east 0.5 C3\n", "cannot be read"),
        ("a.elc", "NumberPositions= 2\nPositions\n1 2 3\nLabels\nC3\n", "announces 2"),
        ("a.bvef", "not xml", "cannot be read"),
    ],
)
def test_damaged_files(tmp_path, file, text, message):
    (tmp_path / file).write_text(text)
    with pytest.raises(ValueError, match=message):
        Montage.read(tmp_path / file)


def test_two_angles_give_the_positions_that_mne_does(tmp_path):
    text = "Site\tTheta\tPhi\nFp1\t-92\t-72\nC3\t-46\t0\nT8\t92\t0\nCz\t0\t0\nOz\t92\t-90\n"
    path = tmp_path / "cap.txt"
    path.write_text(text)
    expected = mne.channels.read_custom_montage(path).get_positions()["ch_pos"]
    np.testing.assert_allclose(Montage.read(path).positions, list(expected.values()), atol=1e-9)
    path.write_text("name theta phi\nFp1 18 0\nC3 90 44\nT8 -90 0\nCz 0 90\nOz 180 0\nFz 0 44")
    with pytest.raises(ValueError, match="not degrees from the vertex"):
        Montage.read(path)


@pytest.mark.parametrize("spellings", [("central", "CENTRAL"), ("CENTRAL", "Central")])
def test_two_spellings_of_a_region_are_one(tmp_path, spellings):
    path = tmp_path / "cap.csv"
    path.write_text("name,location\nC3,{}\nPz,{}\nCz,".format(*spellings))
    montage = Montage.read(path)
    assert [name for name in montage.regions if name.lower() == "central"] == ["central"]
    assert montage.regions["CENTRAL"] == ["C3", "Pz"]


def test_a_site_that_the_template_lacks_is_no_typing_slip():
    net = Montage.from_mne(mne.channels.make_standard_montage("GSN-HydroCel-128"))
    with pytest.raises(ValueError, match=r"'E129', and so no position.*only 128 sites") as caught:
        net.pick(["E1", "E129"])
    assert "Did you mean" not in str(caught.value)
