"""FAST's shell scripts in; the values that they give its similarity search, for each channel, out.

The scripts are read, never run. One kind sets variables and calls `main` with them, and another calls the first with a
station and a channel on each line.
"""

import re
import shlex
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from quakefast.inputs.spelling import read_text
from quakefast.stanford.parameters import Parameters

# The flags of `main`, by their names in a JSON file.
_FLAGS = {
    "ntbls": "ntbl",
    "nhash": "nhash",
    "nvotes": "nvote",
    "noise_freq": "noise_freq",
    "near_repeats": "repeat",
    "ncores": "nthread",
    "num_partitions": "npart",
}
_VARIABLE = re.compile(r"\$\{(\w+)(?::?-([^}]*))?\}|\$(\d|\w+)")


@dataclass
class Searches:
    """`general` holds the scripts that nothing calls for a named channel."""

    by_channel: dict[tuple[str, str], Parameters] = field(default_factory=dict)
    general: list[Parameters] = field(default_factory=list)
    missing: set[str] = field(default_factory=set)

    def all(self) -> list[Parameters]:
        return [*self.by_channel.values(), *self.general]


def is_script(path: Path) -> bool:
    return path.suffix.lower() in (".sh", ".bash") or read_text(path).startswith("#!")


def read_searches(scripts: Sequence[Path]) -> Searches:
    found = Searches()
    for script in scripts:
        for name, arguments in _calls(script):
            # FAST runs them from a folder of its checkout, which holds the calling script too.
            places = (script.parent / Path(name).name, *(base / name for base in script.absolute().parents))
            if (called := next(filter(Path.is_file, places), None)) is None:
                found.missing.update([name] * ("simsearch" in name))
            elif (values := _search(called, arguments)) and len(arguments) > 1 and "$" not in "".join(arguments):
                found.by_channel[arguments[0].upper().rpartition(".")[2], arguments[1].upper()] = values
            elif values:
                found.general.append(values)
    if not found.all():
        found.general = [values for script in scripts if (values := _search(script, ()))]
    return found


def _commands(path: Path) -> Iterator[list[str]]:
    # A backslash at the end of a comment continues nothing.
    text = re.sub(r"(?m)(^|[ \t])#.*", "", read_text(path))
    for line in re.sub(r"\\[ \t]*\n", " ", text).split("\n"):
        try:
            words = shlex.split(line)
        except ValueError:
            continue
        if words:
            yield [word.rstrip(";") for word in words]


def _calls(path: Path) -> Iterator[tuple[str, list[str]]]:
    """The script may follow bash, nohup or a queue's command."""
    for words in _commands(path):
        if words[0] != "echo" and (places := [at for at, word in enumerate(words) if re.fullmatch(r"[^=]+\.sh", word)]):
            yield words[places[0]], words[places[0] + 1 :]


def _search(path: Path, arguments: Sequence[str]) -> Parameters | None:
    variables = {str(number): value for number, value in enumerate(arguments, 1)}
    for words in _commands(path):
        if setting := re.fullmatch(r"(\w+)=(.*)", words[-1] if words[0] == "export" else words[0]):
            variables[setting[1]] = _expanded(setting[2], variables)
        elif words[0] != "echo":
            flags = dict(re.findall(r"--(\w+)[= ](\S+)", _expanded(" ".join(words), variables)))
            if flags.keys() & {"ntbls", "nhash", "nvotes"}:
                return Parameters(path, {f"lsh_param.{_FLAGS[flag]}": flags[flag] for flag in flags.keys() & _FLAGS})
    return None


def _expanded(text: str, variables: Mapping[str, str]) -> str:
    """A variable with no value stays as it is, so that a message can name it."""
    return _VARIABLE.sub(lambda found: variables.get(found[1] or found[3]) or found[2] or found[0], text)
