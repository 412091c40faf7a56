"""The one place where bytes become text, and text becomes TOML or JSON."""

from __future__ import annotations

import codecs
import json
import os
import re
import stat
import tomllib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from ... import limits
from ...errors import InputError, quoted
from ...files import PathLike
from ...pauli.expression import is_underflow
from ..remarks import remark
from .problem_text import count_entries, toml_advice

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WESTERN = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
_TITLE = re.compile(r"\A(\s*)[^\s=\[\]{}#\"'][^\n=]*\n")
_DEEP_KEY = re.compile(rf"(?m)^[ \t\[]*+(?:[\w\"' -]++\.){{{limits.NESTING}}}")


def check_file(path: PathLike, limit: int) -> None:
    """Refuse what is missing, is not an ordinary file, or is too large."""
    try:
        info = os.stat(path)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"cannot be read ({cause}); check the path") from None
    if not stat.S_ISREG(info.st_mode):
        raise InputError("is not an ordinary file; give the path of a file")
    limits.require(info.st_size, limit, "bytes in a file", "use a smaller or a sparse form")


def read_text(path: PathLike) -> str:
    check_file(path, limits.TEXT_BYTES)
    try:
        with open(path, "rb") as stream:
            return decode(stream.read())
    except OSError as error:
        raise InputError(f"cannot be read ({error.strerror}); check the path") from None


def decode(data: bytes) -> str:
    """Text in whatever encoding the bytes mark, with Unix line ends.

    Bytes that are not UTF-8 are read as Windows-1252. The data in every format is ASCII, so
    another legacy code page can only garble a comment or a title.
    """
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and 4 * data[:200].count(0) > len(data[:200]):
        encoding = "utf-16-le" if data[1:200:2].count(0) > data[:200:2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8", "replace" if encoding else "strict")
    except UnicodeDecodeError:
        text = data.decode("utf-8", "surrogateescape").translate(_WESTERN)
        remark("Bytes that are not UTF-8 were read as Windows-1252.")
    if "\0" in text:
        raise InputError("is a binary file, where text is expected; check the path and the extension")
    text = text.replace("\u00a0", " ")
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\ufeff", "").rstrip("\x1a")


def parse_toml(text: str) -> dict[str, Any]:
    count_entries(text)
    if _DEEP_KEY.search(text):
        raise _too_deep()
    with _parsing("TOML", text, lambda error: toml_advice(text, error)):
        return _shallow(tomllib.loads(_TITLE.sub(r"\1\n", text), parse_float=_float))


@contextmanager
def _parsing(language: str, text: str, advice: Callable[[str], str]) -> Iterator[None]:
    """Turns a parser's failure into an `InputError`, with advice on its message."""
    try:
        yield
    except RecursionError:
        raise _too_deep() from None
    except InputError:
        raise
    except ValueError as error:
        refuse_fence(text)
        raise InputError(f"is not valid {language}: {str(error)[:200]}; {advice(str(error))}") from None


def refuse_fence(text: str) -> None:
    if fence := re.search(r"(?m)^[ \t]*+(```|~~~)", text):
        line = text.count("\n", 0, fence.start()) + 1
        raise InputError(
            f"line {line}: {fence[1]} is a Markdown code fence; keep only the text between the fences"
        )


def _float(literal: str) -> float:
    if not (value := float(literal)) and is_underflow(literal):
        raise InputError(f"{quoted(literal)} is too small to tell from zero; write 0, or use other units")
    return value


def parse_json(text: str, as_object: Callable[[list[tuple[str, Any]]], Any] | None = None) -> Any:
    if "#" in text or "/" in text:
        text = re.sub(r"(?m)^[ \t]*+(?:#|//).*", "", text)
    with _parsing("JSON", text, lambda _: _json_advice(text)):
        return _shallow(json.loads(text, object_pairs_hook=as_object))


def _json_advice(text: str) -> str:
    if re.match(r"\s*+\{\s*+'", text):
        return "it looks like a dictionary as Python prints it; write it with json.dump"
    if re.search(r"(?m)^\[(?:code|target|device)\]", text):
        return "it looks like a problem file in TOML; if two files are given they may be swapped"
    return "check that the file is whole"


def _too_deep() -> InputError:
    return limits.LimitError(f"nests deeper than the limit of {limits.NESTING} levels; write it flat")


def _shallow(document: Any) -> Any:
    level = [document]
    for _ in range(limits.NESTING):
        inner = (v.values() if isinstance(v, dict) else v for v in level if isinstance(v, dict | list))
        if not (level := [item for items in inner for item in items if isinstance(item, dict | list)]):
            return document
    raise _too_deep()
