"""Notice a file that was read with the wrong separator, or with its title for a header."""

import re
from collections.abc import Callable, Hashable
from typing import Any

from ..names import quoted
from .text import NUMBER_LIKE

_NO_NAME = re.compile(r"Unnamed: \d+|_duplicated_\d+|")


def check_file(names: tuple[Hashable, ...], head: Callable[[int], list[Any]], index: Any) -> None:
    """`head(j)` gives the first values of a column, and `index` the row labels."""
    name = str(names[0])
    if len(names) == 1:
        # pandas makes row labels of the fields that have no header, as decimal commas leave.
        lines = [x for x in head(0) if isinstance(x, str)]
        lines += [] if index is None else [str(x) for x in list(index[:3])]
        marks = [mark for mark in ";\t|," if mark in name and any(mark in x for x in lines[:1])]
        if marks or any(_numbers_in_a_row(line) for line in lines):
            raise TypeError(
                f"Column {quoted(name)} holds whole lines of a file. Read it again with its own "
                "separator and decimal mark, as with pandas.read_csv(..., sep=';', decimal=','), "
                "and skip any title above its header."
            )
    if all(_NO_NAME.fullmatch(str(x)) for x in names[1:][-2:]):
        for j in {0, len(names) - 1, len(names) // 2}:
            if (word := _header_in(head(j))) is not None:
                raise TypeError(
                    f"Column {quoted(names[j])} holds {quoted(word)} above its numbers, so "
                    f"{quoted(name)} looks like a title over the header row. Read the file again "
                    "and skip it, as with pandas.read_csv(..., skiprows=1)."
                )


def _numbers_in_a_row(line: str) -> bool:
    fields = re.split(r"[;\t| ]+", line.strip())
    return len(fields) > 2 and all(re.fullmatch(r"-?\d[\d.,]*(e[+-]?\d+)?", x) for x in fields)


def _header_in(values: list[Any]) -> str | None:
    texts = [x for x in values if isinstance(x, str) and x]
    words = [x for x in texts if not NUMBER_LIKE.fullmatch(x)]
    return words[-1] if 0 < len(words) < len(texts) and texts[: len(words)] == words else None
