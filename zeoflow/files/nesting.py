"""The depth of TOML, JSON and paths, limited before a parser spends time, memory or stack on them."""

import json
import re
from typing import Any

from zeoflow.errors import InputError
from zeoflow.files import limits

# A string that is never closed still matches, so that no text is scanned twice.
_TOML_TOKEN = re.compile(
    r'''"""(?:[^"\\]++|\\.|"(?!""))*+"{0,5}'''
    r"""|'''(?:[^']++|'(?!''))*+'{0,5}"""
    r"""|"(?:[^"\\\n]++|\\.)*+"?|'[^'\n]*+'?|#[^\n]*+|[][{}=,.\n]""",
    re.DOTALL,
)
_JSON_TOKEN = re.compile(r'"(?:[^"\\]++|\\.)*+"?|[][{}]', re.DOTALL)


def _too_deep(place: object, text: str, token: re.Match[str], limit: int) -> InputError:
    line = text.count("\n", 0, token.start()) + 1
    where = f"{place}, line {line}" if "\n" in text else place
    return InputError(
        f"{where}: tables and lists may be nested {limit} deep at most. Remove the extra levels."
    )


def check_toml(text: str, place: object) -> None:
    """Refuse a value that its header, dotted key, inline tables and arrays together put too deep.

    An empty array counts a level too many here, so the exact limit is left to `Node.wrap`.
    """
    opened: list[tuple[str, int]] = []  # each open bracket of a value, and that value's depth
    header, depth, in_key = 0, 1, True
    for token in _TOML_TOKEN.finditer(text):
        mark = token[0]
        if mark == "." and in_key:
            depth += 1
        elif mark == "=":
            in_key = False
        elif mark == "\n" and not opened:
            depth, in_key = header + 1, True
        elif mark in ("[", "]") and in_key and not opened:
            header = depth = 1 if mark == "[" else depth
        elif mark in ("[", "{"):
            opened.append((mark, depth))
            depth, in_key = depth + 1, mark == "{"
        elif mark == "," and opened:
            depth, in_key = opened[-1][1] + 1, opened[-1][0] == "{"
        elif mark in ("]", "}") and opened:
            depth, in_key = opened.pop()[1], False
        if depth > limits.NESTING + 1:
            raise _too_deep(place, text, token, limits.NESTING)


def parse_json(text: str | bytes, place: object) -> Any:
    """As `json.loads`, but for an InputError if the nesting is too deep."""
    text = text.decode("utf-8-sig") if isinstance(text, bytes) else text
    if text.count("[") + text.count("{") > limits.JSON_NESTING:
        depth = 0
        for token in _JSON_TOKEN.finditer(text):
            depth += (token[0] in "[{") - (token[0] in "]}")
            if depth > limits.JSON_NESTING:
                raise _too_deep(place, text, token, limits.JSON_NESTING)
    return json.loads(text)


def check_path(path: str, flag: str) -> None:
    if path.count(".") >= limits.NESTING:
        raise InputError(
            f"{flag} {path[:60]}: a path may be nested {limits.NESTING} deep at most. Remove the extra parts."
        )
