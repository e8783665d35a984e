"""Follow the events that Snakemake logs: note the jobs that fail, and keep a brief console brief."""

import logging
from pathlib import Path

# `quakefast run` sets it. Snakemake's own log, in .snakemake/log/, stays whole.
BRIEF = "QUAKEFAST_BRIEF"


class Console(logging.Handler):
    def __init__(self, logger: logging.Logger, *, brief: bool) -> None:
        super().__init__()
        self.failed: set[Path] = set()
        for handler in logger.handlers if brief else ():
            if not isinstance(handler, logging.FileHandler):
                handler.addFilter(_is_shown)
        logger.addHandler(self)

    def emit(self, record: logging.LogRecord) -> None:
        fields = vars(record)
        if fields.get("event") in ("job_error", "group_error"):
            self.failed.update(Path(log) for job in fields.get("job_error_info", [fields]) for log in job["log"])


def _is_shown(record: logging.LogRecord) -> bool:
    """A failed job's whole command is left to the log, since the run ends with the cause."""
    text = str(record.msg)
    if "quakefast.job" in text or vars(record).get("event") in ("job_error", "group_error"):
        return False
    return record.levelno >= logging.WARNING or text.startswith(("quakefast:", "Nothing to be", "Unlock", "Report "))
