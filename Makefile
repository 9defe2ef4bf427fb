PYTHON ?= python3

.PHONY: demo test test-lowest docs paper bench interop clean

demo: .venv/.core
	.venv/bin/harmonic demo

test: .venv/.dev
	.venv/bin/ruff check .
	.venv/bin/ruff format --check .
	.venv/bin/mypy
	.venv/bin/lint-imports --no-cache
	.venv/bin/pytest --numprocesses auto --maxprocesses 4

# The tests again, with each dependency at its lower bound.
test-lowest: .venv-lowest/.ready
	.venv-lowest/bin/pytest --numprocesses auto --maxprocesses 4

docs: .venv/.dev
	.venv/bin/python scripts/docs_site.py
	.venv/bin/zensical build --clean --strict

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
	rm -rf .venv .venv-interop .venv-lowest .cache site build dist figures *.egg-info

.venv/bin/python:
	$(PYTHON) -m venv .venv

.venv/.core: pyproject.toml | .venv/bin/python
	.venv/bin/python -m pip install --quiet --editable .
	touch $@

.venv/.dev .venv/.bench: .venv/.%: pyproject.toml | .venv/bin/python
	.venv/bin/python -m pip install --quiet --editable ".[$*,test]"
	touch $@

.venv-lowest/.ready: pyproject.toml .ci/lowest-bounds
	$(PYTHON) -m venv .venv-lowest
	$(PYTHON) .ci/lowest-bounds > .venv-lowest/bounds.txt
	.venv-lowest/bin/python -m pip install --quiet -c .venv-lowest/bounds.txt --editable ".[dask,test]"
	touch $@

.venv-interop/.ready: pyproject.toml
	$(PYTHON) -m venv .venv-interop
	.venv-interop/bin/python -m pip install --quiet $(TORCH)
	.venv-interop/bin/python -m pip install --quiet --editable ".[interop,test]"
	touch $@
