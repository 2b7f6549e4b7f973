"""Warning and error classes, and warnings that point at the caller's line."""

import os
import sys
import warnings


class ResamplingWarning(UserWarning):
    """Some replicates failed or warned, or the executor broke down."""


class ResamplingError(RuntimeError, ValueError):
    """So many replicates failed that the rest would mislead."""


def warn(message: str, category: type[Warning]) -> None:
    """Warn at the first frame outside this package."""
    frame, level = sys._getframe(), 1
    while frame.f_back and os.path.dirname(frame.f_code.co_filename) == os.path.dirname(__file__):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
