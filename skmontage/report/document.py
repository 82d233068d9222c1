"""A result, rendered: as plain data, as a page, and as the files that can be saved."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from skmontage.channels.montage import Montage
from skmontage.io.save.results import result_json
from skmontage.report.html import as_html
from skmontage.report.page import Bullets, Page, Section, Table


@dataclass(frozen=True, eq=False)
class Document:
    """`command` names the workflow, and `findings` are what its JSON has beside the settings."""

    command: str
    findings: Mapping[str, Any]
    page: Page
    table: pd.DataFrame
    settings: Mapping[str, str] = field(default_factory=dict)
    montage: Montage | None = None
    notes: Sequence[str] = ()

    def to_dict(self) -> dict[str, Any]:
        """Plain data, in the versioned format of `save_result`."""
        record = {"command": self.command, **self.findings, "settings": dict(self.settings)}
        if self.page.verdict:
            record["verdict"] = self.page.verdict
        record |= {"caution": " ".join(self.page.cautions) or None, "notes": list(self.notes)}
        return json.loads(result_json(record))

    def to_html(self) -> str:
        sections = list(self.page.sections)
        if self.notes:
            sections.append(Section("Notes", [Bullets(self.notes)]))
        rows = [[name.capitalize(), value] for name, value in self.settings.items()]
        sections.append(Section("Settings", [Table([], rows)]))
        return as_html(replace(self.page, sections=sections))
