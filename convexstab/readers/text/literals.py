"""Dictionaries, lists and arrays as Python and NumPy print them, rewritten as JSON. Nothing is evaluated."""

from __future__ import annotations

import re

from ...errors import InputError

_TOKEN = re.compile(
    r"""\s*+(?:
      (?P<aside><class\ '\w++'>,|,\s*+dtype='?[\w<]++'?)
    | (?P<text>'[^'"\\\n]*+'|"[^"\\\n]*+")
    | (?P<call>(?:\w++\.)?(?:Counter|Counts|(?:Quasi|Prob)Distribution|OrderedDict|(?:default)?dict|dict_items
        |array|u?int[0-9]++|float[0-9]++|str_)\()
    | (?P<cut>\.\.\.)
    | (?P<whole>(?:0x[0-9a-f]++|0b[01]++|0|[1-9][0-9]{0,999})(?![\w.]))
    | (?P<number>-?(?:0|[1-9][0-9]{0,999})(?:\.[0-9]*+)?(?:e[-+]?[0-9]++)?(?![\w.]))
    | (?P<word>(?:np\.)?(?:True|False|None|true|false|null)_?)
    | (?P<mark>[][(){},:])
    | (?P<other>\S)
    )""",
    re.VERBOSE | re.ASCII,
)
_CLOSING = {"(": ")", "[": "]", "{": "}"}
_DIGITS = {"0": "0", "1": "1", "false": "0", "true": "1", ",": ""}


def as_json(text: str) -> str | None:
    """None if it is no such text. Keys become text, and several values in a row become a list."""
    pieces: list[str] = []
    awaited: list[tuple[str, str]] = []  # each closing bracket, and what it becomes
    is_spaced, after_value, values = "," not in text, False, 0
    for token in _TOKEN.finditer(text.rstrip()):
        kind = str(token.lastgroup)
        word = token[kind]
        if kind == "cut":
            raise InputError(
                "was cut short with ... when it was printed; save it with numpy.save or json.dump"
            )
        if kind == "other":
            return None
        if word in _CLOSING.values():
            if not awaited or awaited[-1][0] != word:
                return None
            pieces[-1:] = [piece for piece in pieces[-1:] if piece != ","] + [awaited.pop()[1]]
            after_value = True
        elif word in (",", ":"):
            if word == ":" and pieces:
                _quote_key(pieces)
            pieces.append(word)
            after_value = False
        elif kind != "aside":
            if after_value and awaited and not is_spaced:
                return None
            pieces += [","] * after_value
            values += not awaited
            after_value = kind not in ("call", "mark")
            if kind == "call":
                awaited.append((")", ""))
            elif kind == "mark":
                awaited.append((_CLOSING[word], "}" if word == "{" else "]"))
                pieces.append("{" if word == "{" else "[")
            else:
                pieces.append(_value(kind, word))
        if pieces and not pieces[-1]:
            pieces.pop()
    return None if awaited else f"[{''.join(pieces)}]" if values > 1 else "".join(pieces)


def _quote_key(pieces: list[str]) -> None:
    """The last value: an integer as hex, and a tuple of bits as a string with bit 0 last."""
    if pieces[-1].isdigit():
        pieces[-1] = f'"{int(pieces[-1]):#x}"'
    elif pieces[-1] == "]":
        digits = []
        pieces.pop()
        while (piece := pieces.pop()) in _DIGITS:
            digits.append(_DIGITS[piece])
        if piece != "[":
            raise InputError("a key is a tuple, but not of bits; give tuples of 0 and 1, or bit strings")
        pieces.append(f'"{"".join(digits)}"')


def _value(kind: str, word: str) -> str:
    if kind == "text":
        return f'"{word[1:-1]}"'
    if kind == "whole":
        return str(int(word, 0)) if len(word) <= 1000 else f'"{word}"'
    if kind == "number":
        return re.sub(r"\.(?![0-9])", ".0", word)
    return word.removeprefix("np.").rstrip("_").lower().replace("none", "null")
