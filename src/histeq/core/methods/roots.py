"""A root finder. SciPy's would cost a third of a second to import."""

from collections.abc import Callable


def falling_root(f: Callable[[float], float], low: float, high: float, tolerance: float) -> float:
    """Return where `f`, positive before its root and negative after, is within `tolerance` of 0.

    Where it does not cross zero, return the nearer end. This is the Illinois method.
    """
    if (above := f(low)) <= tolerance:
        return low
    if (below := f(high)) >= -tolerance:
        return high
    side = 0
    for _ in range(100):
        x = (low * below - high * above) / (below - above)
        if not low < x < high or abs(y := f(x)) <= tolerance:
            break
        if y > 0:
            low, above, below, side = x, y, below / 2 if side > 0 else below, 1
        else:
            high, below, above, side = x, y, above / 2 if side < 0 else above, -1
    return x
