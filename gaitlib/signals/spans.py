"""Searches and sums over many stretches of one signal at once, with no loop over the stretches."""

import numpy as np


class Spans:
    """Stretches ``first[i]`` up to ``stop[i]`` of a signal of ``length`` samples, each at least one sample long."""

    def __init__(self, first: np.ndarray, stop: np.ndarray, length: int) -> None:
        self.first = np.minimum(np.maximum(np.ceil(first), 0), length - 1).astype(np.intp)
        self.counts = np.maximum(np.minimum(np.ceil(stop), length).astype(np.intp) - self.first, 1)
        ends = self.counts.cumsum()
        self.starts = ends - self.counts
        self.samples = self.spread(self.first - self.starts)
        self.samples += np.arange(len(self.samples))

    def spread(self, per_span: np.ndarray) -> np.ndarray:
        """One value per stretch, repeated for each of its samples."""
        return np.asarray(per_span).repeat(self.counts)

    def max(self, values: np.ndarray) -> np.ndarray:
        return np.fmax.reduceat(values.take(self.samples), self.starts)

    def min(self, values: np.ndarray) -> np.ndarray:
        return np.fmin.reduceat(values.take(self.samples), self.starts)

    def mean(self, values: np.ndarray) -> np.ndarray:
        return np.add.reduceat(values.take(self.samples), self.starts) / self.counts

    def argmax(self, values: np.ndarray) -> np.ndarray:
        return self.find(values.take(self.samples) >= self.spread(self.max(values)))

    def find(self, hits: np.ndarray, *, last: bool = False) -> np.ndarray:
        """The first or last sample of each stretch where ``hits`` (one per `samples`) is true; NaN for none."""
        places = np.concatenate([[-1], hits.nonzero()[0], [len(hits)]])
        ends = self.starts + self.counts
        place = places[places.searchsorted(ends) - 1 if last else places.searchsorted(self.starts)]
        return np.where((place >= self.starts) & (place < ends), self.first + place - self.starts, np.nan)

    def falls_to(self, values: np.ndarray, level: np.ndarray, *, backwards: bool = False) -> np.ndarray:
        """Where ``values`` first reaches down to ``level``, seen from the start or the end, between samples."""
        found = self.find(values.take(self.samples) <= self.spread(level), last=backwards)
        step = 1 if backwards else -1
        below = np.fmax(found, 0).astype(np.intp)
        rise = values.take(below + step, mode="clip") - values[below]
        share = np.divide(level - values[below], rise, out=np.zeros(len(below)), where=rise > 0)
        return found + step * np.minimum(np.maximum(share, 0), 1)
