"""The examples in the docstrings of the public estimators run, and print what they say."""

import inspect
import re
import textwrap

import pytest

from meritcast import estimators


@pytest.mark.parametrize("name", estimators.__all__)
def test_the_example_prints_what_its_comments_say(name, capsys):
    _, _, example = inspect.getdoc(getattr(estimators, name)).partition("Example::")
    promised = re.findall(r"print\(.*\)  # (.*)", example)
    exec(textwrap.dedent(example), {})
    assert promised
    assert capsys.readouterr().out.splitlines()[: len(promised)] == promised


@pytest.mark.parametrize("name", estimators.__all__)
def test_every_argument_is_explained(name):
    estimator = getattr(estimators, name)
    for argument in inspect.signature(estimator).parameters:
        assert f"\n    {argument}: " in inspect.getdoc(estimator)
