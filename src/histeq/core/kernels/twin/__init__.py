"""The kernels in NumPy: the definition of each, the tests' oracle, and the fallback.

The native ones give the same bits, so the order of operations here matters.
"""

from . import color_transfer, detail, opencv, ordering, passes, sliding, tables


class Backend:
    """The kernels, with the arguments that the native ones take. The package says what they do."""

    count = staticmethod(passes.count)
    survey = staticmethod(passes.survey)
    extent = staticmethod(passes.extent)
    read = staticmethod(passes.read)
    apply = staticmethod(passes.apply)
    write = staticmethod(passes.write)
    slide = staticmethod(sliding.slide)
    enhance = staticmethod(detail.enhance)
    products = staticmethod(color_transfer.products)
    map_colors = staticmethod(color_transfer.map_colors)
    count_weighted = staticmethod(passes.count_weighted)
    contrast = staticmethod(passes.contrast)
    split_ranks = staticmethod(ordering.split_ranks)
    occupied = staticmethod(tables.occupied)
    clip = staticmethod(tables.clip)
    redistribute = staticmethod(tables.redistribute)
    spend = staticmethod(tables.spend)
    cumulate = staticmethod(tables.cumulate)
    to_shares = staticmethod(tables.to_shares)
    match_quantiles = staticmethod(tables.match_quantiles)
    opencv_equalize = staticmethod(opencv.equalize)
    opencv_clahe = staticmethod(opencv.clahe)
