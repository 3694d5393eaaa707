"""Sharing out the range among steps that each have their limits."""

import numpy as np

from ..aliases import Array


def spend(budget: float, weights: Array, least: Array, most: Array) -> Array:
    """Share the budget in proportion to the weights, as far as each share's limits allow."""
    w, low, high = weights, least, most
    spent, free = np.empty_like(weights), np.arange(weights.size)
    while free.size:
        fair = w * (budget / w.sum())
        spent[free] = allowed = np.minimum(np.maximum(fair, low), high)
        # A surplus means that the capped shares stay capped, and a debt the opposite.
        settled = allowed < fair if allowed.sum() < budget else allowed > fair
        if not settled.any():
            break
        budget -= allowed[settled].sum()
        rest = np.flatnonzero(~settled)
        free, w, low, high = free[rest], w[rest], low[rest], high[rest]
    return spent
