# Each target sets up .venv by itself, and rebuilds the kernels that have changed.
PYTHON ?= python3
BIN := .venv/bin
BUILD_REQUIRES := import tomllib; \
	print(*tomllib.load(open("pyproject.toml", "rb"))["build-system"]["requires"], sep="\n")

.PHONY: demo test lint bench kernels clean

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

clean:
	rm -rf .venv build dist *.egg-info
	find pyomo_surrogate -name '*.so' -delete

.venv/ready: pyproject.toml
	$(PYTHON) -m venv .venv
	@$(BIN)/python -c '$(BUILD_REQUIRES)' > .venv/build-requirements.txt
	$(BIN)/python -m pip install -q -r .venv/build-requirements.txt
	@echo "Compiling the kernels, which takes a minute or two the first time."
	$(BIN)/python -m pip install -q --no-build-isolation -e .
	@touch $@

.venv/with-%: .venv/ready
	$(BIN)/python -m pip install -q --no-build-isolation -e '.[$*]'
	@touch $@
