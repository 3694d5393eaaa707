"""Methods that a user registers."""

import numpy as np
import pytest

import histeq
from histeq.core.methods import registry
from histeq.core.methods.registry import Counts, Table, method


@pytest.mark.parametrize("dtype", ["u1", "i8", "f4", "f8"])
def test_a_table_may_have_any_type_of_number(monkeypatch, backend, dtype):
    monkeypatch.setattr(registry, "_METHODS", histeq.methods())

    @method("halve", "Halving", cite="a test")
    def halve(counts: Counts) -> Table:
        return (np.arange(counts.size) // 2).astype(dtype)

    image = np.uint8([[10, 20, 41]])
    assert histeq.equalize(image, "halve").tolist() == [[5, 10, 20]]
    assert histeq.equalize_adaptive(image, "halve").tolist() == [[5, 10, 20]]
