"""The tutorial in a real kernel, with no magic: its pictures and tables appear, each once."""

import re

import pytest

from helpers import ROOT

nbclient = pytest.importorskip("nbclient")
nbformat = pytest.importorskip("nbformat")
pytest.importorskip("ipykernel")

BLOCK = re.compile(r"^```python(?: title=(\S+))?\n(.*?)^```", re.M | re.S)

BARS_AT_ONCE = "from harmonic_env import _progress\n_progress.BAR_DELAY = 0"

# What a student might go on with.
TABLES = {
    "mine.game": "Fortress",
    "mine": "Nash gap",
    'batch = he.run_vector(he.vector_env("siege", num_envs=4), "magnetic", 20, seed=range(4))\n'
    "batch": "4 copies of siege",
    'tuned = he.sweep("siege", {"<b>$x$": "magnetic"}, 2, 20, "s", rates=[0.1, 1], workers=1)\n'
    "tuned": "&lt;b&gt;$x$",
    "card": "Fading",
}
FIGURES = [
    "batch.plot()",
    "figure = tuned.plot()",
    "figure",
    "card.plot()",
    "plots.plot_nash_gap(runs)",
    "import matplotlib.pyplot as plt\nplots.plot_regret(mine)\nplt.show()",
]
SAVING = 'card.save("card")\nplt.get_fignums()'
SLOW_RUN = """
import os, signal, time
from mine import Fading

class Slow(Fading):
    rounds = 0

    def observe(self, payoffs, reward):
        time.sleep(0.05)
        self.rounds += 1
        if self.rounds == 8:
            os.kill(os.getpid(), signal.SIGINT)

he.run("siege", [Slow, "ftrl"], 1_000, log_dir="logs")
"""


def tutorial_cells():
    """The evaluation gets the least budget. `test_docs.py` plays it all, and checks its numbers."""
    text = (ROOT / "docs" / "tutorial.md").read_text()
    blocks = BLOCK.findall(re.sub(r"queries=\d+", "queries=20", text))
    return [f"%%writefile {name}\n{code}" if name else code for name, code in blocks]


def shown(outputs, kind):
    return [output.data[kind] for output in outputs if output.get("data", {}).get(kind)]


def test_the_tutorial_in_a_kernel(tmp_path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND", raising=False)
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path / "ipython"))
    monkeypatch.setenv("JUPYTER_DATA_DIR", str(tmp_path / "jupyter"))  # no kernel of the user's
    tutorial = tutorial_cells()
    sources = [BARS_AT_ONCE, *tutorial, *TABLES, *FIGURES, SAVING, SLOW_RUN]
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, sources)))
    messages = []

    class Client(nbclient.NotebookClient):
        def process_message(self, message, cell, cell_index):
            messages.append(message["content"])
            return super().process_message(message, cell, cell_index)

    Client(notebook, allow_error_names=["RunInterrupted"]).execute(cwd=tmp_path)
    nbformat.write(notebook, tmp_path / "tutorial.ipynb")  # to look at, with nbconvert
    outputs = {cell.source: cell.outputs for cell in notebook.cells}

    pictures = [len(shown(outputs[source], "image/png")) for source in tutorial]
    assert pictures == [len(re.findall(r"overview\(|\.plot\(", source)) for source in tutorial]
    assert sum(pictures) >= 2
    for source, text in TABLES.items():
        (table,) = shown(outputs[source], "text/html")
        assert "<table" in table
        assert text in table
        assert not shown(outputs[source], "image/png")
    assert [len(shown(outputs[source], "image/png")) for source in FIGURES] == [1] * len(FIGURES)
    assert shown(outputs[SAVING], "text/plain") == ["[]"]

    bars = [content["data"].get("text/html", "") for content in messages if "data" in content]
    assert any(re.match(r'Playing <progress value="\d" max="1000">', bar) for bar in bars)
    labels = {bar.split()[0] for bar in bars if "<progress" in bar}
    assert labels == {"Playing", "Sweeping", "Evaluating"}
    assert not shown(outputs[SLOW_RUN], "text/html")  # the bar has gone
    assert re.search(r"round 8 is saved in logs.siege_", outputs[SLOW_RUN][-1].evalue)
