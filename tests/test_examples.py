"""Every exported function has an example, which pytest runs with the other doctests."""

import doctest
import inspect
import sys

import pytest

import msnkit
import msnkit.testing

EXPORTS = [getattr(module, name) for module in (msnkit, msnkit.testing) for name in module.__all__]
FUNCTIONS = [export for export in EXPORTS if inspect.isfunction(export)]


@pytest.mark.parametrize("function", FUNCTIONS, ids=lambda function: function.__name__)
def test_an_example_calls_the_function(function, pytestconfig):
    found = {test.name: test for test in doctest.DocTestFinder().find(sys.modules[function.__module__])}
    examples = found[f"{function.__module__}.{function.__name__}"].examples
    assert any(f"{function.__name__}(" in example.source for example in examples)
    assert not any(example.options.get(doctest.SKIP) for example in examples)
    assert pytestconfig.getoption("doctestmodules")
    assert "msnkit" in pytestconfig.getini("testpaths")
