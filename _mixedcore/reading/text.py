"""What is wrong with a column of labels."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

from ..diagnostics import TableWarning, warn
from ..names import listed, quoted

NUMBER_LIKE = re.compile(r"[<>≤≥=~$€£'+\-−\s]*[.,]?\d[\d.,'\s]*(e[+-]?\d+)?\s*%?", re.IGNORECASE)
_MISSING_MARKS = {"", "-", "--", ".", "?", "na", "n/a", "#n/a", "n.a.", "nan", "null", "missing"}
_NO_ANSWER = re.compile(
    r"\b(refus|declin\w* to|prefer\w* not|rather not|no (answer|response|data)|missing|skip(ped)?\b"
    r"|not (appl|ans|ask|asc|stat|rep|rec|avail)|inappl|does(n.?t| not) apply|declined$)",
    re.IGNORECASE,
)
# These can be the middle of a scale.
_UNSURE = re.compile(
    r"\b(do(n.?t| not) know|dk\b|unknown|not (sure|known)|unsure|no opinion"
    r"|can.?(no)?t (say|choose))",
    re.IGNORECASE,
)


def missing_marks(levels: Iterable[Any]) -> list[str]:
    return [x for x in levels if isinstance(x, str) and x.strip().lower() in _MISSING_MARKS]


def respellings(levels: Iterable[Any]) -> str:
    """A sentence on two labels that differ only in case or spaces; empty if none do."""
    seen: dict[str, str] = {}
    for text in (level for level in levels if isinstance(level, str)):
        if (first := seen.setdefault("".join(text.split()).casefold(), text)) != text:
            return (
                f"The labels {quoted(first)} and {quoted(text)} differ only in case or spaces. "
                "If they mean the same, spell them alike, as with .str.strip().str.lower()."
            )
    return ""


def check_order(used: Sequence[Any], label: object) -> None:
    """Warn of levels that have no place in an order."""
    texts = [level for level in used if isinstance(level, str)]
    marks = [x for x in missing_marks(texts) if x not in ("-", "--")]  # these can be grades
    odd = [x for x in texts if x in marks or _NO_ANSWER.search(x) or _UNSURE.search(x)]
    if odd and (answers := [x for x in texts if x not in odd]):
        inside = texts[texts.index(answers[0]) : texts.index(answers[-1])]
        odd = [x for x in odd if not (x in inside and _UNSURE.search(x))]
    if odd:
        warn(
            f"Column {label} ranks {listed([quoted(x) for x in odd])} among its ordered answers. "
            "Make what is no answer missing, as with .cat.remove_categories([...]).",
            TableWarning,
        )
    if twice := respellings(texts):
        warn(f"Column {label} has ordered levels that look alike. {twice}", TableWarning)


def diagnosis(levels: list[Any], numeric: list[str], mixed: bool) -> str:
    """Why these labels cannot be coded."""
    texts = [level for level in levels if isinstance(level, str)]
    refusals = [x for x in texts if _NO_ANSWER.search(x) or _UNSURE.search(x)]
    if marks := missing_marks(levels) or (refusals if len(levels) - len(refusals) < 3 else []):
        return (
            f"holds text, and {quoted(marks[0])} looks like a missing value. Make such entries "
            "missing, as with pandas.read_csv(..., na_values=[...])."
        )
    if mixed or 2 * len(numeric) >= len(levels):
        odd = [x for x in texts if not re.fullmatch(r"-?\d*\.?\d+", x)]
        return (
            f"holds numbers as text, such as {quoted((odd or numeric)[0])}. Convert it to numbers: "
            "in pandas.read_csv, check sep (the separator), decimal (for decimal commas) and "
            "skiprows (for a title or a second header row); replace entries such as '<0.01' by "
            "one number below the rest."
        )
    if twice := respellings(levels):
        return f"holds text with {len(levels)} values. {twice}"
    return (
        f"holds unordered text or categories with {len(levels)} values, such as "
        f"{quoted(levels[0])}. If it is a group, such as a site, pass it as strata= or give it the "
        "type 'indicator' (0/1 columns); else make it an ordered category, or drop it "
        "if it is an ID or a date. If it holds whole lines of a file, check the separator and the "
        "header row; if it holds the names of variables, make it the index and transpose the table."
    )
