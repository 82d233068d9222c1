"""Scores saved to SQLite as they arrive, so that a killed search loses nothing.

Format 2 has two tables. ``fingerprint(part, digest)`` identifies the search. ``scores(cap,
split, subset, scores, checksum)`` has a row for each fit: `cap` is the most test rows a class, or
0 for all; `subset` is the channel indices as little-endian uint32; `scores` is the score and the
ROC AUC as little-endian float64; `checksum` is the CRC-32 of the other four.

Format 1 has the same tables. It differs in the digests of the estimator and the scoring, which
`resuming.py` explains.
"""

import os
import sqlite3
import struct
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from skmontage.channels.rules import Subset
from skmontage.execution.jobs import Job
from skmontage.messages import OptionError

FORMAT_VERSION = 2
_APPLICATION_ID = int.from_bytes(b"skmg")

_TABLES = (
    "CREATE TABLE fingerprint (part TEXT PRIMARY KEY, digest TEXT NOT NULL)",
    "CREATE TABLE scores (cap INTEGER, split INTEGER, subset BLOB, scores BLOB, checksum INTEGER,"
    " PRIMARY KEY (cap, split, subset)) WITHOUT ROWID",
    f"PRAGMA application_id = {_APPLICATION_ID}",
    f"PRAGMA user_version = {FORMAT_VERSION}",
)
_SCORES = struct.Struct("<2d")


class Checkpoint:
    """An open checkpoint file. If it does not exist it is made, with `fingerprint`.

    Attributes
    ----------
    is_new : bool
    version : int
    fingerprint : dict
        The one in the file, which may be of another search.
    """

    def __init__(self, path: str | os.PathLike[str], fingerprint: Mapping[str, str]) -> None:
        self.path = Path(path).expanduser()
        if self.path.is_dir() or not self.path.parent.is_dir():
            raise OptionError(
                f"`checkpoint` must be a file in a folder that exists, not {self.path}."
            )
        with self._explained():
            self._db = sqlite3.connect(self.path, timeout=60)
            try:
                self.is_new = self._is_empty() and self._create(fingerprint)
                with self._db:
                    self._db.execute("BEGIN")  # another process may be bringing it up to date
                    self.version = self._verify()
                    self.fingerprint = dict(self._db.execute("SELECT * FROM fingerprint"))
            except BaseException:
                self.close()
                raise

    def read(self, job: Job) -> np.ndarray:
        """The saved scores of the job's subsets, of shape (n_subsets, 2); NaN where none."""
        query = "SELECT scores, checksum FROM scores WHERE cap = ? AND split = ? AND subset = ?"
        scores = np.full((len(job.subsets), 2), np.nan)
        with self._explained():
            for row, subset in enumerate(job.subsets):
                key = _key(job, subset)
                saved = self._db.execute(query, key).fetchone()
                if saved:
                    self._check(key, *saved)
                    scores[row] = _SCORES.unpack(saved[0])
        return scores

    def write(self, job: Job, scores: np.ndarray) -> None:
        pairs = zip(job.subsets, scores.tolist(), strict=True)
        rows = [(*_key(job, subset), _SCORES.pack(*values)) for subset, values in pairs]
        with self._explained(), self._db:
            self._db.executemany(
                "INSERT OR REPLACE INTO scores VALUES (?, ?, ?, ?, ?)",
                [(*row, _checksum(*row)) for row in rows],
            )

    def sample(self, count: int) -> list[Job]:
        """Some of the saved fits, from all over the file."""
        query = "SELECT subset, split, cap, scores, checksum FROM scores ORDER BY checksum LIMIT ?"
        jobs = []
        with self._explained():
            for subset, split, cap, scores, checksum in self._db.execute(query, [count]).fetchall():
                self._check((cap, split, subset), scores, checksum)
                jobs.append(Job([tuple(np.frombuffer(subset, "<u4").tolist())], split, cap or None))
        return jobs

    def record(self, digests: Mapping[str, str]) -> None:
        """Set parts of the fingerprint, which leaves the file in today's format."""
        with self._explained(), self._db:
            self._db.executemany(
                "INSERT OR REPLACE INTO fingerprint VALUES (?, ?)", digests.items()
            )
            self._db.execute(f"PRAGMA user_version = {FORMAT_VERSION}")

    def close(self) -> None:
        self._db.close()

    def _is_empty(self) -> bool:
        """Reading rolls back an unfinished first transaction, which leaves an empty file."""
        return self._pragma("page_count") == 0 and self.path.stat().st_size == 0

    def _create(self, fingerprint: Mapping[str, str]) -> bool:
        """False if another process got there first."""
        with self._db:
            self._db.execute("BEGIN IMMEDIATE")
            if self._pragma("application_id") == _APPLICATION_ID:
                return False
            for statement in _TABLES:
                self._db.execute(statement)
            self._db.executemany("INSERT INTO fingerprint VALUES (?, ?)", fingerprint.items())
        return True

    def _verify(self) -> int:
        if self._pragma("application_id") != _APPLICATION_ID:
            raise ValueError(f"{self.path} is not a skmontage checkpoint. Choose another path.")
        version = self._pragma("user_version")
        if not 1 <= version <= FORMAT_VERSION:
            raise ValueError(
                f"The checkpoint {self.path} has format {version}, and this release of skmontage "
                f"reads formats up to {FORMAT_VERSION}. Upgrade skmontage."
            )
        if self._pragma("integrity_check") != "ok":
            raise self._damaged("it fails SQLite's integrity check")
        return version

    def _check(self, key: tuple[int, int, bytes], scores: Any, checksum: Any) -> None:
        are_blobs = isinstance(key[2], bytes) and isinstance(scores, bytes)
        if not are_blobs or checksum != _checksum(*key, scores):
            raise self._damaged("a score fails its checksum")

    def _pragma(self, name: str) -> Any:
        return self._db.execute(f"PRAGMA {name}").fetchone()[0]

    def _damaged(self, symptom: object) -> ValueError:
        return ValueError(
            f"The checkpoint {self.path} is damaged, or is not a checkpoint ({symptom}). The file "
            "is unchanged. Restore a copy, or choose another path to start again."
        )

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.DatabaseError as error:
            cause = getattr(error, "sqlite_errorname", "")
            if any(word in cause for word in ("BUSY", "CANTOPEN", "FULL", "IOERR", "READONLY")):
                raise OSError(
                    f"The checkpoint {self.path} cannot be used: {error}. Check permissions and "
                    "free space, and that no other program has locked it."
                ) from error
            raise self._damaged(error) from error


def _key(job: Job, subset: Subset) -> tuple[int, int, bytes]:
    return job.cap or 0, job.split, struct.pack(f"<{len(subset)}I", *subset)


def _checksum(cap: int, split: int, subset: bytes, scores: bytes) -> int:
    return zlib.crc32(struct.pack("<2q", cap, split) + subset + scores)
