"""What is said to the user: the one kind of error that is shown with no traceback, and the level of a finding."""

import errno

from quakefast.names import shown_text

# A job's `log.log(NOTE, ...)` is shown when the run ends, as its `log.warning(...)` is, but not as a warning.
NOTE = 25


class UserError(Exception):
    """Something that the user can put right. The text says where, what, why and what to do."""

    def __str__(self) -> str:
        return shown_text(super().__str__())


def is_full_disk(error: BaseException) -> bool:
    return isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
