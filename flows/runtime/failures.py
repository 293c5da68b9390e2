"""Which failures a second try can mend, and how the others are put to the user."""

import errno
from typing import Any

from elcc.errors import InputError, RunError

_DISK_FULL = {errno.ENOSPC, errno.EDQUOT, errno.EFBIG}
_LASTING = {*_DISK_FULL, errno.ENOENT, errno.EEXIST, errno.EROFS, errno.EISDIR, errno.ENOTDIR}


def worth_retrying(task: Any, task_run: Any, state: Any) -> bool:
    """A Prefect `retry_condition_fn`: only a passing fault of a disk or a network is tried again."""
    error = state.result(raise_on_failure=False)
    return isinstance(error, OSError) and error.errno not in _LASTING


def explained(error: BaseException) -> InputError | RunError | None:
    """The plain message for a failure that is no fault of the code; None for any other."""
    if isinstance(error, InputError | RunError):
        return error
    if isinstance(error, MemoryError):
        return RunError("Out of memory. Use fewer workers, or a larger machine, and run again.")
    cause: BaseException | None = error
    while cause is not None:
        if isinstance(cause, OSError) and cause.errno in _DISK_FULL:
            where = f" while writing {cause.filename}" if cause.filename else ""
            return RunError(f"The disk is full{where}. Free some space and run again.")
        cause = cause.__cause__ or cause.__context__
    if isinstance(error, OSError) and error.filename:
        return RunError(f"{error.filename}: {error.strerror}.")
    return None
