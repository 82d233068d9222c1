"""What a workflow found: as data, as a page, and as the files that can be saved."""

import json
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from skmontage.channels.montage import Montage
from skmontage.io.save.results import result_json
from skmontage.report.html import as_html
from skmontage.report.page import Bullets, Page, Section, Table
from skmontage.version import __version__
from skmontage.workflows.notes import Notes


@dataclass
class Outcome:
    """`command` names the workflow. `call` is what the user typed, and `spell` words the notes."""

    command: str
    result: dict[str, Any]
    page: Page
    settings: dict[str, str]
    notes: Notes
    table: pd.DataFrame
    montage: Montage | None = None
    call: str = ""
    spell: Callable[[str], str] = str

    def to_dict(self) -> dict[str, Any]:
        """Plain data, in the versioned format of `save_result`."""
        settings = self.settings | {"command": self.call, "version": __version__}
        result = {"command": self.command, **self.result, "settings": settings}
        result |= {"caution": self.page.caution or None, "notes": list(map(self.spell, self.notes))}
        return json.loads(result_json(result))

    def to_html(self) -> str:
        result = self.to_dict()
        rows = [[name.capitalize(), value] for name, value in result["settings"].items()]
        notes = [Section("Notes", [Bullets(result["notes"])])] if self.notes else []
        sections = [*self.page.sections, *notes, Section("Settings", [Table([], rows)])]
        return as_html(replace(self.page, sections=sections))
