"""Channel ids in, the names that users know out. `archive/channels.py` makes the ids."""

import re

# Stands for a missing network or station code, so that no id starts with a dot and makes a hidden file.
MISSING = "_"
_ESCAPED = re.compile(rb"\+([0-9A-F]{2})")
_DOTTED = re.compile(r"(?<![\w/.+-])[\w-]+\.[\w-]+\+2E[\w-]+(\.[\w-]*\.[\w-]+)?(?![\w/+-]|\.[\w.])")


def shown_name(name: str) -> str:
    """Return a station or channel as users know it: `N.ATKH` for `_.N+2EATKH`. Settings take either."""
    codes = [unescape(part) for part in re.sub(rf"^{MISSING}(?=\+)", "", name).split(".")]
    text = ".".join(codes[1:] if codes[0] == MISSING and "." in "".join(codes[1:2]) else codes)
    return text if text.isprintable() else name


def shown_text(text: str) -> str:
    """Respell the names with dots in their codes that stand in a message. Those in paths have to stay."""
    return _DOTTED.sub(lambda found: shown_name(found[0]), text)


def unescape(part: str) -> str:
    return _ESCAPED.sub(lambda match: bytes([int(match[1], 16)]), part.encode()).decode(errors="replace")
