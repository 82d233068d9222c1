"""The column names that tables are known by, most telling first."""

from dataclasses import dataclass

from skmontage.io.files.subjects import are_cohorts
from skmontage.messages import Guess, Message
from skmontage.tables import Table, heading_key

LABEL = ("label", "labels", "class", "target", "condition", "y")
SUBJECT = (
    *("subject", "subject_id", "subj", "participant", "participant_id", "patient", "patient_id"),
    *("subjectid", "participantid", "patientid", "sub", "subject_no", "subject_number"),
    *("subjectnumber", "subj_id", "sub_id", "participant_no", "user_id", "user", "groups", "group"),
)
SESSION = ("session", "session_id", "ses")
SAMPLE = ("sample", "epoch", "trial", "window")
ELECTRODE = ("electrode", "channel", "ch_name")
FILE = ("file", "filename", "file_name", "path", "recording")
BOOKKEEPING = (
    *(*LABEL, *SUBJECT, *SAMPLE, *FILE),
    *("id", "index", "unnamed:_0", "run", "session", "time", "onset", "start", "stop", "end"),
    *("timestamp", "timestamps", "sample_index"),
)


@dataclass(frozen=True)
class Headings:
    """The user's own names for the label and subject columns, if any."""

    label_column: str | None = None
    subject_column: str | None = None

    @property
    def known(self) -> list[str]:
        chosen = filter(None, [self.label_column, self.subject_column])
        return [*chosen, *BOOKKEEPING, *ELECTRODE]

    def label(self, table: Table) -> str | None:
        if self.label_column:
            return table.require([self.label_column])
        declared = table.declared_label
        return table.find(LABEL) or (None if heading_key(declared or "") in SUBJECT else declared)

    def subject(self, table: Table, notes: list[str]) -> str | None:
        """The column of subjects. One called group or patient may hold a diagnosis instead."""
        if self.subject_column:
            return table.require([self.subject_column])
        label = self.label(table)
        for name in SUBJECT:
            heading = table.find([name])
            if heading is None or heading == label:
                continue
            may_be_kinds = heading_key(heading) in ("patient", "group", "groups")
            if not (may_be_kinds and _holds_kinds(table, heading, label)):
                return heading
            notes.append(not_subjects(table, heading))
        heading = table.find(["id"])
        if heading and len(set(table.text(heading, optional=True))) < len(table.lines):
            hint = f"If the column {heading!r} holds the subjects, name it with `subject_column`."
            notes.append(Message(hint))
        return None


def not_subjects(table: Table, heading: str) -> str:
    return Guess(
        f"{table.path.name}: the column {heading!r} seems to hold kinds of people, so it was not "
        "taken for the subjects. Name it with `label_column` or `subject_column` to use it."
    )


def _holds_kinds(table: Table, heading: str, label: str | None) -> bool:
    values = table.text(heading, optional=True)
    if label and heading_key(heading) != "patient":
        labels = table.text(label, optional=True)
        if len(set(zip(values, labels, strict=True))) == len(set(values)) == len(set(labels)):
            return True
    return are_cohorts(values)
