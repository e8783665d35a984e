"""Hold the stamps of finished files against what their rules say now. It makes no choice that Snakemake can make."""

from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from quakefast.job import Call
from quakefast.storage import stamps
from quakefast.storage.blocks import UnusableFile

DAMAGED, UNSTAMPED, WAVEFORMS = "damaged file", "made by an earlier version, or not recorded", "waveform files"
FOLLOWS = "input files"
_CAUSES = {"job": "replaced file", "revision": "new version", "waveforms": WAVEFORMS, "arguments": "settings or data"}


class Fault(NamedTuple):
    cause: str
    then: dict[str, Any] = {}  # noqa: RUF012
    """The settings that have changed, with the values that the files were made with."""
    token: str = ""
    """Stands for this very difference, so that --touch accepts no other."""


class Audit:
    """One look at the files. It must not outlast a job that changes them."""

    def __init__(self) -> None:
        self.identity = cache(stamps.identity)

    def fault(self, call: Call, log: str) -> Fault | None:
        """Return how a job's files differ from what it would make. Missing files are for Snakemake to see."""
        present = [path for path in call.files if Path(path).exists()]
        try:
            found = [stamps.stamp_of(path) for path in present if path.endswith(stamps.WORK_FILE)]
        except UnusableFile:
            return Fault(DAMAGED)
        for stamp in found or [stamps.from_log(log, stamps.STAMP)] * bool(present):
            tables = {f"{call.work}/{name}": content for name, content in stamp.get("tables", {}).items()}
            if any(path in present and self.identity(path) != content for path, content in tables.items()):
                return Fault(DAMAGED)
            made = stamp.get("made_from", {})
            wanted = call.made_from(self._inputs(call.inputs) or made.get("inputs", ""))
            if made != wanted:
                then = {key: old for key, old in made.get("settings", {}).items() if call.settings.get(key, old) != old}
                cause = next((text for part, text in _CAUSES.items() if made.get(part) != wanted[part]), FOLLOWS)
                return Fault((", ".join(then) or cause) if made else UNSTAMPED, then, stamps.digest([made, wanted]))
        return None

    def outdated_results(self, root: Path, logs: set[str], settings: dict[str, Any], stations: set[str]) -> list[str]:
        """Return the files under results/ of jobs that were not asked for, and that no longer go with the rest."""
        others = (stamps.from_log(log, stamps.STAMP) for log in root.glob("logs/*/*.log") if str(log) not in logs)
        makers = {path: stamp for stamp in others for path in stamp.get("outputs", ())}
        named = {str(Path(value).expanduser().absolute()) for value in settings.values() if isinstance(value, str)}

        @cache
        def is_outdated(path: str) -> bool:
            if path not in makers:
                is_own = any(Path(path).is_relative_to(root / folder) for folder in ("work", "results"))
                return not is_own and str(Path(path).absolute()) not in named
            made, inputs = makers[path]["made_from"], makers[path]["inputs"]
            return (
                (not set(made["job"][1:]) <= stations and Path(path).is_relative_to(root / "results"))
                or (len(made["job"]) == 1 and any(settings.get(key) != old for key, old in made["settings"].items()))
                or self._inputs(inputs) not in ("", made["inputs"])
                or any(is_outdated(each) for files in inputs.values() for each in files)
            )

        results = (path for path in makers if Path(path).is_relative_to(root / "results") and Path(path).exists())
        return sorted(filter(is_outdated, results))

    def _inputs(self, inputs: dict[str, list[str]]) -> str:
        """A work file may be deleted once what follows from it is made."""
        try:
            return stamps.inputs_digest(inputs, self.identity)
        except (OSError, UnusableFile):
            return ""
