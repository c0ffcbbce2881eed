"""The errors and warnings that ratevol raises."""

import os
import sys
import warnings
from types import FrameType


class DataError(ValueError):
    """The data cannot be used. The message names the cause, where it is, and a remedy."""


class FormatError(DataError):
    """A file is not a saved model that this release can open."""


class TooLargeError(MemoryError, ValueError):
    """A request needs more memory than there is. Nothing has been allocated."""


class ConvergenceWarning(UserWarning):
    """A fit is doubtful; its result has ``converged=False``."""


class DataWarning(UserWarning):
    """The data can be used, but may not be what was meant."""


class SimulationWarning(UserWarning):
    """Simulated paths exploded, or an explosive drift or variance decides a forecast or price."""


_PACKAGE = os.path.dirname(os.path.dirname(__file__)) + os.sep


def warn(message: str, category: type[Warning]) -> None:
    """Warn, naming the line of the user's code that called the library."""
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, category, stacklevel=level)
