"""What the commands for studies share: the check of their inputs, and their ending."""

from __future__ import annotations

import sys
from collections.abc import Callable, Collection
from pathlib import Path
from typing import TYPE_CHECKING

import click

from zeoflow.cli.folder import hold_study_folder, write_out
from zeoflow.cli.process import UNSOLVED, echo_sections

if TYPE_CHECKING:
    from zeoflow.studies.study import Study


def input_check(out: Path | None, kind: str, inputs: list[Path]) -> Callable[[list[Path]], None]:
    """For a study that finds its own input files: add them to `inputs`, and check the folder."""

    def check(files: list[Path]) -> None:
        inputs.extend(files)
        hold_study_folder(out, kind, inputs)

    return check


def finish_study(study: Study, as_json: bool, out: Path | None, inputs: Collection[Path] = ()) -> None:
    """Write the folder, print the summary or the JSON, and exit with 3 unless the study is solved."""
    from zeoflow.report.study_folder import table_files
    from zeoflow.report.study_summary import study_json, study_summary

    # The files come first, so that a closed pipe cannot lose them.
    note = write_out(study, out, inputs) if out else None
    if as_json:
        click.echo(study_json(study))
    elif out and note:
        files = {name: str(out / file) for name, file in table_files(study).items()}
        echo_sections([*study_summary(study, files), note])
    else:
        echo_sections(study_summary(study))
    if study.status != "solved":
        sys.exit(UNSOLVED)
