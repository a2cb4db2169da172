"""A memory of the posterior probabilities of binary trials, by each arm's number of events.

A search meets the same few thousand results again and again: in every scenario, at every look, and
as the possible futures of a predictive probability. Each is a quadrature, so each is kept.
"""

import math
import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass

import numpy as np

from postdesign.arrays import Floats, Integers

_MOST_CELLS = 16_000_000  # in all the tables together, which is 128 MB
_MOST_CELLS_FOR_A_TRIAL = 1_000  # a larger table would cost more to set up than it can save
_SPARE_SHARE = 0.15  # a range of events is widened by this much at each end, for the next batch


@dataclass(frozen=True)
class _Window:
    """The logits for a range of events in each arm. In a large trial, most counts never occur.

    `start` has each arm's lowest count, and `logits` has an axis for each arm. A logit that has not
    been computed is NaN.
    """

    start: Integers
    logits: Floats

    @property
    def stop(self) -> Integers:
        """The count just past each arm's highest."""
        return self.start + self.logits.shape


# By model and the arms' numbers of outcomes, with the table that was used last at the end.
_tables: OrderedDict[Hashable, _Window] = OrderedDict()
_in_use = threading.Lock()  # trials are simulated in several threads


def remembered_logits(
    model: Hashable,
    arms: Sequence[tuple[Integers, Floats]],
    compute: Callable[[Integers], Floats],
) -> Floats | None:
    """Return each trial's logit of P(H1 | data), computing only those that are not yet known.

    `arms` has each arm's numbers of outcomes and of events, by trial. `compute` returns the logits
    of the trials with the given indices. The result is None if a table would not help, as when the
    trials differ in size.
    """
    count = len(arms[0][0])
    if not count or any(np.ptp(outcomes) for outcomes, _ in arms):
        return None
    events = np.array([each for _, each in arms])
    if not np.array_equal(whole := events.astype(int), events):
        return None
    key = model, tuple(int(outcomes[0]) for outcomes, _ in arms)
    most_cells = min(_MOST_CELLS / 2, _MOST_CELLS_FOR_A_TRIAL * count)
    if not (window := _window(key, whole.min(axis=1), whole.max(axis=1) + 1, most_cells)):
        return None
    table = window.logits.reshape(-1)
    cells = np.ravel_multi_index(tuple(whole - window.start[:, None]), window.logits.shape)
    unknown = np.flatnonzero(np.isnan(table[cells]))
    if len(unknown):
        new_cells, firsts = np.unique(cells[unknown], return_index=True)
        table[new_cells] = compute(unknown[firsts])
    return table[cells]


def _window(key: Hashable, start: Integers, stop: Integers, most_cells: float) -> _Window | None:
    """Return a table that covers these ranges of events, or None if it would be too large to make.

    A table that falls short is replaced by a wider one. The stalest are forgotten if memory is
    short.
    """
    with _in_use:
        window = _tables.get(key)
        if not (window and np.all((window.start <= start) & (stop <= window.stop))):
            spare = ((stop - start) * _SPARE_SHARE).astype(int)
            start, stop = np.maximum(start - spare, 0), stop + spare
            if window:
                start, stop = np.minimum(start, window.start), np.maximum(stop, window.stop)
            if math.prod((stop - start).tolist()) > most_cells:
                return None
            wider = _Window(start, np.full(stop - start, np.nan))
            if window:
                known = map(slice, window.start - start, window.stop - start)
                wider.logits[tuple(known)] = window.logits
            _tables[key] = window = wider
            _tables.move_to_end(key)
            while sum(each.logits.size for each in _tables.values()) > _MOST_CELLS:
                _tables.popitem(last=False)
        _tables.move_to_end(key)
        return window
