"""What is said to the user: the one kind of error that is shown with no traceback, findings and counts."""

import errno

from quakefast.names import shown_text

# A job's `log.log(NOTE, ...)` is shown when the run ends, as its `log.warning(...)` is, but not as a warning.
NOTE = 25


class UserError(Exception):
    """Something that the user can put right. The text says where, what, why and what to do."""

    def __str__(self) -> str:
        return shown_text(super().__str__())


def counted(count: float, one: str, many: str = "") -> str:
    """Return `1 event` or `2 events`. `many` is for words that take more than an s: `event is`, `events are`."""
    return f"{count:,} {one if count == 1 else many or one + 's'}"


def is_full_disk(error: BaseException) -> bool:
    return isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
