"""What a case works with: archives and runs in the scratch folder, and the report that they go into."""

import json
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from benchmarks.archive import make_archive, make_sparse_archive
from benchmarks.method import Method
from benchmarks.reference import Reference, ReferenceRun, run_reference
from benchmarks.report import Report
from benchmarks.spreading import spread
from benchmarks.workflow import Run, run_workflow
from quakefast.storage.atomic import replacing
from quakefast_paper.generated.archive import Recipe


@dataclass(frozen=True)
class Options:
    """The command line, which explains each of these."""

    scratch: Path
    output: Path
    noise: Path | None
    planted: Path
    keep: bool
    cores: int
    reference: Reference | None
    reference_only: bool
    recipe: dict[str, Any]  # the fields of Recipe that the user set
    hashes: int | None
    whole: bool


class Bench:
    """Folders are deleted after use, but not after a failure, when their logs are wanted."""

    def __init__(self, case: str, options: Options) -> None:
        self.options = options
        self.report = Report(case, options.output)

    def recipe(self, usual: Recipe) -> Recipe:
        """Apply the command line to a case's usual archive."""
        return replace(usual, **self.options.recipe)

    def method(self, usual: Method) -> Method:
        return replace(usual, hashes=self.options.hashes or usual.hashes)

    @contextmanager
    def archive(self, recipe: Recipe, sparse: bool = False) -> Iterator[Path]:
        folder = self.options.scratch / f"{'sparse' if sparse else 'archive'}-{recipe.name}"
        print(f"Preparing {folder}", file=sys.stderr)
        if sparse:
            make_sparse_archive(recipe, folder)
        else:
            make_archive(recipe, self.options.noise, folder, self.options.cores)
        yield folder
        self._discard(folder)

    @contextmanager
    def spread(self, days: int) -> Iterator[Path]:
        """Yield an archive of the --planted folder's verticals, in pieces among this many days of noise."""
        folder = self.options.scratch / f"spread-{self.options.planted.name}-{days}d"
        print(f"Preparing {folder}", file=sys.stderr)
        spread(self.options.planted, days, folder, self.options.cores)
        yield folder
        self._discard(folder)

    @contextmanager
    def folder(self, purpose: str) -> Iterator[Path]:
        """Yield an empty folder, so that no run profits from an earlier one."""
        self.options.scratch.mkdir(parents=True, exist_ok=True)
        folder = Path(tempfile.mkdtemp(prefix=f"{self.report.case}-{purpose}-", dir=self.options.scratch))
        print(f"Running in {folder}", file=sys.stderr)
        yield folder
        self._discard(folder)

    def run(self, title: str, archive: Path, method: Method, cores: int = 0) -> Run:
        cores = cores or self.options.cores
        with self.folder("run") as folder:
            run = run_workflow(archive, method, folder, cores, self.options.whole)
            self.report.run(f"{title} (--cores {cores})", run)
        return run

    def run_reference(self, archive: Path, settings: dict[str, float]) -> ReferenceRun | None:
        """Run Stanford FAST if asked to. Otherwise return its saved result for this archive and these settings."""
        saved = self.options.output / f"{self.report.case}-reference.json"
        if self.options.reference:
            with self.folder("reference") as folder:
                run = run_reference(self.options.reference, archive, settings, folder)
                with replacing(saved) as path:
                    path.write_text(json.dumps(asdict(run), indent=1) + "\n")
        elif saved.exists():
            run = ReferenceRun.from_json(json.loads(saved.read_text()))
            if (run.archive, run.settings) != (archive.name, settings):
                return None
            self.report.text(
                "Stanford FAST's figures are from an earlier run, when the machine's load may have differed."
            )
        else:
            return None
        self.report.reference(run)
        return run

    def _discard(self, folder: Path) -> None:
        if not self.options.keep:
            shutil.rmtree(folder)
