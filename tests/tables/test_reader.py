import unicodedata

import numpy as np
import openpyxl
import pandas as pd
import pytest

from skmontage.tables import MAX_TABLE_BYTES, read_table

CLEAN = "label,C3,C4\néveil,1.5,-2\nsleep,0.25,1234.5\n"
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
FULL_WIDTH = {ord(mark): ord(mark) + 0xFEE0 for mark in "0123456789.-"}
EXPECTED = (["éveil", "sleep"], [[1.5, -2], [0.25, 1234.5]])


def contents(path, **options):
    table = read_table(path, ["label"], **options)
    numbers = table.numbers([table.require(["C3"]), table.require(["C4"])])
    return table.text(table.require(["label"])).tolist(), numbers.tolist()


@pytest.fixture
def saved(tmp_path):
    def save(content, name="table.csv"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return save


@pytest.mark.parametrize(
    "content",
    [
        *(
            CLEAN.encode(name)
            for name in ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
        ),
        *(CLEAN.replace("\n", end) for end in ["\r\n", "\r", ",\n", "\n\n  \n,,\n"]),
        *(CLEAN.replace(",", separator) for separator in [";", "\t", "|", " , ", "   "]),
        *(top + CLEAN for top in ["My study, one label a row\n\n", "Label,x\n", "sep=,\n"]),
        EUROPEAN,
        EUROPEAN.replace(";", "\t"),
        CLEAN.replace("label", "LABEL").replace("C3", "c3 (uV)"),
        CLEAN.replace("-", "\N{MINUS SIGN}"),
        CLEAN[:12] + CLEAN[12:].translate(FULL_WIDTH),
        unicodedata.normalize("NFD", CLEAN),
        ',label,C3,C4\n0,"éveil","1,5",-2\n1,sleep,"0,25","1234,5"',
    ],
    ids=lambda content: "",
)
def test_a_table_as_people_save_it(saved, content):
    assert contents(saved(content)) == EXPECTED


def test_a_code_page_is_never_guessed_silently(saved):
    with pytest.warns(UserWarning, match="Windows-1252.*encoding option"):
        assert contents(saved(EUROPEAN.encode("cp1252"))) == EXPECTED
    cyrillic = saved(CLEAN.replace("éveil", "шум").encode("cp1251"))
    assert contents(cyrillic, encoding="cp1251")[0] == ["шум", "sleep"]


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes on the study"])
    sheet = book.create_sheet("Data")
    for row in [["Title"], [], ["Label", "C3", "C4"], ["éveil", 1.5, -2], ["sleep", ".25", 1234.5]]:
        sheet.append(row)
    book.save(tmp_path / "book.XLSX")
    assert contents(tmp_path / "book.XLSX") == EXPECTED
    book.copy_worksheet(sheet)
    book.save(tmp_path / "two.xlsx")
    with pytest.raises(ValueError, match="several sheets"):
        contents(tmp_path / "two.xlsx")


@pytest.mark.parametrize("separator", [";", "\t", ","])
@pytest.mark.parametrize("decimal", [".", ","])
def test_whatever_pandas_writes_comes_back_exactly(tmp_path, separator, decimal):
    rng = np.random.default_rng(0)
    values = rng.normal(size=(30, 2)) * 10.0 ** rng.integers(-20, 20, (30, 2))
    labels = rng.choice(["a, b", 'say "c"', "d;e", "f\ng"], 30).tolist()
    table = pd.DataFrame(values, columns=["C3", "C4"]).assign(label=labels)
    table.to_csv(tmp_path / "table.csv", sep=separator, decimal=decimal)
    assert contents(tmp_path / "table.csv") == (labels, values.tolist())


def test_a_single_column_with_decimal_commas(saved):
    table = read_table(saved("quality\n0,5\n1,25\n"), [])
    assert table.numbers(["quality"]).tolist() == [[0.5], [1.25]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("label,C3,C4\n", "no rows of data"),
        ("1,2,3\n4,5,6\n", "names its columns"),
        (CLEAN.replace("0.25", ""), "line 3, column 'C3': the number is missing"),
        (CLEAN.replace("0.25", "#DIV/0!"), "line 3, column 'C3': '#DIV/0!'"),
        (CLEAN.replace("0.25", "inf"), "finite"),
        (CLEAN.replace("sleep", "n/a"), "line 3, column 'label'"),
        (CLEAN.replace("0.25", "0,25"), "line 3: 4 cells"),
        (CLEAN.replace("C4", "C3"), "more than one column 'C3'"),
        (CLEAN.replace("C4", "Cz"), "needs a column named 'C4'"),
        (CLEAN.replace("sleep", '"sleep'), "line 3: a quotation mark"),
        (CLEAN + "Total,1.75,1232.5\n", "line 4: 'Total' is a summary"),
        ('label,C3,C4\na,"1,234",2\n', "decimals or thousands"),
        (EUROPEAN.replace("1234", "1.234"), "line 3.*decimals or thousands"),
        (CLEAN.encode() + "éveil,1,2\n".encode("cp1252"), "line 4: the text is not utf-8"),
        (bytes(range(128)), "not a text file"),
    ],
)
def test_the_message_names_the_cause(saved, content, message):
    with pytest.raises(ValueError, match=message):
        contents(saved(content))


def test_files_that_are_not_read(saved, tmp_path):
    with saved("x", "huge.csv").open("r+b") as file:
        file.truncate(MAX_TABLE_BYTES + 1)
    for path, message in [
        (tmp_path / "huge.csv", "limit"),
        (tmp_path / "absent.csv", "does not exist"),
        (saved(CLEAN, "old.xls"), "Save it as .xlsx"),
        (saved(CLEAN, "renamed.xlsx"), "cannot be read as a workbook"),
    ]:
        with pytest.raises(ValueError, match=message):
            contents(path)


@pytest.mark.parametrize(
    "text",
    [
        "7,-2,other\n1,3,target\n4,5,other\n",
        "7.0;-2.0;other\n1.0;3.0;target\n4.0;5.0;other\n".replace(".", ","),
        "7.0,-2.0,other\n1.0,3.0,target\n4.0,5.0,other\n".translate(FULL_WIDTH),
    ],
    ids=["whole numbers", "decimal commas", "full width"],
)
def test_no_row_of_a_table_without_a_header_is_taken_for_one(saved, text):
    table = read_table(saved(text), ["target"], names=["C3", "C4", "label"])
    assert table.numbers(["C3", "C4"]).tolist() == [[7, -2], [1, 3], [4, 5]]
    assert table.text("label").tolist() == ["other", "target", "other"]
