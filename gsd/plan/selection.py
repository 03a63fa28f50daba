"""The best use of one antenna, or of one satellite's receiver: an exact dynamic programme over cut points.

A stretch from cut i to cut j of an option is worth `worth[j] - worth[i]`. Going through all cuts in time order,

    opened[j] = the most, over the option's cuts i up to j, of best(time[i] - gap) - worth[i]
    best(time[j]) = max(best so far, opened[the last cut far enough back] + worth[j])

so the work is in proportion to the number of cuts. An option's two ends are cuts, and so every choice of whole
options is among those compared.
"""

import math
from array import array
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gsd.orbit.earth import Floats

# Less than this of a pass is gone before the satellite has announced its queue and taken a login.
MIN_PART_S = 60.0


class Option(NamedTuple):
    time_s: Floats
    """Where it may be cut, from its start to its end."""
    worth: Floats
    """Running total at each cut."""


class Choice(NamedTuple):
    option: int
    first: int
    last: int
    """Indices of the cuts at which the stretch starts and ends."""


def choose(options: Sequence[Option], gap_s: float, *, price_per_s: float = 0.0, fee: float = 0.0) -> list[Choice]:
    """The stretches of greatest worth, `gap_s` apart and in time order, each costing `fee` and its seconds' price."""
    if not options:
        return []
    sizes = np.array([len(option.time_s) for option in options])
    ends = sizes.cumsum()
    begins = ends - sizes
    owner = np.repeat(np.arange(len(options), dtype=np.int32), sizes)
    time_s = np.concatenate([option.time_s for option in options])
    elapsed_s = time_s - time_s[begins][owner]
    worth = np.concatenate([option.worth for option in options]) - price_per_s * elapsed_s

    # With the options laid end to end, one search finds each cut's latest start; -1 where there is none.
    laid_s = elapsed_s + (elapsed_s[ends - 1] + 2 * MIN_PART_S).cumsum()[owner] - elapsed_s[ends - 1][owner]
    latest = laid_s.searchsorted(laid_s - MIN_PART_S + 1e-3, "right") - 1
    latest[ends - 1] = np.maximum(latest[ends - 1], begins)
    latest[latest < begins[owner]] = -1

    del elapsed_s, laid_s
    order = time_s.argsort(kind="stable")
    in_order_s = time_s[order]
    done = np.minimum(in_order_s.searchsorted(in_order_s - gap_s, "right"), np.arange(len(order)))
    previous = np.arange(len(order)) - 1
    previous[begins] = -1
    columns = order, done, previous[order], latest[order], worth[order]
    del time_s, in_order_s, previous, latest, worth
    # As lists, the cuts of a hundred satellites in a fortnight would take 150 MB.
    stretches = _sweep(*(each.data for each in columns), fee=fee)
    return [Choice(int(owner[i]), int(i - begins[owner[i]]), int(j - begins[owner[i]])) for i, j in stretches]


def _sweep(
    cuts: memoryview, done: memoryview, previous: memoryview, latest: memoryview, worth: memoryview, *, fee: float
) -> list[tuple[int, int]]:
    """All are in time order. `done` counts the cuts that lie a whole gap earlier."""
    # The extra entry is what index -1 finds.
    opened = array("d", [-math.inf]) * (len(cuts) + 1)
    opened_at = array("i", [0]) * (len(cuts) + 1)
    best = array("d", [0.0])
    ended_at = array("i", [-1])
    most, ended = 0.0, -1
    for rank, (cut, before, back, start, total) in enumerate(zip(cuts, done, previous, latest, worth, strict=True)):
        if (closing := opened[start] + total) > most:
            most, ended = closing, rank
        best.append(most)
        ended_at.append(ended)
        if (opening := best[before] - total - fee) > opened[back]:
            opened[cut], opened_at[cut] = opening, rank
        else:
            opened[cut], opened_at[cut] = opened[back], opened_at[back]

    stretches = []
    while ended >= 0:
        began = opened_at[latest[ended]]
        stretches.append((cuts[began], cuts[ended]))
        ended = ended_at[done[began]]
    return stretches[::-1]
