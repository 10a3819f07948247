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
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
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
      - uses: actions/upload-artifact@v4
        if: always()
        with:
          name: report
          path: |
            results/report.html
            results/reproduction.csv
