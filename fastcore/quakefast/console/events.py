"""Follow the events that Snakemake logs: note the jobs that fail, and keep a brief console brief."""

import logging
import sys
from pathlib import Path

# `quakefast run` sets it. Snakemake's own log, in .snakemake/log/, stays whole.
BRIEF = "QUAKEFAST_BRIEF"
_FAILURES = "job_error", "group_error"
# The last is in the whole command of a failed job, whose cause ends the run.
_NOISE = "Assuming unrestricted", "Look above for error", "quakefast.job"


class Console(logging.Handler):
    def __init__(self, logger: logging.Logger, *, brief: bool) -> None:
        super().__init__()
        self.failed: set[Path] = set()
        self._brief, self._started = brief, False
        for handler in logger.handlers if brief else ():
            if not isinstance(handler, logging.FileHandler):
                handler.addFilter(self._is_shown)
        logger.addHandler(self)

    def emit(self, record: logging.LogRecord) -> None:
        fields = vars(record)
        if fields.get("event") in _FAILURES:
            logs = [str(log) for job in fields.get("job_error_info", [fields]) for log in job["log"]]
            self.failed.update(map(Path, logs))
            if self._brief:
                # An executor's own message, such as why a cluster refused the job, is in no log of ours.
                name, message = fields.get("rule_name", "a group"), fields.get("rule_msg") or ""
                print(f"quakefast: a job of {name} has failed. {message}".strip(), file=sys.stderr)

    def _is_shown(self, record: logging.LogRecord) -> bool:
        """Options that run no job, such as --report, keep all their output."""
        text, event = str(record.msg), vars(record).get("event")
        # Snakemake 9.17 starts a run by naming the host instead.
        self._started |= event == "workflow_started" or text.startswith("host: ")
        if event in _FAILURES or any(words in text for words in _NOISE):
            return False
        return not self._started or record.levelno >= logging.WARNING or text.startswith(("quakefast:", "Nothing to"))
