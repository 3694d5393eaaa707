"""The functions that the same rules hold for, as marks that run a test on each."""

import functools

import pytest

import histeq

# Partials add no frame, so a warning still points at the test.
match_gaussian = functools.partial(histeq.match, reference="gaussian")
match_exactly = functools.partial(histeq.match, reference="uniform", exact=True)

EQUALIZERS = [histeq.equalize, histeq.equalize_adaptive]
equalizers = pytest.mark.parametrize("function", EQUALIZERS)
equalizers_and_matches = pytest.mark.parametrize(
    "function",
    [*EQUALIZERS, match_gaussian, match_exactly],
    ids=["equalize", "equalize_adaptive", "match_gaussian", "match_exactly"],
)
