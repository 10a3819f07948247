name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  ci:
    runs-on: ubuntu-latest
    timeout-minutes: 40
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: "3.11"
          cache: pip
          cache-dependency-path: constraints.txt
      - name: Fetch the paper's El Centro record, since the checks run offline
        run: |
          make .venv/.installed
          .venv/bin/python -c "from pathlib import Path; from abcsubsim.records.shipped import fetch_original; fetch_original(Path('$RUNNER_TEMP/records'))"
          echo "ABCSUBSIM_RECORDS=$RUNNER_TEMP/records" >> "$GITHUB_ENV"
      - run: bash .ci/run
      - uses: actions/upload-artifact@v7
        if: always()
        with:
          name: report
          path: |
            results/report.html
            results/snakemake-report.html
            results/reproduction.csv

  # The oldest and the newest Python on each platform of docs/platforms.md.
  platforms:
    strategy:
      fail-fast: false
      matrix:
        include:
          - {os: ubuntu-latest, python: "3.11"}
          - {os: ubuntu-latest, python: "3.13"}
          - {os: ubuntu-latest, python: "3.14"}  # The runner has the C compiler that this needs.
          - {os: ubuntu-24.04-arm, python: "3.11"}
          - {os: ubuntu-24.04-arm, python: "3.13"}
          - {os: macos-latest, python: "3.11"}
          - {os: macos-latest, python: "3.13"}
    runs-on: ${{ matrix.os }}
    timeout-minutes: 40
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: ${{ matrix.python }}
          cache: pip
          cache-dependency-path: constraints.txt
      - run: make report PYTHON=python ARGS="--config replicates=1"
      - run: make test

  # What is asked of Windows users: WSL.
  windows:
    runs-on: windows-latest
    timeout-minutes: 60
    defaults:
      run:
        shell: wsl-bash {0}
    steps:
      - run: git config --global core.autocrlf false
        shell: pwsh
      - uses: actions/checkout@v7
      - uses: Vampire/setup-wsl@v7
        with:
          distribution: Ubuntu-24.04
          additional-packages: make python3-venv
      - run: cp -r . ~/abcsubsim && make -C ~/abcsubsim report ARGS="--config replicates=1"
