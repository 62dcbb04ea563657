"""Runs IDAES's methanol and HDA tutorials with the solver "zeoflow", and shows each figure that they assert.

The notebooks are read from the package idaes-examples, and are not changed.
"""

import argparse
import ast
import importlib.util
import json
import logging
import sys
from collections.abc import Iterator
from contextlib import chdir, redirect_stdout
from io import StringIO
from pathlib import Path
from typing import Any

from zeoflow.solver import use_as_idaes_default

NOTEBOOKS = {
    "methanol": "flowsheets/methanol_synthesis_test.ipynb",
    "hda": "tut/core/hda_flowsheet_test.ipynb",
}


def statements(notebook: Path) -> Iterator[ast.stmt]:
    for cell in json.loads(notebook.read_text(encoding="utf-8"))["cells"]:
        if cell["cell_type"] == "code":
            yield from ast.parse("".join(cell["source"])).body


def evaluate(node: ast.expr, names: dict[str, Any]) -> Any:
    return eval(compile(ast.Expression(node), "tutorial", "eval"), names)


def run(notebook: Path) -> list[bool]:
    """Whether each assertion holds. One that fails does not stop the rest."""
    names: dict[str, Any] = {"__name__": "tutorial"}
    verdicts = []
    sys.path.insert(0, str(notebook.parent))
    for statement in statements(notebook):
        if not isinstance(statement, ast.Assert):
            with chdir(notebook.parent), redirect_stdout(StringIO()):
                exec(compile(ast.Module([statement], []), notebook.name, "exec"), names)
            continue
        test = statement.test
        verdicts.append(bool(evaluate(test, names)))
        found = f": found {evaluate(test.left, names)}" if isinstance(test, ast.Compare) else ""
        print("ok    " if verdicts[-1] else "MISSED", f"{ast.unparse(test)}{found}", flush=True)
    return verdicts


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=NOTEBOOKS)
    only = parser.parse_args().only
    package = importlib.util.find_spec("idaes_examples")
    if package is None or package.origin is None:
        parser.error("install idaes-examples")
    use_as_idaes_default()
    logging.disable(logging.WARNING)
    missed = 0
    for name in [only] if only else NOTEBOOKS:
        verdicts = run(Path(package.origin).parent / "notebooks" / "docs" / NOTEBOOKS[name])
        print(f"{name}: {sum(verdicts)} of {len(verdicts)} assertions hold")
        missed += verdicts.count(False)
    sys.exit(missed > 0)


if __name__ == "__main__":
    main()
