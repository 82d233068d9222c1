"""Get scores: from the checkpoint if it has them, or else from the workers."""

from collections.abc import Mapping, Sequence

import numpy as np
from tqdm import tqdm

from skmontage.channels.rules import Subset
from skmontage.execution.checkpoint import Checkpoint
from skmontage.execution.jobs import Engine, Job, Runner


class Evaluator:
    """Scores subsets on splits, and counts the fits that it ran and those that it read back."""

    def __init__(
        self, engine: Engine, runner: Runner, checkpoint: Checkpoint | None, bar: tqdm
    ) -> None:
        self.engine = engine
        self.runner = runner
        self.checkpoint = checkpoint
        self.bar = bar
        self.n_splits = engine.n_splits
        self.can_thin = engine.can_thin
        self.batch_size = max(engine.batch_size // 8, 1)  # subsets between looks at the clock
        self.n_fits = self.n_resumed = 0

    def __call__(self, subsets: Sequence[Subset]) -> np.ndarray:
        """Each subset's score, averaged over the splits."""
        self.bar.set_postfix(channels=len(subsets[0]), refresh=False)
        return self.table(subsets)[:, :, 0].mean(axis=1)

    def table(self, subsets: Sequence[Subset]) -> np.ndarray:
        """Score and ROC AUC on every split, of shape (n_subsets, n_splits, 2)."""
        by_split = self.cells(dict.fromkeys(range(self.n_splits), subsets))
        return np.stack(list(by_split.values()), axis=1)

    def cells(
        self, wanted: Mapping[int, Sequence[Subset]], cap: int | None = None
    ) -> dict[int, np.ndarray]:
        """For each split, the scores of the distinct subsets wanted on it: (n_subsets, 2)."""
        results: dict[int, np.ndarray] = {}
        jobs: list[Job] = []
        places: dict[tuple[int, Subset], np.ndarray] = {}
        size = self.engine.batch_size
        for split, subsets in wanted.items():
            if self.checkpoint is None:
                results[split] = np.full((len(subsets), 2), np.nan)
            else:
                results[split] = self.checkpoint.read(Job(subsets, split, cap))
            missing = np.flatnonzero(np.isnan(results[split][:, 0]))
            self.n_resumed += len(subsets) - len(missing)
            self.bar.update(len(subsets) - len(missing))
            for start in range(0, len(missing), size):
                rows = missing[start : start + size]
                jobs.append(Job([subsets[row] for row in rows.tolist()], split, cap))
                places[split, subsets[rows[0]]] = rows

        if not jobs:
            return results
        for job, scores in self.runner(jobs):
            if self.checkpoint is not None:
                self.checkpoint.write(job, scores)
            results[job.split][places[job.split, job.subsets[0]]] = scores
            self.n_fits += len(scores)
            self.bar.update(len(scores))
        return results
