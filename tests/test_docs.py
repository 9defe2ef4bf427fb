"""The docs' code blocks run, their links lead somewhere, and the short scripts work."""

import re
import runpy
import shlex
from importlib import import_module

import pytest

from harmonic_env.cli import main
from helpers import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# A block is left out when the line above it is a comment that says why.
BLOCK = re.compile(r"(<!-- not run: .*? -->\n)?^```(\w+)([^\n]*)\n(.*?)^```", re.M | re.S)
pages = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


@pages
def test_code_blocks_run(page, project, capsys):
    if page.name == "jax.md":
        pytest.importorskip("optax")
    (project / "scripts").symlink_to(ROOT / "scripts")
    names = {"__name__": "__main__"}
    for excuse, language, title, code in BLOCK.findall(page.read_text()):
        if title:
            (project / title.strip().removeprefix("title=")).write_text(code)
        elif language == "python" and not excuse:
            capsys.readouterr()
            exec(compile(code, page.name, "exec"), names)
        elif language == "text" and page.name == "tutorial.md":
            assert capsys.readouterr().out.split() == code.split()
        elif language == "sh" and not excuse:
            for line in re.findall(r"^harmonic (.*)", code.replace("\\\n", ""), re.M):
                with pytest.raises(SystemExit, match=r"^0$"):
                    main(shlex.split(line, comments=True))


@pages
def test_links_and_named_tests_exist(page):
    text = page.read_text()
    for target in re.findall(r"\]\((?!https?:)([^)#]+)", text):
        assert (page.parent / target).exists(), target
    sources = "".join(path.read_text() for path in (ROOT / "tests").rglob("*.py"))
    for name in re.findall(r"`(test_\w+)", text):
        assert f"def {name}(" in sources


@pytest.mark.parametrize("script", ["train.py", "custom_agent.py", "batched_agent.py"])
def test_the_short_scripts_converge(script, project, capsys):
    runpy.run_path(str(ROOT / "scripts" / script), run_name="__main__")
    assert float(re.search(r"Nash gap:? ([-\d.e]+)", capsys.readouterr().out)[1]) < 1e-8


@pytest.mark.parametrize("module", ["harmonic_env", "harmonic_env.plots", "harmonic_agents"])
def test_the_reference_has_every_public_name(module):
    pages = "".join(page.read_text() for page in (ROOT / "docs" / "reference").glob("*.md"))
    documented = re.findall(rf"^::: {module}\.(\w+)$", pages, re.M)
    assert sorted(documented) == sorted({*import_module(module).__all__} - {"__version__"})
