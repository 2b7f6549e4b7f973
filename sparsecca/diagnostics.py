"""Warning classes, and warnings that point at the caller's line."""

import os
import sys
import warnings
from collections.abc import Sequence


class TableWarning(UserWarning):
    """The table may have been misread: text was coded, or a column looks like an ID."""


class DegenerateWarning(UserWarning):
    """A fit selected nothing, so its weights and correlation are 0."""


class ConvergenceWarning(UserWarning):
    """An iteration stopped short of its tolerance."""


def warn(message: str, category: type[Warning]) -> None:
    """Warn at the first frame outside this package."""
    frame, level = sys._getframe(), 1
    while frame.f_back and os.path.dirname(frame.f_code.co_filename) == os.path.dirname(__file__):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def listed(items: Sequence[str], total: int | None = None) -> str:
    """The first few items, and how many more there are."""
    shown = items[:10]
    rest = (len(items) if total is None else total) - len(shown)
    return ", ".join(shown) + (f" and {rest:,} more" if rest else "")
