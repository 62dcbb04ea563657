"""The one place where bytes become text, and where text is made safe to write."""

import codecs
import os
import re
import uuid
from collections.abc import Iterable
from pathlib import Path

from zeoflow.errors import InputError

# UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path, limit: int) -> bytes:
    """A file's content, refused unread if it is larger than `limit` bytes."""
    try:
        if not path.is_file():
            reason = "is a folder or a device, not a file" if path.exists() else "does not exist"
            raise InputError(f"{path} {reason}. Check the path.")
        if path.stat().st_size > limit:
            raise InputError(f"{path} is larger than the limit of {limit / 1e6:g} MB. Is it the right file?")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None


def _encodings(content: bytes) -> list[str]:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return [encoding]
    head = content[:400]
    if head.count(0) > len(head) / 4:
        return ["utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"]
    # UTF-8 with one stray byte would also decode as Windows-1252, with its ° as Â°.
    return ["utf-8"] if re.search(rb"[\xc2\xc3][\x80-\xbf]", content) else ["utf-8", "cp1252"]


def decode(content: bytes, name: object) -> str:
    """Text from UTF-8, UTF-16, UTF-32 or Windows-1252, with plain line ends."""
    for encoding in _encodings(content):
        try:
            text = content.decode(encoding)
        except UnicodeDecodeError:
            continue
        # Another script's code page also decodes as Windows-1252, but into runs of accented letters.
        if "\0" not in text and not (encoding == "cp1252" and re.search(r"[^\x00-\x7f\xa0]{4}", text)):
            return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    raise InputError(f"{name} is not text in UTF-8, UTF-16 or Windows-1252. Save it as UTF-8.")


def refuse_overwrite(targets: Iterable[Path], inputs: Iterable[Path]) -> None:
    """Stop before a result would replace a file that it was computed from."""
    protected = {path.resolve() for path in inputs}
    for target in targets:
        if target.resolve() in protected:
            raise InputError(f"{target} is an input of this run. Write the results somewhere else.")


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"The folder {folder} cannot be made: {error.strerror}. Choose another.") from None


def write_atomically(path: Path, content: str | bytes) -> None:
    """Write the whole file, or leave the old one as it was."""
    make_folder(path.parent)
    scratch = path.with_name(f".{uuid.uuid4().hex}.part")
    try:
        try:
            scratch.write_bytes(content.encode(errors="replace") if isinstance(content, str) else content)
            os.replace(scratch, path)
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}.") from None


def file_stems(names: Iterable[str]) -> dict[str, str]:
    """A file's stem for each name, distinct even where the disk ignores letter case.

    >>> list(file_stems(["stage 1", "Stage/1"]).values())
    ['stage_1', 'Stage_1_2']
    """
    stems: dict[str, str] = {}
    for name in names:
        first = re.sub(r"[^A-Za-z0-9_-]", "_", name)[:88] or "_"
        stem, copy = first, 1
        while stem.lower() in map(str.lower, stems.values()):
            copy += 1
            stem = f"{first}_{copy}"
        stems[name] = stem
    return stems


def inert(label: object) -> str:
    """Text that a spreadsheet will not run as a formula.

    >>> inert("=1+1"), inert("offgas")
    ("'=1+1", 'offgas')
    """
    text = str(label)
    return f"'{text}" if re.match(r"[\t\r]|\s*[-=+@]", text) else text
