"""The paper's jobs, beside the user's own. The Snakefile imports this, so it imports nothing heavy."""

import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from string import ascii_lowercase
from typing import Any

from abcsubsim.errors import InputError
from abcsubsim.paper.captions import caption_path, short_title
from abcsubsim.paper.config import PLACE, checked_config
from abcsubsim.store.layout import index_path
from abcsubsim.study.keys.study import read_study_file
from abcsubsim.synthesis.systems import read_system
from abcsubsim.workflow.jobs import Jobs, PlannedStudy, Wildcards, any_of, job_inputs
from abcsubsim.workflow.shell import command_prefix

__all__ = ["NOTEBOOKS", "Plan", "command_prefix", "plan_or_exit"]


@dataclass(frozen=True)
class Notebook:
    studies: tuple[str, ...]
    figures: range
    tables: range

    @property
    def inputs(self) -> list[str]:
        patterns = ("config/systems/{}.yaml", "results/data/{}/loops.csv", str(index_path("results/runs/{}")))
        return [pattern.format(study) for study in self.studies for pattern in patterns]

    @property
    def outputs(self) -> list[str]:
        figures = [f"fig{number:02}" for number in self.figures]
        tables = [f"table{number}" for number in self.tables]
        return [
            *(f"results/figures/{name}.{suffix}" for name in figures for suffix in ("png", "pdf")),
            *(
                f"results/tables/{name}.{suffix}"
                for name in tables
                for suffix in ("csv", "md", "tex", "html")
            ),
            *(f"results/report_parts/{name}.{kind}" for name in figures + tables for kind in ("html", "rst")),
        ]

    def marked_outputs(self, report: Callable[..., str]) -> list[str]:
        """`report` is Snakemake's, which marks a file for `snakemake --report`."""
        return [_marked(Path(output), report) for output in self.outputs]


_REPORTED = {
    ("figures", ".png"): "Image (PNG)",
    ("figures", ".pdf"): "Print (PDF)",
    ("tables", ".html"): "Page (HTML)",
    ("tables", ".csv"): "Spreadsheet (CSV)",
}


def _marked(path: Path, report: Callable[..., str]) -> str:
    if (form := _REPORTED.get((path.parent.name, path.suffix))) is None:
        return str(path)
    caption = caption_path(Path("results"), path.stem).absolute()

    def labels(wildcards: Wildcards) -> dict[str, str]:
        return {"No.": path.stem.lstrip(ascii_lowercase), "Title": short_title(caption), "Format": form}

    return report(str(path), caption=str(caption), category=path.parent.name.capitalize(), labels=labels)


NOTEBOOKS = {
    "example1": Notebook(("el_centro_10", "el_centro_15", "el_centro_20"), range(1, 7), range(1, 3)),
    "example2": Notebook(("masing_building",), range(7, 15), range(3, 5)),
}


class Plan(Jobs):
    def __init__(self, config: Mapping[str, Any], warn: Callable[[str], None]) -> None:
        super().__init__()
        self._config, self._warn = checked_config(config), warn
        self.seed, self.replicates = self._config.seed, self._config.replicates
        self.paper_studies = [study for notebook in NOTEBOOKS.values() for study in notebook.studies]
        self._systems = {
            name: read_system(Path(f"config/systems/{name}.yaml")) for name in self.paper_studies
        }
        self._studies = {
            name: PlannedStudy(
                name, read_study_file(f"config/studies/{name}.yaml"), self.seed, self.replicates
            )
            for name in self.paper_studies
        }
        own = [self.add_study(name, path, PLACE) for name, path in self._config.studies.items()]
        self.own_reports = [f"results/studies/{stem}/report.html" for stem in own]
        self.paper_pattern, self.own_pattern = any_of(self.paper_studies), any_of(own)

    def record_version(self, wildcards: Wildcards) -> str:
        return self._el_centro if wildcards.record == "el_centro" else "original"

    def system_inputs(self, wildcards: Wildcards) -> list[str]:
        system, source = self._systems[wildcards.study]
        return job_inputs([source.resolve(system.excitation.file)], system.law)

    @cached_property
    def _el_centro(self) -> str:
        """Looked for only when a job needs it, so that no other target touches the network."""
        from abcsubsim.records.shipped.el_centro_source import Unavailable, fetch_original

        if self._config.el_centro != "auto":
            return self._config.el_centro
        try:
            fetch_original()
        except Unavailable as error:
            self._warn(
                f"Using the El Centro stand-in, so Example 1 is not comparable with the paper. {error}"
            )
            return "stand-in"
        return "original"


def plan_or_exit(config: Mapping[str, Any], warn: Callable[[str], None]) -> Plan:
    """Bad input ends Snakemake as it ends any abcsubsim command: one message, and status 2."""
    try:
        return Plan(config, warn)
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        raise SystemExit(error.exit_status) from None
