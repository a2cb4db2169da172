"""A memory of the posterior probabilities of binary trials, by each arm's number of events.

A search meets the same few thousand results again and again: in every scenario, at every look, and
as the possible futures of a predictive probability. Each is a quadrature, so each is kept.
"""

import math
import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable, Sequence

import numpy as np

from postdesign.arrays import Floats, Integers

_MOST_CELLS = 16_000_000  # in all the tables together, which is 128 MB
_MOST_CELLS_FOR_A_TRIAL = 1_000  # a larger table would cost more to set up than it can save

# By model and the arms' numbers of outcomes, with the table that was used last at the end. A logit
# that has not been computed is NaN.
_tables: OrderedDict[Hashable, Floats] = OrderedDict()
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
    shape = tuple(int(outcomes[0]) + 1 for outcomes, _ in arms)
    events = [each.astype(int) for _, each in arms]
    are_whole = all(np.array_equal(whole, arm[1]) for whole, arm in zip(events, arms, strict=True))
    if not are_whole or math.prod(shape) > min(_MOST_CELLS / 2, _MOST_CELLS_FOR_A_TRIAL * count):
        return None
    table, cells = _table(model, shape), np.ravel_multi_index(events, shape)
    unknown = np.flatnonzero(np.isnan(table[cells]))
    if len(unknown):
        new_cells, firsts = np.unique(cells[unknown], return_index=True)
        table[new_cells] = compute(unknown[firsts])
    return table[cells]


def _table(model: Hashable, shape: tuple[int, ...]) -> Floats:
    """Return a model's table at one size, and forget the stalest if memory is short."""
    key = model, shape
    with _in_use:
        if key not in _tables:
            _tables[key] = np.full(math.prod(shape), np.nan)
            while sum(map(len, _tables.values())) > _MOST_CELLS:
                _tables.popitem(last=False)
        _tables.move_to_end(key)
        return _tables[key]
