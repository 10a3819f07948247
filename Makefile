PYTHON ?= python3
BIN := .venv/bin
# Extra arguments, as in: make reproduce ARGS="--config seed=2"
ARGS ?=

.PHONY: reproduce baselines test test-slow lint benchmark

reproduce: .venv/.installed
	$(BIN)/snakemake --cores all $(ARGS)

baselines: .venv/.installed
	$(BIN)/snakemake --cores all baselines $(ARGS)

test: .venv/.installed-dev
	ABCSUBSIM_OFFLINE=1 $(BIN)/pytest -n 2 $(ARGS)

test-slow: .venv/.installed-dev
	ABCSUBSIM_OFFLINE=1 $(BIN)/pytest -m slow $(ARGS)

lint: .venv/.installed-dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	ABCSUBSIM_OFFLINE=1 $(BIN)/snakemake --lint

benchmark: .venv/.installed-benchmark
	$(BIN)/python -m benchmarks $(ARGS)

.venv/.installed: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt -e .
	$(BIN)/python -m compileall -q src
	touch $@

# An extra of pyproject.toml: dev, benchmark, opensees or slurm.
.venv/.installed-%: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt -e ".[$*]"
	$(BIN)/python -m compileall -q src
	touch .venv/.installed $@

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(None if sys.version_info >= (3, 11) else "Python 3.11 or later is needed. Name one: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
