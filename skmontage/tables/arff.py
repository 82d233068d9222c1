"""Weka's ARFF: a declaration of each column, and then rows apart by commas."""

import re
from pathlib import Path

_NAME = "|".join(rf"{mark}(?:[^{mark}\\]|\\.)*{mark}" for mark in "'\"")
_ATTRIBUTE = re.compile(rf"@attribute\s+({_NAME}|[^\s{{]+)\s*(.*)", re.IGNORECASE)
_COMMENT = re.compile(rf"({_NAME})|(?<!\S)%.*")
_CELL = re.compile(rf"\s*({_NAME}|[^,\t]*)\s*?(?:[,\t]|$)")


def split_arff(path: Path, text: str) -> tuple[list[tuple[int, list[str]]], str | None]:
    """The header and the rows, each with its line, and the class: the last column, if nominal."""
    names: list[str] = []
    kinds, rows = [], []
    has_begun = False
    for number, commented in enumerate(text.split("\n"), start=1):
        line = _COMMENT.sub(r"\1", commented).strip()
        if not line:
            continue
        place = f"{path.name}, line {number}"
        attribute = _ATTRIBUTE.fullmatch(line)
        if has_begun:
            rows.append((number, _cells(line, len(names), place)))
        elif attribute and attribute[2].lower().startswith("relational"):
            raise ValueError(f"{place}: relational columns are not read. Save the arrays as .npz.")
        elif attribute:
            names.append(_unquoted(attribute[1]))
            kinds.append(attribute[2])
        elif line.lower().startswith("@data"):
            has_begun = True
        elif not line.lower().startswith("@relation"):
            raise ValueError(f"{place}: ARFF has only @relation and @attribute above @data.")
    if not (names and all(names) and has_begun):
        raise ValueError(f"{path.name} needs an @attribute that names each column, and then @data.")
    return [(0, names), *rows], names[-1] if kinds[-1].startswith("{") else None


def _cells(line: str, width: int, place: str) -> list[str]:
    if line.startswith("{"):
        raise ValueError(f"{place}: sparse rows are not read. Save the table in full.")
    cells = _CELL.findall(f"{line},")[:-1]
    if len(cells) != width:
        raise ValueError(
            f"{place}: {len(cells)} cells, but {width} attributes. ARFF has commas between cells, "
            "and points in numbers."
        )
    return ["" if cell == "?" else _unquoted(cell) for cell in map(str.strip, cells)]


def _unquoted(text: str) -> str:
    return re.sub(r"\\(.)", r"\1", text[1:-1]) if re.fullmatch(_NAME, text) else text
