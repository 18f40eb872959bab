PYTHON ?= python3
BIN := .venv/bin
# The PyTorch that e3nn is tested with.
TORCH ?= torch==2.13.0
# The newest Python that the dependencies have wheels for.
NEWEST ?= 3.14

.PHONY: demo test proofs test-deep test-heavy test-arm test-newest test-mutants sweep campaign lint bench reports

# The demo needs only the package. Everything else needs the tools and the peer libraries too.
.venv/base: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/dev: .venv/base
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@

.venv-heavy/ready: pyproject.toml
	$(PYTHON) -m venv .venv-heavy
	.venv-heavy/bin/python -m pip install --quiet --editable '.[dev,heavy]' $(TORCH)
	touch $@

demo: .venv/base
	$(BIN)/ktexact evolve --initial x --twist 3 --steps 5

test: .venv/dev
	$(BIN)/python -m pytest -q -n auto

# Needs Gappa, and Coq with Flocq, and fails without them.
proofs: .venv/dev
	$(BIN)/python -m proofs.machine
	KTEXACT_TESTS=deep $(BIN)/python -m pytest -q tests/test_proofs.py tests/test_machine_proofs.py -k "not z3_proves"

test-deep: .venv/dev
	KTEXACT_TESTS=deep $(BIN)/python -m pytest -q -n auto

test-heavy: .venv-heavy/ready
	.venv-heavy/bin/python -m pytest -q -n auto examples/libraries tests/special

test-arm: .venv/base
	.ci/on-arm

# Needs micromamba. The tests against some libraries are skipped.
test-newest:
	micromamba create --quiet --yes --prefix $(CURDIR)/.venv-newest --channel conda-forge python=$(NEWEST) pip
	.venv-newest/bin/python -m pip install --quiet --editable '.[symbolic,mat,testing,dask]' \
		ducc0 healpy jsonschema ml_dtypes mpmath pytest-xdist qutip wigner z3-solver
	.venv-newest/bin/python -m pytest -q -n auto

test-mutants: .venv/dev
	$(BIN)/python -m tests.mutants.run

sweep: .venv/dev
	$(BIN)/python -m tests.mutants.sweep

campaign: .venv/dev
	$(BIN)/python -m tests.campaign 30000

bench: .venv/dev
	$(BIN)/python -m pip install --quiet pywigxjpf
	$(BIN)/python -m benchmarks.kernel
	$(BIN)/python -m benchmarks.evolution
	$(BIN)/python -m benchmarks.table

reports: .venv/dev .venv-heavy/ready
	$(BIN)/ktexact report paper --output reports/paper --long-runs reports/long-runs
	.venv-heavy/bin/ktexact report accuracy --output reports/accuracy --cases 4000

lint: .venv/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
