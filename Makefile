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

# The tests again, with each dependency at its lower bound. Those old releases warn of one another.
test-lowest: .venv-lowest/.ready
	.venv-lowest/bin/pytest --numprocesses auto --maxprocesses 4 -o filterwarnings=error::RuntimeWarning

docs: .venv/.dev
	.venv/bin/python scripts/docs_site.py
	.venv/bin/zensical build --clean --strict

paper: .venv/.core
	.venv/bin/python scripts/reproduce_paper.py

bench: .venv/.bench
	.venv/bin/python scripts/benchmark.py

# RLlib and JaxMARL pin Gymnasium and BenchMARL pins TorchRL, so they get two environments.
# TORCH chooses the build of PyTorch, as in: make interop TORCH="torch --index-url <a CPU index>"
TORCH ?= torch==2.13.0
interop: .venv-interop/.ready .venv-marl/.ready
	.venv-interop/bin/pytest tests/interop/*.py tests/adapters/test_sampling_opponents.py
	.venv-marl/bin/pytest tests/interop/marl/*.py tests/adapters/test_sampling_opponents.py

clean:
	rm -rf .venv .venv-interop .venv-marl .venv-lowest .cache site build dist figures *.egg-info

.venv/bin/python:
	$(PYTHON) -m venv .venv

.venv/.core: pyproject.toml | .venv/bin/python
	.venv/bin/python -m pip install --quiet --editable .
	touch $@

.venv/.dev .venv/.bench: .venv/.%: pyproject.toml | .venv/bin/python
	.venv/bin/python -m pip install --quiet --editable ".[$*,jax,test]"
	touch $@

.venv-lowest/.ready: pyproject.toml .ci/lowest-bounds
	$(PYTHON) -m venv .venv-lowest
	$(PYTHON) .ci/lowest-bounds > .venv-lowest/bounds.txt
	.venv-lowest/bin/python -m pip install --quiet -c .venv-lowest/bounds.txt --editable ".[test]"
	touch $@

# The constraint keeps BenchMARL's torchvision from bringing another build of PyTorch.
.venv-interop/.ready: EXTRAS = interop
.venv-marl/.ready: EXTRAS = benchmarl,jaxmarl
.venv-interop/.ready .venv-marl/.ready: pyproject.toml
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/python -m pip install --quiet $(TORCH)
	$(@D)/bin/python -m pip freeze | grep '^torch==' > $(@D)/torch.txt
	$(@D)/bin/python -m pip install --quiet -c $(@D)/torch.txt --editable ".[$(EXTRAS),test]"
	touch $@
