from datetime import UTC, datetime

import pandas as pd
import pytest

from skmontage.cli import main
from skmontage.io import Cutting, load_study
from skmontage.messages import Caution

AGAINST_THE_REST = Cutting(background="none")
FIT = ["none", "fit", "fit", "none"]  # from 2 to 6 s


def night(make, hour=23, minute=59, second=57):
    start = datetime(2024, 3, 31, hour, minute, second, tzinfo=UTC)
    return {"ann": make.raw().set_meas_date(start)}


def read(tmp_path, recordings, text, **options):
    (tmp_path / "t.csv").write_text(text)
    options = {"cutting": AGAINST_THE_REST} | options
    return load_study(recordings, events=tmp_path / "t.csv", **options)


@pytest.mark.parametrize(
    "text",
    [
        "onset\tduration\teventType\n2\t4\tfit",
        "Start_Sample;End_Sample;Type\n200;600;fit",
        "onset (samples),duration,label\n200,400,fit",
        "onset_ms,duration_s,label\n2000,4,fit",
        "start_sample,duration_sec,label\n200,4,fit",
        "start,stop,label\n23:59:59,00:00:03,fit",
        "start;end;label\n23.59.59;00.00.03;fit",
        "start,duration,label\n11:59:59 PM,4,fit",
        "start (elapsed),duration,label\n00:00:02,00:00:04,fit",
        "start;stop;label\n0:02,0;0:06,0;fit",
        "start,end,label\n2024-03-31 23:59:59,2024-04-01T02:00:03+02:00,fit",
        "# version = csv_v1.0.0\n#\nchannel,start_time,stop_time,label\nC3,2,5,fit\nC4,3,6,fit",
        "version = tse_v1.0.0\n\n0.0 2.0 none 1.0\n2.0 6.0 fit 1.0",
        '"2.0E+00", "6", "fit"',
        "# scored twice\n2\t6\tfit\tleft side",
    ],
)
def test_one_event_in_many_notations(tmp_path, make, text):
    assert read(tmp_path, night(make), text).y.tolist() == FIT


@pytest.mark.parametrize(
    ("text", "message", "options"),
    [
        (
            "von,bis,label\n2,6,fit",
            "variables={'onsets': 'von', 'ends': 'bis'}",
            {"variables": {"onsets": "von", "ends": "bis"}},
        ),
        ("start,end,Art\n2,6,fit", "label_column='Art'", {"label_column": "Art"}),
        (
            "start,end,label\n200,600,fit",
            r"variables={'onsets': 'start \(samples\)'}",
            {"variables": {"onsets": "start (samples)"}},
        ),
        (
            "start,end,label\n00:00:03,00:00:07,fit",
            r"times of day, or.*'start \(clock\)'",
            {"variables": {"onsets": "start (clock)"}},
        ),
    ],
)
def test_the_option_in_a_refusal_settles_it(tmp_path, make, text, message, options):
    with pytest.raises(ValueError, match=message):
        read(tmp_path, night(make, 0, 0, 1), text)
    assert read(tmp_path, night(make, 0, 0, 1), text, **options).y.tolist() == FIT


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("01/04/2024 00:00:01,4,fit", "days and months"),
        ("12:00:00,4,fit", "begins at 23:59:57"),
        ("23:59:61,4,fit", "no time like"),
    ],
)
def test_wrong_times(tmp_path, make, row, message):
    with pytest.raises(ValueError, match=f"line 2.*{message}"):
        read(tmp_path, night(make), f"start,duration,label\n{row}")


def test_what_is_odd_about_one_event_is_said(tmp_path, make):
    with pytest.raises(ValueError, match=r"line 2.*must be whole"):
        read(tmp_path, night(make), "start_sample;duration;label\n1.250;400;fit")
    study = read(tmp_path, night(make), "start,stop,label\n0,2,fit\n4,,fit")
    assert "events with no end are instants (line 3)" in study.notes[0]


def test_a_table_beside_each_recording_by_pattern_and_by_manifest(tmp_path, make):
    for name, rows in {"S1/a": "2,6,fit\n", "S2/a": "", "S2/b": None}.items():
        path = make.edf(tmp_path / "eeg" / f"{name}.edf")
        if rows is not None:
            path.with_suffix(".csv_bi").write_text(f"# scored\nstart,stop,label\n{rows}")
    with pytest.raises(ValueError, match=r"events='\*.csv_bi'"):
        load_study(tmp_path / "eeg", cutting=AGAINST_THE_REST)
    with pytest.raises(ValueError, match=r"such as a.tsv"):
        load_study(tmp_path / "eeg", events="*.tsv", cutting=AGAINST_THE_REST)
    study = load_study(tmp_path / "eeg", events="*.csv_bi", cutting=AGAINST_THE_REST)
    assert study.y.tolist() == FIT + ["none"] * 8
    assert any("no file of events for S2/b.edf" in note for note in study.notes)

    manifest = tmp_path / "m.csv"
    flags = ["--events", "*.csv_bi", "--background", "none", "--manifest", str(manifest)]
    assert main(["inspect", str(tmp_path / "eeg"), *flags]) == 0
    assert load_study(manifest, cutting=AGAINST_THE_REST).y.tolist() == study.y.tolist()
    pd.read_csv(manifest).drop(columns="format_version").to_csv(manifest, index=False)
    assert load_study(manifest, cutting=AGAINST_THE_REST).y.tolist() == study.y.tolist()


@pytest.mark.parametrize(
    "columns", [{"events": 2}, {"events": "old.csv", "format_version": 1}, {"events": "a, b"}]
)
def test_a_first_version_manifest_may_have_a_column_of_its_own_called_events(
    tmp_path, make, columns
):
    make.edf(tmp_path / "a.edf", make.REST_TASK)
    study = load_study(make.table(tmp_path / "m.csv", file=["a.edf"], **columns))
    assert study.y.tolist() == ["rest", "rest", "task", "task"]
    assert "'events' is not read" in study.notes[0]


def test_wildcards_and_stretches_that_would_pass_for_background(make):
    recordings = {"ann": make.raw([(0, 2, "sz"), (2, 2, "sz_foc"), (4, 2, "none")])}

    def labelled(labels):
        study = load_study(recordings, labels=labels, cutting=AGAINST_THE_REST)
        cautions = [
            note for note in study.notes if isinstance(note, Caution) and "count as" in note
        ]
        return study.y.tolist()[:2], cautions

    y, (caution,) = labelled(["sz"])
    assert y == ["sz", "none"]
    assert "'sz_foc' (2 s) count as none" in caution
    assert labelled({"SZ*": "fit"}) == (["fit", "fit"], [])
    assert labelled({"sz*": "fit", "sz_f*": "none"}) == (["fit", "none"], [])
    with pytest.raises(ValueError, match="'sz_foc' is both"):
        labelled({"sz*": "a", "*foc": "b"})


def test_an_annotation_that_a_table_lacks_is_not_background_in_silence(tmp_path, make):
    study = read(tmp_path, {"ann": make.raw([(6, 2, "spasm")])}, "start,stop,label\n2,6,fit")
    assert "Tables of events take the place of the annotations spasm." in study.notes


def test_a_state_lasts_until_the_next_marker(make):
    markers = [(0, 0, "open"), (2, 0, "beep"), (3, 0, "shut"), (4, 0, "end"), (6, 0, "open")]
    options = {"labels": ["open", "shut"], "cutting": Cutting(window=1)}
    recordings = {"ann": make.raw(markers)}
    with pytest.raises(ValueError, match="until_next=True"):
        load_study(recordings, **options)
    assert load_study(recordings, until_next=True, **options).starts.tolist() == [0, 1, 3, 6, 7]
    study = load_study(recordings, until_next=["end"], **options)
    assert study.starts.tolist() == [0, 1, 2, 3, 6, 7]
    assert study.y.tolist() == ["open"] * 3 + ["shut"] + ["open"] * 2


def test_one_stray_label_does_not_decide_how_stretches_are_cut(make):
    with pytest.raises(ValueError, match=r"'rest\.' comes once.*labels=\['rest', 'task'\]"):
        load_study({"ann": make.raw([*make.REST_TASK, (1, 0, "rest.")])})


def test_markers_that_all_last_a_second_start_states_too(make):
    study = load_study({"ann": make.raw([(0, 1, "open"), (4, 1, "shut")])}, until_next=True)
    assert study.y.tolist() == ["open", "open", "shut", "shut"]
    study = load_study({"ann": make.raw([(0, 2, "open"), (4, 0, "shut")])}, until_next=True)
    assert study.y.tolist() == ["open", "shut", "shut"]
    assert any("keep their ends: open" in note for note in study.notes)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("23:59:59,00:00:03,fit", "needs a first row"),
        ("0,1,2\n2,6,fit", "needs a first row"),
        ("fit,2,6\nfit,6,7", "needs a first row"),
        ("patient,start,stop,label\nann,2,6,fit\nbo,0,2,fit", "several people"),
    ],
)
def test_events_are_neither_lost_nor_borrowed(tmp_path, make, text, message):
    with pytest.raises(ValueError, match=message):
        read(tmp_path, night(make), text)


def test_a_unit_may_end_a_heading(tmp_path, make):
    text = "from_min,for_msec,label\n0.034,3900,fit"
    variables = {"onsets": "from_min", "durations": "for_msec"}
    assert read(tmp_path, night(make), text, variables=variables).y.tolist() == FIT


def test_background_on_one_channel_does_not_hide_an_event_on_another(tmp_path, make):
    text = "channel,start,stop,label\nC3,0,8,bckg\nC4,2,6,fnsz"
    labels = {"bckg": "none", "*sz": "fit"}
    assert read(tmp_path, night(make), text, labels=labels).y.tolist() == FIT


def test_tables_with_no_header_are_all_read_one_way(tmp_path, make):
    (tmp_path / "ann.csv").write_text("2,4\n")
    (tmp_path / "bo.csv").write_text("4,2\n")
    recordings = {"ann": make.raw(), "bo": make.raw(signals=make.noise(seed=1))}
    options = {"events": tmp_path / "*.csv", "cutting": AGAINST_THE_REST}
    with pytest.raises(ValueError, match=r"bo.csv.*variables={'durations': 'duration'}"):
        load_study(recordings, **options)
    study = load_study(recordings, variables={"durations": "duration"}, **options)
    assert study.starts[study.y == "event"].tolist() == [2, 4, 4]


def test_two_recordings_do_not_share_a_table_by_their_first_word(tmp_path, make):
    for name in ("ann_day.edf", "ann_night.edf"):
        make.edf(tmp_path / name)
    (tmp_path / "ann.csv").write_text("start,stop,label\n2,6,fit")
    with pytest.raises(ValueError, match=r"which events are of ann_day.edf, ann_night.edf"):
        load_study(tmp_path, events="*.csv", cutting=AGAINST_THE_REST)
