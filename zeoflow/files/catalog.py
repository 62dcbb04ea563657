"""Finding and opening TOML files: built-in ones by name, a user's by path, and their `base` chains."""

import os
import re
import tomllib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, TypeAlias

from zeoflow.errors import InputError, suggestion
from zeoflow.files import limits
from zeoflow.files.nesting import check_toml, parse_json
from zeoflow.files.node import Node
from zeoflow.files.text import decode, read_bytes

# A built-in name, a path or a table, as a caller gives it or as it stands in a file.
Source: TypeAlias = str | os.PathLike[str] | Mapping[str, Any] | Node

FORMAT = 1
_FOLDERS = {
    "flowsheet": "flowsheets",
    "property package": "property_packages",
    "membrane": "property_packages/membranes",
}


@cache
def built_in(kind: str) -> dict[str, Path]:
    """The built-in files of one kind, by name."""
    package = Path(__file__).resolve().parents[1]
    # A wheel holds the data folders inside the package; a checkout holds them beside it.
    root = package if (package / "flowsheets").is_dir() else package.parent
    return {path.stem: path for path in sorted((root / _FOLDERS[kind]).glob("*.toml"))}


def locate(name: str, kind: str, folder: Path = Path()) -> Path:
    """The file that a name or a path means. A bare built-in name always means the built-in."""
    known = built_in(kind)
    if name.casefold() in known:
        return known[name.casefold()]
    try:
        path = folder / Path(name).expanduser()
        for candidate in (path, folder / name.replace("\\", "/"), Path(f"{path}.toml")):
            if candidate.is_file():
                return candidate
    except (OSError, RuntimeError, ValueError):
        pass
    hint = suggestion(name.removesuffix(".toml").rpartition("/")[2], known)
    raise InputError(f"'{name}' is neither a file nor a built-in {kind}. {hint}")


def _syntax_advice(text: str, error: Exception) -> str:
    place = re.search(r"\(at line (\d+), column \d+\)$", str(error))
    line = text.split("\n")[int(place[1]) - 1].strip()[:200] if place else ""
    unquoted = re.sub(r'"[^"]*"', "", line)
    for pattern, searched, advice in (
        (r"[“”„‘’]", unquoted, 'Use straight quotes (").'),
        (r"=\s*-?\d+,\d", unquoted, "Write decimals with a point, not a comma."),
        (r"=\s*-?[\d.]+\s*[^\s\d.,}#eE]", unquoted, 'Put a value with a unit in quotes, such as "10 bar".'),
        (r"=\s*(True|False|TRUE|FALSE)", unquoted, "Write true and false in lower case."),
        (r"\\", line, "Write paths with forward slashes, or in single quotes."),
    ):
        if re.search(pattern, searched):
            return f"{advice} The line reads: {line}"
    return f"Mend the line: {line}" if line else "Check that each quote and bracket is closed."


def parse_result(text: str, path: object) -> Any:
    try:
        return parse_json(text, path)
    except InputError:
        raise
    except ValueError as error:
        raise InputError(
            f"{path} is not valid JSON: {error}. Give the result.json as a run wrote it."
        ) from None


def read_table(path: Path) -> dict[str, Any]:
    """A TOML file, or the flowsheet that a stored result holds."""
    is_result = path.suffix.casefold() == ".json"
    text = decode(read_bytes(path, limits.FLOWSHEET_BYTES * (50 if is_result else 1)), path)
    if is_result:
        stored = parse_result(text, path)
        try:
            return dict(stored["flowsheet"])
        except (ValueError, KeyError, TypeError):
            raise InputError(f"{path} is not a zeoflow result. Give a TOML file, or a result.json.") from None
    check_toml(text, path)
    try:
        return tomllib.loads(text.replace("\xa0", " "))
    except ValueError as error:
        raise InputError(f"{path} is not valid TOML: {error}. {_syntax_advice(text, error)}") from None


@dataclass(frozen=True)
class FileLayer:
    """One file, or inline table, of a `base` chain."""

    node: Node
    path: Path | None = None
    name: str | None = None  # set if the file is built in


def _open(path: Path, kind: str) -> FileLayer:
    name = path.stem if built_in(kind).get(path.stem) == path else None
    if name:
        return FileLayer(_built_in_node(path), path, name)
    return FileLayer(Node.wrap(read_table(path), str(path), folder=path.parent), path)


@cache
def _built_in_node(path: Path) -> Node:
    return Node.wrap(read_table(path), f"built-in {path.stem}", folder=path.parent)


def is_built_in(node: Node) -> bool:
    """Whether a value stands in one of zeoflow's own files."""
    return node.origin.startswith("built-in ")


def _walk(source: Node, kind: str) -> Iterator[FileLayer]:
    while source.value is not None:
        if source.is_table:
            layer = FileLayer(source)
        else:
            name = source.text()
            with source.blamed():
                path = locate(name, kind, source.folder)
            layer = _open(path, kind)
        yield layer
        source = layer.node.get("base")


def chain(source: Node, kind: str) -> list[FileLayer]:
    """The layers that a name, path or table stands for, the deepest `base` first."""
    layers: list[FileLayer] = []
    for layer in _walk(source, kind):
        if layer.path and any(seen.path and seen.path.samefile(layer.path) for seen in layers):
            loop = " -> ".join(seen.node.origin for seen in [*layers, layer])
            layers[-1].node.get("base").fail(f"the file includes itself ({loop}). Remove one 'base'.")
        if len(layers) > limits.BASE_DEPTH:
            layers[-1].node.get("base").fail(f"a chain of bases may be {limits.BASE_DEPTH} deep at most.")
        version = layer.node.get("format", FORMAT)
        if version.integer(1, 1_000_000) > FORMAT:
            version.fail(f"this zeoflow reads format {FORMAT}. Upgrade zeoflow to open the file.")
        layers.append(layer)
    return layers[::-1]


def check_flowsheet(name: str) -> None:
    """Refuse a flowsheet whose files are missing, unreadable, too large or too deep, with no wait for IDAES to load."""
    chain(Node.wrap(name, ""), "flowsheet")


def flatten(layers: list[FileLayer], merge: Callable[[Node, Node], Node] = Node.merged) -> Node:
    """One table from a chain, without the keys that only link it."""
    merged = layers[0].node
    for layer in layers[1:]:
        merged = merge(merged, layer.node)
    return merged.holding(
        {key: item for key, item in merged.table().items() if key not in ("base", "format")}
    )


def portable(layers: list[FileLayer]) -> Node:
    """The same chain with no user's file in it: a built-in name, or a table."""
    names = [layer.name for layer in layers if layer.name]
    own = [layer for layer in layers if not layer.name]
    if not own:
        return layers[-1].node.holding(names[-1])
    table = flatten(own)
    return table.holding(({"base": table.holding(names[-1])} if names else {}) | table.value)
