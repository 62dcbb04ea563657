"""From a sweep's journal to results.csv, and to the table of its study."""

import codecs
import csv
from collections.abc import Iterable, Sequence
from typing import BinaryIO

import numpy as np
import pandas as pd

from zeoflow.files.text import inert
from zeoflow.studies.study import one_line
from zeoflow.studies.sweeps.held_design import HeldDesign
from zeoflow.studies.sweeps.point import Record


def _cell(value: object) -> object:
    return inert(value) if isinstance(value, str) else value


def collect(
    records: Iterable[Record],
    points: pd.DataFrame,
    paths: Sequence[str],
    shown: Sequence[str],
    held: HeldDesign | None,
    file: BinaryIO,
) -> pd.DataFrame:
    """Write every path to `file`, and give the table of the `shown` ones. An unsolved point has only its inputs."""
    labels = ["status", "reason", "warnings", *(["missed_specs"] if held else [])]
    others = [path for path in paths if path not in points]
    numbers = np.full((len(points), len(shown)), np.nan)
    texts: list[list[str]] = [[] for _ in labels]
    write_row = csv.writer(codecs.getwriter("utf-8")(file, "replace"), lineterminator="\n").writerow
    write_row(map(_cell, ["point", *labels, *points, *others]))
    for index, (record, inputs) in enumerate(zip(records, points.itertuples(index=False, name=None))):
        values = {path: value for path, value in zip(paths, record["values"]) if value is not None}
        words = [record["status"], one_line(record["reason"]), " ".join(record["warnings"])]
        if held:
            words.append(" ".join(held.missed(values)))
        write_row([index + 1, *map(_cell, (*words, *inputs)), *map(values.get, others)])
        numbers[index] = [values.get(path, np.nan) for path in shown]
        for column, text in zip(texts, words):
            # Equal texts share memory.
            column.append(column[-1] if column and column[-1] == text else text)
    said = pd.DataFrame(dict(zip(labels, texts)))
    parts = [said[["status"]], points, pd.DataFrame(numbers, columns=list(shown)), said[labels[1:]]]
    table = pd.concat(parts, axis=1)
    table.insert(0, "point", np.arange(1, len(table) + 1))
    return table
