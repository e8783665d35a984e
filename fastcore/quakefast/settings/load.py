"""Settings files in; checked settings, or one message with all that is wrong with them, out."""

import reprlib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from quakefast.errors import UserError
from quakefast.settings.consistency import inconsistencies
from quakefast.settings.document import read_document
from quakefast.settings.fault import Fault, Key
from quakefast.settings.merge import merged
from quakefast.settings.model import Settings
from quakefast.settings.suggest import suggest
from quakefast.settings.values import normal_name

_EXAMPLES = {name: field.examples[0] for name, field in Settings.model_fields.items() if field.examples}
_REQUIRED = {name: _EXAMPLES[name] for name, field in Settings.model_fields.items() if field.is_required()}
_BOUNDS = {
    "greater_than": "is too small.\nGive more than {gt:.12g}.",
    "greater_than_equal": "is too small.\nGive at least {ge:.12g}.",
    "less_than_equal": "is too large.\nGive at most {le:.12g}.",
}


def load_settings(files: Sequence[Path], extra: Mapping[str, Any] = {}) -> Settings:
    """Merge the files in order, then `extra` (Snakemake's `--config`), and check the result."""
    layers = [(str(file), read_document(Path(file))) for file in files] + [("--config", dict(extra))]
    layers = [(source, _with_normal_names(source, layer)) for source, layer in layers]
    values: dict[str, Any] = {}
    for _, layer in layers:
        values = merged(values, layer)

    faults: list[Fault] = []
    try:
        settings = Settings.model_validate(values)
    except ValidationError as error:
        faults = [_explain(details) for details in error.errors() if not _follows_from_another(details)]
        # The rest is still checked, with defaults standing in, so that the user need not run once for each fault.
        for fault in faults:
            values = _without(values, fault.keys[0])
        settings = Settings.model_validate(_REQUIRED | values)
    unusable = [fault.keys[0] for fault in faults]
    faults += [
        fault
        for fault in inconsistencies(settings)
        if not any(key[: len(bad)] == bad for key in fault.keys for bad in unusable)
    ]
    if faults:
        default = str(files[-1]) if files else "--config"
        raise UserError("\n\n".join(f"{_locate(fault, layers, default)}: {fault.text}" for fault in faults))
    return settings


def _with_normal_names(source: str, layer: dict[str, Any]) -> dict[str, Any]:
    """Respell the overrides' names before files are merged, so that `cm.pra` in one meets `CM.PRA` in another."""
    overrides = layer.get("overrides", {}) or {}
    if not isinstance(overrides, Mapping):
        return layer
    renamed: dict[str, Any] = {}
    for name, override in overrides.items():
        if (normal := normal_name(str(name))) in renamed:
            raise UserError(f"{source}, overrides: {normal} is given twice.\nPut what both hold under one.")
        renamed[normal] = override
    return layer | {"overrides": renamed}


def _follows_from_another(details: ErrorDetails) -> bool:
    """Pydantic also calls a list too short when it has refused the list's items."""
    return details["type"] == "too_short" and bool(details["input"])


def _explain(details: ErrorDetails) -> Fault:
    key = tuple(part for part in details["loc"] if isinstance(part, str) and part != "[key]")
    kind, value = details["type"], details["input"]
    if kind == "invalid_key":
        key = (*key, str(details["loc"][-1]))
    if kind in ("extra_forbidden", "invalid_key"):
        text = f"there is no such setting{' here' if len(key) > 1 else ''}.\n{suggest(key)}"
    elif key[0] in _REQUIRED and (kind in ("missing", "too_short") or value is None):
        text = f"this setting is needed.\nAdd a line like '{key[0]}: {_REQUIRED[key[0]]}'."
    elif kind in ("missing", "too_short", "model_type") and key[0] == "clock_corrections":
        text = "a correction needs stations and add_s.\nWrite it like [{stations: CM.PRA, add_s: -32400}]."
    elif value is None:
        text = "there is no value.\nGive one, or remove the line to take the default."
    elif kind in _BOUNDS:
        text = f"{_shown(value)} {_BOUNDS[kind].format(**details['ctx'])}"
    elif kind == "value_error":
        text = f"{_shown(value)} {details['ctx']['error']}"
    elif kind in ("model_type", "dict_type"):
        text = f"{_shown(value)} is a value, but this is a section.\nIndent 'name: value' lines below it."
    elif kind == "int_from_float":
        text = f"{_shown(value)} is not a whole number.\nRound it."
    else:
        text = f"{_shown(value)} cannot be used.\n{details['msg']}."
    return Fault((key,), text)


def _shown(value: Any) -> str:
    """Show a value much as it was typed."""
    if isinstance(value, list | tuple) and all(isinstance(item, str | int | float) for item in value):
        return f"[{', '.join(map(str, value))}]"
    if isinstance(value, float):
        return f"{value:.12g}"
    return repr(value) if isinstance(value, str) else reprlib.repr(value)


def _without(values: Mapping[str, Any], key: Key) -> dict[str, Any]:
    rest = {name: value for name, value in values.items() if str(name) != key[0]}
    # A correction is of no use without any one of its parts, so all go.
    if len(key) > 1 and key[0] in values and key[0] != "clock_corrections":
        rest[key[0]] = _without(values[key[0]], key[1:])
    return rest


def _holds(values: Any, key: Key) -> bool:
    return not key or (isinstance(values, Mapping) and key[0] in values and _holds(values[key[0]], key[1:]))


def _locate(fault: Fault, layers: Sequence[tuple[str, Mapping[str, Any]]], default: str) -> str:
    """Name the first of the fault's keys that the user set, and the file whose value for it is in force."""
    for key in fault.keys:
        for source, layer in reversed(layers):
            if _holds(layer, key):
                return f"{source}, {'.'.join(key)}"
    return f"{default}, {'.'.join(fault.keys[0])}"
