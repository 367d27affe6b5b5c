"""Searches and sums over many stretches of one signal at once, with no loop over the stretches."""

import numpy as np


class Spans:
    """Stretches ``first[i]`` up to ``stop[i]`` of a signal of ``length`` samples, each at least one sample long."""

    def __init__(self, first: np.ndarray, stop: np.ndarray, length: int) -> None:
        self.first = np.clip(np.ceil(first), 0, length - 1).astype(np.intp)
        self.counts = np.maximum(np.minimum(np.ceil(stop), length).astype(np.intp) - self.first, 1)
        self.starts = np.cumsum(self.counts) - self.counts
        self.samples = np.arange(self.counts.sum()) + self.spread(self.first - self.starts)

    def spread(self, per_span: np.ndarray) -> np.ndarray:
        """One value per stretch, repeated for each of its samples."""
        return np.repeat(per_span, self.counts)

    def max(self, values: np.ndarray) -> np.ndarray:
        return np.fmax.reduceat(values[self.samples], self.starts)

    def min(self, values: np.ndarray) -> np.ndarray:
        return np.fmin.reduceat(values[self.samples], self.starts)

    def mean(self, values: np.ndarray) -> np.ndarray:
        return np.add.reduceat(values[self.samples], self.starts) / self.counts

    def argmax(self, values: np.ndarray) -> np.ndarray:
        return self.find(values[self.samples] >= self.spread(self.max(values)))

    def find(self, hits: np.ndarray, *, last: bool = False) -> np.ndarray:
        """The first or last sample of each stretch where ``hits`` (one per `samples`) is true; NaN for none."""
        return (np.fmax if last else np.fmin).reduceat(np.where(hits, self.samples, np.nan), self.starts)

    def falls_to(self, values: np.ndarray, level: np.ndarray, *, backwards: bool = False) -> np.ndarray:
        """Where ``values`` first reaches down to ``level``, seen from the start or the end, between samples."""
        found = self.find(values[self.samples] <= self.spread(level), last=backwards)
        step = 1 if backwards else -1
        below = np.nan_to_num(found).astype(np.intp)
        rise = values[np.clip(below + step, 0, len(values) - 1)] - values[below]
        share = np.divide(level - values[below], rise, out=np.zeros(len(below)), where=rise > 0)
        return found + step * np.clip(share, 0, 1)
