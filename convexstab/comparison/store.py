"""The output folder: finished rows, kept so that a killed run resumes, and the report's files."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..files import write_text
from ..readers.text.decoding import parse_json, read_text
from .tasks import Entry

# How each file of ours begins. One that begins otherwise is somebody else's.
OPENINGS = {
    "report.html": '<!doctype html>\n<html lang="en" data-generator="convexstab">',
    "report.md": "# convexstab comparison\n",
    "rows.csv": "problem,objective,solver,lam,claimed,status,",
}


def digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


class Store:
    def __init__(self, folder: Path, overwrite: bool) -> None:
        self.folder, self._overwrite = folder, overwrite
        self._rows = folder / ".convexstab-rows"
        self._check_ownership()
        try:
            self._rows.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(
                f"{folder}: cannot be made a folder ({error.strerror}); choose another"
            ) from None

    def _check_ownership(self) -> None:
        for name, opening in OPENINGS.items():
            path = self.folder / name
            if path.is_file() and not self._overwrite:
                with path.open("rb") as stream:
                    foreign = not opening.encode().startswith(stream.read(len(opening)))
            else:
                foreign = path.exists() and not path.is_file()
            if foreign:
                raise InputError(
                    f"{path}: exists, and convexstab did not write it; move it, choose another folder, "
                    "or pass --force (overwrite=True)"
                )

    def recall(self, key: str) -> Entry | None:
        """A finished entry; a missing or damaged one is simply done again."""
        try:
            saved = parse_json(read_text(self._rows / f"{key}.json"))
            return saved["entry"] if saved["checksum"] == digest([key, saved["entry"]]) else None
        except (InputError, KeyError, TypeError):
            return None

    def remember(self, key: str, entry: Entry) -> None:
        text = json.dumps({"checksum": digest([key, entry]), "entry": entry})
        write_text(self._rows / f"{key}.json", text, overwrite=True)

    def publish(self, files: Mapping[str, str]) -> None:
        self._check_ownership()
        for name, text in files.items():
            write_text(self.folder / name, text, overwrite=True)
