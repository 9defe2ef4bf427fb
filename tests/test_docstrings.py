"""The examples in docstrings run, and print what they show."""

import doctest
from importlib import import_module

import numpy as np
import pytest

import harmonic_env as he
from helpers import ROOT

MODULES = [
    ".".join(path.relative_to(package.parent).with_suffix("").parts)
    for package in (ROOT / "harmonic_env", ROOT / "agents" / "harmonic_agents")
    for path in sorted(package.rglob("*.py"))
    if ">>> " in path.read_text()
]


@pytest.mark.parametrize("name", MODULES)
def test_examples_run(name, project):
    names = {"he": he, "np": np}
    outcome = doctest.testmod(import_module(name), extraglobs=names, optionflags=doctest.ELLIPSIS)
    assert outcome.attempted
    assert not outcome.failed
