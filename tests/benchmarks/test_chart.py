import numpy as np
from PIL import Image

from tests.benchmarks import chart


def test_the_chart_has_a_line_for_each_function(tmp_path):
    sizes = {"small": (16, 16), "larger": (32, 32)}
    ratios = chart.measure(sizes, seconds=0)
    assert {name for _, name, _ in ratios} == set(chart.COLORS)
    assert np.shape(list(ratios.values()))[1] == len(sizes)
    chart.draw(sizes, ratios, tmp_path / "chart.png")
    panels = np.asarray(Image.open(tmp_path / "chart.png").convert("RGB"))[:300]
    drawn = {"#" + bytes(color).hex() for color in np.unique(panels.reshape(-1, 3), axis=0)}
    assert set(chart.COLORS.values()) <= drawn
