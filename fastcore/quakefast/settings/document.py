"""Read one settings file, YAML or JSON, into nested mappings and lists of text.

YAML's own typing would turn the station `NO` into false and `0012` into 10, and would leave `1e-2` as text. It would
also let the second of two equal keys win silently.
"""

import json
import re
from collections.abc import Hashable
from pathlib import Path
from typing import Any

import yaml

from quakefast.errors import UserError
from quakefast.inputs.spelling import read_text

_NULL = "tag:yaml.org,2002:null"
_MOST_VALUES = 200_000
_FIXES = {
    r"^ *\t": "Indent with spaces, not tabs.",
    r"[:\[,-]\s*\*": 'Put a value that starts with * in quotes: "*.PRA".',
    r'"[^"]*\\': "Put a value with backslashes in single quotes.",
}


class _TextLoader(yaml.BaseLoader):
    """Keeps every scalar as text, but for null."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Hashable, Any]:
        inherited: dict[Hashable, Any] = {}
        own: dict[Hashable, Any] = {}
        for key, value_node in node.value:
            if not isinstance(key, yaml.ScalarNode):
                raise yaml.MarkedYAMLError(problem="a key has to be one name", problem_mark=key.start_mark)
            if key.value in own:
                raise _RepeatedKeyError(key.value, f", line {key.start_mark.line + 1}")
            value = self.construct_object(value_node, deep=True)
            parents = value if isinstance(value, list) else [value]
            if key.value == "<<" and all(isinstance(parent, dict) for parent in parents):
                for parent in parents:
                    inherited = parent | inherited
            else:
                own[key.value] = value
        return inherited | own


_TextLoader.add_implicit_resolver(_NULL, re.compile(r"^(~|null|Null|NULL|)$"), ["~", "n", "N", ""])
_TextLoader.add_constructor(_NULL, lambda loader, node: None)


class _RepeatedKeyError(Exception):
    """Holds the key, and where it is if that is known."""


def read_document(path: Path) -> dict[str, Any]:
    # Text copied from a web page or a word processor has no-break spaces where YAML needs plain ones.
    text = re.sub(r"(?m)^[ \xa0]+|(?<=[:,])\xa0", lambda spaces: " " * len(spaces[0]), read_text(path))
    try:
        document = _parse(text)
    except _RepeatedKeyError as error:
        key, line = error.args
        raise UserError(f"{path}{line}: {key} is given twice.\nKeep one, or put what both hold under one.") from None
    except yaml.MarkedYAMLError as error:
        raise UserError(_explain(path, text, error)) from None
    except (yaml.YAMLError, RecursionError):
        raise UserError(f"{path} is neither YAML nor JSON.\nCheck that it is the file you meant.") from None
    if not isinstance(document, dict | None):
        raise UserError(f"{path} holds no settings.\nWrite one a line, with a space after the colon: band_hz: [2, 12]")
    if _count_values(document, {}) > _MOST_VALUES:
        raise UserError(
            f"{path} holds over {_MOST_VALUES:,} values once its aliases (*name) are written out.\n"
            "Remove the aliases that refer to other aliases."
        )
    return document or {}


def _count_values(value: Any, known: dict[int, int]) -> int:
    """Snakemake copies an alias wherever it stands, and a few nested ones would fill the memory."""
    if isinstance(value, dict | list) and id(value) not in known:
        inner = value.values() if isinstance(value, dict) else value
        known[id(value)] = 1 + sum(_count_values(each, known) for each in inner)
    return known.get(id(value), 1)


def _parse(text: str) -> Any:
    try:
        # JSON may be indented with tabs, which YAML forbids.
        return json.loads(text, parse_int=str, parse_float=str, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError:
        # PyYAML also refuses tabs after a colon, a value or before a comment, where YAML allows them.
        return yaml.load(re.sub(r"(?m)(?<=\S) *\t[ \t]*|^[ \t]+$", " ", text), _TextLoader)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    mapping: dict[str, Any] = {}
    for key, value in pairs:
        if key in mapping:
            raise _RepeatedKeyError(key, "")
        mapping[key] = value
    return mapping


def _explain(path: Path, text: str, error: yaml.MarkedYAMLError) -> str:
    number = error.problem_mark.line if error.problem_mark else 0
    line = "".join(text.split("\n")[number : number + 1])
    general = "Check the indentation, brackets and quotes on this line and the one before."
    fix = next((fix for sign, fix in _FIXES.items() if re.search(sign, line)), general)
    return f"{path}, line {number + 1}: {line.strip()[:80]!r} is not valid YAML ({error.problem}).\n{fix}"
