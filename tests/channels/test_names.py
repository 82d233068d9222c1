import mne
import pytest

from skmontage.channels.names import canonical, find_channels, sites_of
from skmontage.channels.positions.templates import template
from skmontage.channels.sites import SITES


@pytest.mark.parametrize("name", ["Fp1", "FP1", "Fp1.", "EEG Fp1", "EEG FP1-REF", "EEG Fp1-LE"])
def test_one_site_has_many_spellings(name):
    assert canonical(name) == "Fp1"


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        *[("T3", "T7"), ("T4", "T8"), ("T5", "P7"), ("T6", "P8"), ("AFP4H", "AFp4h")],
        *[("FP1-F7", "Fp1-F7"), ("EEG T3-T5", "T7-P7"), ("T8-P8-1", "T8-P8"), ("C3:M2", "C3-M2")],
        *[(" ch0 ", "ch0"), ("E17", "E17"), ("C3-x", "C3-x"), ("F3-C3-P3", "F3-C3-P3"), ("", "")],
    ],
)
def test_canonical(name, expected):
    assert canonical(name) == expected == canonical(expected)


def test_the_sites_are_those_of_mne_and_lie_on_the_side_their_names_say():
    positions = template("standard_1005")
    assert set(positions) - set(SITES) == {"T3", "T4", "T5", "T6"}
    for name, site in SITES.items():
        assert SITES[site.mirror].mirror == name
        x = positions[name][0]
        assert x * site.side > 0 if site.side else abs(x) < 0.005


@pytest.mark.parametrize("cap", ["biosemi128", "biosemi160", "biosemi256", "EGI_256"])
def test_numbered_sockets_are_not_sites(cap):
    assert not any(sites_of(mne.channels.make_standard_montage(cap).ch_names))


@pytest.mark.parametrize("others", [["E1", "E2"], ["A1", "A2"], ["X1", "X2", "X3"], ["DC1"]])
def test_a_clinical_cap_is_not_taken_for_sockets(others):
    assert sites_of(["C3", "C4", *others])[:2] == [("C3",), ("C4",)]


def test_the_closest_spelling_wins():
    names = ["T3", "T7", "EEG E1"]
    assert find_channels(["T7", "t3", "EEG T7-REF", "e1"], names, what="x") == [1, 0, 1, 2]
    assert find_channels("T7", names, what="x") == [1]


@pytest.mark.parametrize(
    ("wanted", "error", "message"),
    [
        ("Fp11", ValueError, "^include.*'Fp11'.*Did you mean 'FP1'"),
        ("nonsense", ValueError, "The channels are FP1"),
        ("T8-P8", ValueError, "could be 'T8-P8-0' or 'T8-P8-1'"),
        (3, TypeError, "takes channel names"),
    ],
)
def test_a_wrong_name_is_explained(wanted, error, message):
    with pytest.raises(error, match=message):
        find_channels([wanted], ["FP1", "T8-P8-0", "T8-P8-1"], what="include")
