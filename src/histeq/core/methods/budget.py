"""Sharing out the range among steps that each have their limits."""

import math

import numpy as np

from ..aliases import Array

PRECISION = 1e-13  # of the budget


def spend(budget: float, weights: Array, least: Array, most: Array) -> Array:
    """Share the budget in proportion to the weights, as far as each share's limits allow.

    The sum of the shares rises with their rate per weight, in straight pieces. Newton's method
    finds that rate, and where it would leave the known bounds, halving does.
    """
    if budget >= most.sum():
        return most.copy()
    if budget <= least.sum():
        return least.copy()
    rate, low, high = budget / weights.sum(), 0.0, math.inf
    fair, shares = np.empty_like(weights), np.empty_like(weights)
    while True:
        np.multiply(weights, rate, out=fair)
        np.minimum(np.maximum(fair, least, out=shares), most, out=shares)
        if abs(lacking := budget - shares.sum()) <= PRECISION * budget:
            return shares
        low, high = (rate, high) if lacking > 0 else (low, rate)
        slope = (weights * (shares == fair)).sum()
        if not low < (rate := rate + lacking / slope if slope else math.nan) < high:
            rate = 16 * low if high == math.inf else math.sqrt(low * high) or high / 16
        if not low < rate < high:
            return shares
