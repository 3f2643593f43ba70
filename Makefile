# Each target sets up .venv by itself, and rebuilds the kernels that have changed.
PYTHON ?= python3
BIN := .venv/bin
# The scripts in .ci/ use the `python` that is on the path.
IN_VENV := PATH="$(CURDIR)/$(BIN):$$PATH"
# Those of the supported versions that are on the path or under pyenv.
PYTHONS ?= $(shell for v in 3.11 3.12 3.13 3.14; do PYENV_VERSION=$$v python$$v -c '' 2>/dev/null && echo $$v; done)
# Python compiles and keeps the few modules that get imported, where pip would compile them all.
export PIP_COMPILE := false
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test lint bench kernels wheels check-install check-pyomo check-oldest check-clang check-windows check-arm clean

demo: kernels
	$(BIN)/python -m models.production

test: .venv/with-test kernels
	$(BIN)/python -m pytest -q -n auto --maxprocesses 4 $(ARGS)

lint: .venv/with-test .venv/with-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# LPS is a folder of MPS files; without one, the gallery is timed.
bench: .venv/with-bench kernels
	$(BIN)/python -m benchmarks $(LPS) $(ARGS)

kernels: .venv/ready
	@$(BIN)/python setup.py -q build_ext --inplace

wheels:
	.ci/wheels $(PYTHONS)

check-install: .venv/with-test kernels
	$(IN_VENV) .ci/install

check-pyomo: .venv/with-test kernels
	$(IN_VENV) .ci/pyomo-releases $(ARGS)

check-oldest: .venv/with-test kernels
	$(IN_VENV) .ci/oldest $(ARGS)

check-clang: .venv/with-test
	$(IN_VENV) .ci/with-clang $(ARGS)

check-windows check-arm: check-%: .venv/with-test kernels
	$(BIN)/python .ci/platforms/check.py $* $(ARGS)

clean:
	rm -rf .venv build dist *.egg-info
	find pyomo_surrogate -name '*.so' -delete

.venv/ready: pyproject.toml
	$(PYTHON) -m venv .venv
	@$(BIN)/python .ci/requirements.py > .venv/build-requirements.txt
	$(BIN)/python -m pip install -q -r .venv/build-requirements.txt
	@echo "Compiling the kernels, which takes about two minutes the first time."
	$(BIN)/python -m pip install -q --no-build-isolation -e .
	@touch $@

.venv/with-%: .venv/ready
	$(BIN)/python -m pip install -q --no-build-isolation -e '.[$*]'
	@touch $@
