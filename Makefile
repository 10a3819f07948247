PYTHON ?= python3
BIN := .venv/bin
# Extra arguments, as in: make reproduce ARGS="--config seed=2"
ARGS ?=

.PHONY: reproduce report baselines test test-slow test-processes test-calibration test-manual lint site benchmark

reproduce: .venv/.installed
	$(BIN)/snakemake --cores all $(ARGS)

# Snakemake's own report, with the graph of the jobs and their run times. It needs no network.
report: reproduce
	$(BIN)/snakemake --report results/snakemake-report.html $(ARGS)

baselines: .venv/.installed
	$(BIN)/snakemake --cores all baselines $(ARGS)

test: .venv/.installed-dev
	ABCSUBSIM_OFFLINE=1 $(BIN)/pytest -n 2 $(ARGS)

test-slow: .venv/.installed-dev
	ABCSUBSIM_OFFLINE=1 $(BIN)/pytest -m slow $(ARGS)

# The slow tests of how processes start and end. The README's commands run under both fork and spawn.
test-processes: .venv/.installed-dev
	ABCSUBSIM_OFFLINE=1 $(BIN)/pytest -n 2 -m slow tests/running/test_start_methods.py tests/cyclic/test_campaign.py tests/running/test_interruptions.py::test_two_kills_change_no_byte $(ARGS)

# A reduced calibration of the robust verdict, against known truths.
test-calibration: .venv/.installed-dev
	ABCSUBSIM_OFFLINE=1 $(BIN)/pytest -n 2 -m slow tests/inference/test_robust_verdicts.py -k reduced $(ARGS)

# The commands of each walk-through in the manual.
test-manual: .venv/.installed-dev
	ABCSUBSIM_OFFLINE=1 $(BIN)/pytest -n 2 -m slow tests/test_walkthroughs.py $(ARGS)

lint: .venv/.installed-dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	ABCSUBSIM_OFFLINE=1 $(BIN)/snakemake --lint

# The manual as a site, in results/site. A broken link fails it.
site: .venv/.installed-dev
	$(BIN)/mkdocs build --strict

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
	@$(PYTHON) -c 'import sys; sys.version_info < (3, 14) or print("Python 3.14 and later need a C compiler to install. Without one: make PYTHON=python3.13")'
	@$(PYTHON) -c 'import platform, sys; sys.exit(None if (sys.platform, platform.machine()) != ("darwin", "x86_64") else "Numba has no wheel for Intel Macs. See docs/platforms.md.")'
	$(PYTHON) -m venv .venv
