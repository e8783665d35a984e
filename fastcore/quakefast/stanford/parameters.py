"""Read Stanford FAST's JSON files, tell their kinds by content, and keep count of which values were used."""

import json
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any

from quakefast.errors import UserError
from quakefast.inputs.spelling import parse_number, read_text
from quakefast.settings.document import read_document

_SECTIONS = {"fingerprint", "lsh_param", "network", "fp_params"}


@dataclass
class Parameters:
    """One file's values, by `section.name`."""

    path: Path
    values: dict[str, Any]
    used: set[str] = field(default_factory=set)

    def has(self, section: str) -> bool:
        return any(key.startswith(f"{section}.") for key in self.values)

    def take(self, *keys: str) -> Any:
        """Return the value under the first of these spellings that the file has."""
        self.used.update(keys)
        for key in keys:
            if self.values.get(key) not in (None, ""):
                return self.values[key]
        raise UserError(f"{self.path}: {keys[0]} is missing.\nGive the whole file, as FAST would read it.")

    def number(self, *keys: str) -> float:
        value = self.take(*keys)
        try:
            number = parse_number(str(value))
        except ValueError as error:
            raise UserError(f"{self.path}, {keys[0]}: {value!r} {error}") from None
        return int(number) if number == math.floor(number) else number

    def time(self, key: str) -> datetime:
        """FAST writes years in two digits, and reads 69 to 99 as 1969 to 1999."""
        text = str(self.take(key))
        for layout in ("%y-%m-%dT%H:%M:%S.%f", "%y-%m-%dT%H:%M:%S", "%Y-%m-%dT%H:%M:%S.%f", "%Y-%m-%dT%H:%M:%S"):
            try:
                return datetime.strptime(text, layout)
            except ValueError:
                continue
        raise UserError(f"{self.path}, {key}: {text!r} is not a time of FAST's.\nWrite it like 99-10-15T13:00:00.0.")

    def names(self, *keys: str) -> list[str]:
        """Return a list that may be absent."""
        self.used.update(keys)
        value: Any = next((self.values[key] for key in keys if self.values.get(key)), [])
        return [str(item) for item in (value if isinstance(value, list) else [value])]


def read_parameters(paths: Sequence[Path]) -> tuple[list[Parameters], list[str]]:
    """Read files and folders, and the fingerprint files that they list. Also return those listed but not found."""
    given = [file for path in paths for file in (sorted(path.glob("*.json")) if path.is_dir() else [path])]
    files = {path.resolve(): _read(path) for path in given}
    missing = []
    for file in list(files.values()):
        folder = "".join(file.names("io.fp_param_dir", "fp_param_dir")[:1])
        for name in file.names("io.fp_params", "fp_params"):
            if any(path.name == name for path in given):
                continue
            # FAST reads them from its checkout, or from a folder just inside it, whichever holds the listing file.
            places = (base / folder / name for base in file.path.absolute().parents)
            found = next((path for path in (file.path.parent / name, *places) if path.is_file()), None)
            if found is None:
                missing.append(name)
            elif found.resolve() not in files:
                files[found.resolve()] = _read(found)
    return [files[path] for path in sorted(files)], sorted(set(missing))


def _read(path: Path) -> Parameters:
    # FAST's own example of search parameters has a comma before a closing brace, which JSON forbids.
    try:
        document = json.loads(re.sub(r",(?=\s*[}\]])", "", read_text(path)))
    except ValueError:
        document = read_document(path)
    if not isinstance(document, dict) or not _SECTIONS & document.keys():
        raise UserError(
            f"{path} is none of FAST's parameter files: it has no fingerprint, lsh_param or network section.\n"
            "Leave it out."
        )
    return Parameters(path, dict(_flat(document)))


def _flat(document: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    for name, value in document.items():
        if isinstance(value, Mapping):
            yield from ((f"{name}.{key}", inner) for key, inner in value.items())
        else:
            yield name, value
