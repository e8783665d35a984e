"""The models in; `config/config.yaml` and its schema out. `make config` writes them, and a test fails on drift."""

import json
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml
from pydantic.fields import FieldInfo

from quakefast.settings.model import Section, Settings

_WIDTH = 116
_NOTICE = "Generated from quakefast/settings/model.py by `make config`."
_INTRODUCTION = f"""\
## Settings of a quakefast run. Only waveforms and band_hz are needed. To change another, remove the "# " before it,
## and before the heading of its section. The values shown are the defaults, unless they are called examples.
## Relative paths start at the working directory.
## {_NOTICE}
"""


def example_config(band_hz: tuple[float, float] = (2, 12)) -> str:
    """The defaults shown are those of the band, so that removing a "# " changes nothing."""
    defaults = Settings.model_validate({"waveforms": "waveforms", "band_hz": band_hz})
    entries = (_entry(name, field, getattr(defaults, name)) for name, field in Settings.model_fields.items())
    return _INTRODUCTION + "".join(f"\n{entry}\n" for entry in entries)


def schema() -> str:
    content = {"$schema": "https://json-schema.org/draft/2020-12/schema", **Settings.model_json_schema()}
    return f"# {_NOTICE}\n" + yaml.safe_dump(_unwrapped(content), sort_keys=False, width=_WIDTH)


def generated_files() -> dict[str, str]:
    """Return each file's content by its path in the checkout."""
    return {"config/config.yaml": example_config(), "workflow/schemas/config.schema.yaml": schema()}


def _entry(name: str, field: FieldInfo, default: Any) -> str:
    if isinstance(field.annotation, type) and issubclass(field.annotation, Section):
        lines = [*_comment(field.annotation.__doc__), f"# {name}:"]
        for key, inner in field.annotation.model_fields.items():
            shown = f"{key}: {json.dumps(getattr(default, key))}"
            lines += [f"#   {line}" for line in (*_comment(inner.description), shown)]
        return "\n".join(lines)
    value = field.examples[0] if field.examples else field.default
    if field.is_required():
        return "\n".join([*_comment(field.description), f"{name}: {json.dumps(value)}"])
    lines = list(_comment(f"{field.description}{' Example:' if field.examples else ''}"))
    if isinstance(value, dict):
        return "\n".join([*lines, f"# {name}:", *(f"#   {key}: {_inline(item)}" for key, item in value.items())])
    return "\n".join([*lines, f"# {name}: {json.dumps(value, default=str)}"])


def _comment(text: str | None) -> Iterator[str]:
    return (f"## {line}" for line in textwrap.wrap(text or "", _WIDTH - 3))


def _inline(value: Any) -> str:
    return yaml.safe_dump(value, default_flow_style=True).strip().removesuffix("\n...")


def _unwrapped(node: Any) -> Any:
    """Join the lines of descriptions, which were wrapped to fit the source."""
    if isinstance(node, dict):
        return {key: _unwrapped(value) for key, value in node.items()}
    return node.replace("\n", " ") if isinstance(node, str) else node


if __name__ == "__main__":
    for path, text in generated_files().items():
        Path(path).parent.mkdir(parents=True, exist_ok=True)
        Path(path).write_text(text, encoding="utf-8")
