"""Timing two functions side by side, and the memory that one needs."""

import time
import tracemalloc


def best_times(*functions, seconds=0.6):
    """The least time of each, in ms. They take turns, so that noise hits them alike."""
    best = [float("inf")] * len(functions)
    end, rounds = time.perf_counter() + seconds, 0
    while rounds < 2 or time.perf_counter() < end:
        rounds += 1
        for i, function in enumerate(functions):
            spent = 0
            for _ in range(4):  # a few in a row, so that each also runs with warm caches
                start = time.perf_counter()
                function()
                elapsed = time.perf_counter() - start
                best[i], spent = min(best[i], elapsed * 1e3), spent + elapsed
                if spent > seconds / 2:
                    break
    return best


def peak_bytes(function):
    """The most memory that Python and NumPy hold at once during a call, with its result."""
    function()
    tracemalloc.start()
    try:
        function()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
