PYTHON ?= python3

.PHONY: demo test paper bench interop clean

demo: .venv/.core
	.venv/bin/harmonic demo

test: .venv/.dev
	.venv/bin/ruff check .
	.venv/bin/ruff format --check .
	.venv/bin/mypy
	.venv/bin/lint-imports --no-cache
	.venv/bin/pytest

paper: .venv/.core
	.venv/bin/python scripts/reproduce_paper.py

bench: .venv/.bench
	.venv/bin/python scripts/benchmark.py

# RLlib pins Gymnasium, so the RL libraries get an environment of their own.
# TORCH chooses the build of PyTorch, as in: make interop TORCH="torch --index-url <a CPU index>"
TORCH ?= torch==2.13.0
interop: .venv-interop/.ready
	.venv-interop/bin/pytest tests/interop/*.py

clean:
	rm -rf .venv .venv-interop build dist figures *.egg-info

.venv/bin/python:
	$(PYTHON) -m venv .venv

.venv/.core: pyproject.toml | .venv/bin/python
	.venv/bin/python -m pip install --quiet --editable .
	touch $@

.venv/.dev .venv/.bench: .venv/.%: pyproject.toml | .venv/bin/python
	.venv/bin/python -m pip install --quiet --editable ".[$*]"
	touch $@

.venv-interop/.ready: pyproject.toml
	$(PYTHON) -m venv .venv-interop
	.venv-interop/bin/python -m pip install --quiet $(TORCH)
	.venv-interop/bin/python -m pip install --quiet --editable ".[interop]" pytest hypothesis
	touch $@
