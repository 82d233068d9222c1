import numpy as np
import pytest
from scipy.io import arff

from skmontage.io import load_study
from skmontage.tables import read_table

TEXT = """% a remark
@relation 'two states'
@attribute C3 numeric
@attribute 'C4' real
@attribute state {open,'half, shut'}

@data
1.5,-2,open
% another
0.25,1e3,'half, shut'
"""


def test_it_is_read_as_scipy_reads_it(tmp_path):
    (path := tmp_path / "a.arff").write_text(TEXT.replace("'half, shut'", "shut"))
    rows, _ = arff.loadarff(path)
    study = load_study(path)
    assert study.X.tolist() == np.c_[rows["C3"], rows["C4"]].tolist()
    assert study.y.tolist() == rows["state"].astype(str).tolist()


@pytest.mark.parametrize(
    "content",
    [
        TEXT.encode("utf-16"),
        TEXT.replace(",open\n", ",open % it's a remark\n").encode(),
        TEXT.replace("\n", "\r\n").encode("utf-8-sig"),
        TEXT.replace("@attribute", "@ATTRIBUTE").replace("@data", "@Data").encode(),
        TEXT.replace("1.5,-2,", "1.5\t-2\t").replace("1e3,", " 1e3 , ").encode(),
    ],
)
def test_as_other_programs_save_it(tmp_path, content):
    (path := tmp_path / "a.arff").write_bytes(content)
    table = read_table(path, [])
    assert table.numbers(["C3", "C4"]).tolist() == [[1.5, -2], [0.25, 1000]]
    assert table.text(table.declared_label).tolist() == ["open", "half, shut"]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("1.5,-2,", "1,5;-2;", "line 8: 2 cells, but 3 attributes.*commas"),
        ("1.5,-2,open", "{0 1.5}", "sparse"),
        ("-2", "?", "line 8, column 'C4': the number is missing"),
        ("numeric", "relational", "line 3: relational"),
        ("@data", "", "line 8: ARFF has only"),
    ],
)
def test_the_message_names_the_cause(tmp_path, old, new, message):
    (path := tmp_path / "a.arff").write_text(TEXT.replace(old, new))
    with pytest.raises(ValueError, match=message):
        load_study(path)
