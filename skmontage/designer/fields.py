"""Read JSON that comes from a browser or a file, and say what is wrong with it."""

import json
import math
from typing import Any

from skmontage.designer.draft import Worn

_KINDS = {str: "text", list: "a list", dict: "an object", int: "a whole number", float: "a number"}


class Fields:
    """One JSON object. `what` names it in an error."""

    def __init__(self, content: Any, what: str) -> None:
        if not isinstance(content, dict):
            raise ValueError(f"{what} is not a JSON object.")
        self.content, self.what = content, what

    @classmethod
    def parse(cls, text: str | bytes, what: str) -> "Fields":
        try:
            content = json.loads(text)
        except (ValueError, RecursionError):
            raise ValueError(f"{what} is not JSON.") from None
        return cls(content, what)

    def get(self, key: str, kind: type, *, optional: bool = False) -> Any:
        value = self.content.get(key)
        fits = type(value) is kind or (kind is float and type(value) is int)
        if not fits and not (optional and value is None):
            raise ValueError(f"{self.what} needs {_KINDS[kind]} as {key!r}.")
        return value

    def number(self, key: str, least: float, most: float) -> float:
        value = self.get(key, float)
        if not least <= value <= most:
            raise ValueError(f"The {key} must be from {least:g} to {most:,.0f}, not {value}.")
        return float(value)

    def score(self, key: str) -> float:
        """NaN if it is null."""
        is_null = self.get(key, float, optional=True) is None
        return math.nan if is_null else self.number(key, -1e300, 1e300)

    def part(self, key: str) -> "Fields":
        return Fields(self.get(key, dict), self.what)

    def parts(self, key: str) -> list["Fields"]:
        return [Fields(part, f"Each of {key!r}") for part in self.get(key, list)]

    def names(self, key: str) -> list[str]:
        names = self.get(key, list)
        if not all(isinstance(name, str) for name in names):
            raise ValueError(f"{self.what} needs a list of names as {key!r}.")
        return names

    def channel(self, key: str, places: dict[str, int]) -> int:
        """`places` has the place of each channel that can be used."""
        return self._place(self.get(key, str), places)

    def channels(self, key: str, places: dict[str, int]) -> frozenset[int]:
        return frozenset(self._place(name, places) for name in self.names(key))

    def worn(self, places: dict[str, int]) -> Worn:
        channels = self.channels("channels", places)
        if self.get("reference", str, optional=True) is None:
            return Worn(tuple(sorted(channels)))
        reference = self.channel("reference", places)
        return Worn(tuple(sorted(channels - {reference})), reference)

    def _place(self, name: str, places: dict[str, int]) -> int:
        if name not in places:
            raise ValueError(f"{self.what} names {name!r}, but the study has no such channel.")
        return places[name]
