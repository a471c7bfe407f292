"""The examples in the docstrings of the names that users write their models with."""

import doctest

import pytest

from meritcast.forecasting import model, prediction, rows


@pytest.mark.parametrize("module", [model, prediction, rows])
def test_the_examples_run(module):
    failed, tried = doctest.testmod(module)
    assert tried and not failed
