"""The tangent space, the distance to the class means, and CSP, from blocks of covariances."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from numbers import Real
from typing import Any

import numpy as np
from scipy.special import softmax

from skmontage.channels.inputs.data import owners_of
from skmontage.channels.rules import Subset, to_masks
from skmontage.criteria.fast.classifiers.batch import batches
from skmontage.criteria.fast.classifiers.engine import FastEngine, as_responses, by_class, measured
from skmontage.criteria.fast.conditioning import scale_obstacle
from skmontage.criteria.fast.decoders import riemann
from skmontage.criteria.fast.decoders.moments import Moments, shrunk
from skmontage.criteria.generic import GenericEngine
from skmontage.criteria.splits import Split

_CACHED_VALUES = 2**16  # in the covariances of the subsets that are described together
_WIDEST = 24  # signals; for more, LAPACK is as quick as these rotations
_MOST_COLUMNS = 256  # of several subsets' features, which the classifier's fast path takes together
_MOST_UNCOMPILED = 20_000  # entries of all the covariances
_LEAST_EIGENVALUE = 1e-9  # of the largest; nearer to singular, MNE may cut the rank
_probabilities = partial(softmax, axis=1)  # as pyRiemann has them, with ties where they saturate


@dataclass(frozen=True, eq=False)
class SpatialEngine(ABC):
    """`fallback` gives the same scores slowly, and takes the subsets that are wide or singular."""

    fallback: GenericEngine
    moments: Moments
    step: Any

    batch_size = 64

    @property
    def releases_gil(self) -> bool:
        return True

    @property
    def n_splits(self) -> int:
        return self.fallback.n_splits

    def can_thin(self, cap: int) -> bool:
        return self.fallback.can_thin(cap)

    def score(self, subsets: Sequence[Subset], split: int, cap: int | None = None) -> np.ndarray:
        scores = np.empty((len(subsets), 2))
        for places, features in self._feature_batches(subsets, split, self._test_rows(split, cap)):
            batch = [subsets[place] for place in places]
            if features:
                scores[places] = self.judge(features, batch, split, cap)
            else:
                scores[places] = self.fallback.score(batch, split, cap)
        return scores

    def decide(self, subsets: Sequence[Subset], split: int) -> np.ndarray:
        """As `GenericEngine.decide`."""
        decisions: dict[int, np.ndarray] = {}
        for places, features in self._feature_batches(
            subsets, split, self.fallback.splits[split].test
        ):
            batch = [subsets[place] for place in places]
            if features:
                responses = self.respond(features, batch, split)
            else:
                responses = self.fallback.decide(batch, split)
            decisions.update(zip(places, responses, strict=True))
        return np.array([decisions[place] for place in range(len(subsets))])

    def _feature_batches(
        self, subsets: Sequence[Subset], split: int, test: np.ndarray
    ) -> Iterator[tuple[list[int], list[np.ndarray]]]:
        """The places of some subsets, and their features: none for those left to `fallback`."""
        train = self.fallback.splits[split].train
        described: dict[int, np.ndarray] = {}
        masks = to_masks(subsets, len(self.fallback.entries))[:, owners_of(self.fallback.entries)]
        for batch in batches(masks):
            size = batch.columns.shape[1]
            if size > _WIDEST:
                continue
            step = max(_CACHED_VALUES // (size**2 * len(train)), 1)
            for start in range(0, len(batch.places), step):
                part = slice(start, start + step)
                with suppress(np.linalg.LinAlgError):
                    features = self.describe(np.sort(batch.columns[part]), train, test)
                    described.update(zip(batch.places[part].tolist(), features, strict=True))
        for place in sorted(set(range(len(subsets))).difference(described)):
            yield [place], []
        places = list(described)
        step = max(_MOST_COLUMNS // max(map(len, described.values()), default=1), 1)
        for start in range(0, len(places), step):
            batch_places = places[start : start + step]
            yield batch_places, [described[place] for place in batch_places]

    def _test_rows(self, split: int, cap: int | None) -> np.ndarray:
        return self.fallback.splits[split].test

    @abstractmethod
    def describe(self, entries: np.ndarray, train: np.ndarray, test: np.ndarray) -> np.ndarray:
        """(n_subsets, n_features, n_samples), for a row of `entries` a subset; or LinAlgError."""

    @abstractmethod
    def judge(
        self, features: list[np.ndarray], subsets: list[Subset], split: int, cap: int | None
    ) -> np.ndarray:
        """The scores of several subsets."""

    @abstractmethod
    def respond(self, features: list[np.ndarray], subsets: list[Subset], split: int) -> np.ndarray:
        """Their decisions."""

    @property
    def is_small(self) -> bool:
        return self.moments.second.size <= _MOST_UNCOMPILED


class MDM(SpatialEngine):
    """pyRiemann's `MDM`."""

    name = "mdm"

    def describe(self, entries: np.ndarray, train: np.ndarray, test: np.ndarray) -> np.ndarray:
        roots = riemann.roots_of(self.moments.covariances(entries, np.concatenate([train, test])))
        metric = metrics_of(self.step)[0]
        codes = self.fallback.codes[train]
        testing = np.ascontiguousarray(roots[..., len(train) :])
        distances = []
        for code in range(len(self.fallback.classes)):
            class_roots = roots.take(np.flatnonzero(codes == code), axis=3)
            whitener, _ = riemann.whiten(class_roots, metric, self.is_small)
            whitened = riemann.times(whitener, testing)
            distances.append(riemann.squared_distances(whitened, self.is_small))
        return np.stack(distances, axis=1)

    def judge(
        self, features: list[np.ndarray], subsets: list[Subset], split: int, cap: int | None
    ) -> np.ndarray:
        _, bounds, weights = by_class(self.fallback, split, cap)
        return measured(self.fallback, -np.array(features), _probabilities, bounds, weights)

    def respond(self, features: list[np.ndarray], subsets: list[Subset], split: int) -> np.ndarray:
        return as_responses(self.fallback, -np.array(features), _probabilities)

    def _test_rows(self, split: int, cap: int | None) -> np.ndarray:
        return by_class(self.fallback, split, cap)[0]


@dataclass(frozen=True, eq=False)
class _BeforeClassifier(SpatialEngine):
    """`rest` follows `step`. `fast` names its engine, scaler and classifier, if it has one."""

    rest: Any
    fast: tuple[str, Any, Any] | None
    before: Sequence[Any] = ()

    @property
    def releases_gil(self) -> bool:
        return self.fast is not None  # other classifiers may not be safe in threads

    def judge(
        self, features: list[np.ndarray], subsets: list[Subset], split: int, cap: int | None
    ) -> np.ndarray:
        singles = [(place,) for place in range(len(subsets))]
        return self._classifier_engine(features, subsets, split).score(singles, 0, cap)

    def respond(self, features: list[np.ndarray], subsets: list[Subset], split: int) -> np.ndarray:
        singles = [(place,) for place in range(len(subsets))]
        return self._classifier_engine(features, subsets, split).decide(singles, 0)

    def _classifier_engine(
        self, features: list[np.ndarray], subsets: list[Subset], split: int
    ) -> Any:
        """The engine of a small study, in which each subset's features stand as one channel."""
        names = [", ".join(self.fallback.names[channel] for channel in kept) for kept in subsets]
        whole = self.fallback
        train, test = self.fallback.splits[split]
        rows = np.concatenate([train, test])
        places = np.arange(len(rows))
        ends = np.cumsum(list(map(len, features)))
        study = GenericEngine(
            self.rest,
            whole.scorer,
            np.ascontiguousarray(np.concatenate(features).T),
            np.split(np.arange(ends[-1]), ends[:-1]),
            names,
            whole.y[rows],
            whole.classes,
            whole.codes[rows],
            [Split(places[: len(train)], places[len(train) :])],
            whole.with_auc,
        )
        allowed = np.ones(len(names), dtype=bool)
        if self.fast is None or scale_obstacle(study, allowed, *self.fast[1:]):
            return study
        name, scaler, classifier = self.fast
        return FastEngine(study, name, classifier, bool(scaler and scaler.with_std), allowed, 1)


class TangentSpace(_BeforeClassifier):
    """pyRiemann's `TangentSpace`, after any functions of the matrices."""

    name = "tangent_space"

    def describe(self, entries: np.ndarray, train: np.ndarray, test: np.ndarray) -> np.ndarray:
        training, testing = (self._roots(entries, rows) for rows in (train, test))
        whitener, whitened = riemann.whiten(training, metrics_of(self.step)[0], self.is_small)
        sides = whitened, riemann.times(whitener, testing)
        vectors = [riemann.tangent_vectors(roots, self.is_small) for roots in sides]
        return np.concatenate(vectors, axis=2)

    def _roots(self, entries: np.ndarray, rows: np.ndarray) -> np.ndarray:
        matrices = self.moments.covariances(entries, rows)
        for function in self.before:
            changed = np.array([function(stack.transpose(2, 0, 1)) for stack in matrices])
            matrices = np.ascontiguousarray(changed.transpose(0, 2, 3, 1), dtype=np.float64)
        return riemann.roots_of(matrices)


class CSP(_BeforeClassifier):
    """MNE's `CSP`, for two classes."""

    name = "csp"

    def describe(self, entries: np.ndarray, train: np.ndarray, test: np.ndarray) -> np.ndarray:
        second, fourth = self.moments.blocks(entries, np.concatenate([train, test]))
        filters = self._filters(second, fourth, self.fallback.codes[train])
        outers = (filters[..., None] * filters[:, :, None]).reshape(*filters.shape[:2], -1)
        powers = outers @ second.reshape(len(second), outers.shape[2], -1)
        if not (powers > 0).all():
            raise np.linalg.LinAlgError
        return np.log(powers)

    def _filters(self, second: np.ndarray, fourth: Any, codes: np.ndarray) -> np.ndarray:
        """(n_subsets, n_components, size), from the first epochs, which `codes` are of."""
        csp = self.step
        members = np.eye(2)[codes]
        counts = members.sum(axis=0) * self.moments.n_times
        shares = members / members.sum(axis=0)
        mean_second = second[..., : len(codes)] @ shares
        mean_fourth = None if fourth is None else fourth[..., : len(codes)] @ shares
        spectra = np.linalg.eigvalsh(mean_second.sum(axis=3))
        if not (spectra[:, 0] > _LEAST_EIGENVALUE * spectra[:, -1]).all():
            raise np.linalg.LinAlgError
        covariances = self.moments.estimate(mean_second, mean_fourth, counts)
        covariances = covariances * (counts / (counts - 1))
        if isinstance(csp.reg, Real):
            covariances = shrunk(covariances, csp.reg)
        if csp.norm_trace:
            covariances /= np.einsum("biin->bn", covariances)[:, None, None]
        whitener = np.linalg.inv(np.linalg.cholesky(covariances.sum(axis=3)))
        ratios, vectors = np.linalg.eigh(whitener @ covariances[..., 0] @ whitener.swapaxes(1, 2))
        order = np.argsort(abs(ratios - 0.5), axis=1)[:, ::-1]
        if csp.component_order == "alternate":  # the largest, the smallest, and so inwards
            places = np.arange(ratios.shape[1])
            order = np.where(places % 2, places // 2, places[-1] - places // 2)[None]
        filters = vectors.swapaxes(1, 2) @ whitener
        return np.take_along_axis(filters, order[:, : csp.n_components, None], axis=1)


def metrics_of(step: Any) -> tuple[Any, Any]:
    """The metric of a pyRiemann step's mean, and that of its map or its distance."""
    if not isinstance(step.metric, dict):
        return step.metric, step.metric
    second_key = "distance" if hasattr(step, "predict") else "map"
    return step.metric.get("mean"), step.metric.get(second_key)
