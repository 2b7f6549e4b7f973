"""What is wrong with a column of labels."""

import re
from collections import Counter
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

_MOST_RARE_SHOWN = 3

AS_A_GROUP = "pass it as strata= or give it the type 'indicator' (0/1 columns)"
AS_DUMMIES = "pass 0/1 columns, as from pandas.get_dummies(column, drop_first=True)"


def missing_marks(levels: Iterable[Any]) -> list[str]:
    return [text for text in _texts(levels) if text.strip().lower() in _MISSING_MARKS]


def has_numbers_among_text(levels: Sequence[Any]) -> bool:
    """Whether some labels are text, and some are numbers or look like them."""
    texts = _texts(levels)
    return 0 < len(texts) < len(levels) or any(map(NUMBER_LIKE.fullmatch, texts))


def _texts(levels: Iterable[Any]) -> list[str]:
    return [level for level in levels if isinstance(level, str)]


def respellings(levels: Iterable[Any]) -> str:
    """A sentence on two labels that differ only in case or spaces; empty if none do."""
    first_spelling: dict[str, str] = {}
    for text in _texts(levels):
        letters = "".join(text.split()).casefold()
        first = first_spelling.setdefault(letters, text)
        if first != text:
            return (
                f"The labels {quoted(first)} and {quoted(text)} differ only in case or spaces. "
                "If they mean the same, spell them alike, as with .str.strip().str.lower()."
            )
    return ""


def check_order(used: Sequence[Any], label: object) -> None:
    """Warn of levels that have no place in an order."""
    texts = _texts(used)
    misplaced = _non_answers_in_scale(texts)
    if misplaced:
        shown = listed([quoted(text) for text in misplaced])
        warn(
            f"Column {label} ranks {shown} among its ordered answers. "
            "Make what is no answer missing, as with .cat.remove_categories([...]).",
            TableWarning,
        )
    spelled_twice = respellings(texts)
    if spelled_twice:
        warn(f"Column {label} has ordered levels that look alike. {spelled_twice}", TableWarning)


def _is_refusal(text: str) -> bool:
    return bool(_NO_ANSWER.search(text) or _UNSURE.search(text))


def _non_answers_in_scale(scale: list[str]) -> list[str]:
    marks = set(missing_marks(scale)) - {"-", "--"}  # these can be grades
    suspects = [text for text in scale if text in marks or _is_refusal(text)]
    answers = [text for text in scale if text not in suspects]
    if not answers:
        return suspects
    middle = scale[scale.index(answers[0]) : scale.index(answers[-1])]
    return [text for text in suspects if not (text in middle and _UNSURE.search(text))]


def diagnosis(counts: Counter[Any]) -> str:
    """Why labels that occur so often cannot be coded."""
    # The rarest first: a slip of the pen is rare.
    levels = sorted(counts, key=lambda level: (counts[level], str(level)))
    texts = _texts(levels)
    refusals = [text for text in texts if _is_refusal(text)]
    is_binary_but_for_refusals = len(levels) - len(refusals) <= 2
    marks = missing_marks(levels) or (refusals if is_binary_but_for_refusals else [])
    if marks:
        return (
            f"holds text, and {quoted(marks[0])} looks like a missing value. Make such entries "
            "missing, as with pandas.read_csv(..., na_values=[...])."
        )

    number_like = [text for text in texts if NUMBER_LIKE.fullmatch(text)]
    if 0 < len(texts) < len(levels) or 2 * len(number_like) >= len(levels):
        unreadable = [text for text in texts if not re.fullmatch(r"-?\d*\.?\d+", text)]
        example = (unreadable or number_like)[0]
        return (
            f"holds numbers as text, such as {quoted(example)}. Convert it to numbers: "
            "in pandas.read_csv, check sep (the separator), decimal (for decimal commas) and "
            "skiprows (for a title or a second header row); replace entries such as '<0.01' by "
            "one number below the rest."
        )

    spelled_twice = respellings(levels)
    if spelled_twice:
        return f"holds text with {len(levels)} values. {spelled_twice}"
    return f"holds unordered text or categories with {len(levels)} values. {_cure(levels, counts)}"


def without_design_advice(message: str) -> str:
    """An error about labels, reworded for a caller that takes neither strata nor types."""
    return message.replace(AS_A_GROUP, AS_DUMMIES)


def _cure(rarest_first: list[Any], counts: Counter[Any]) -> str:
    if max(counts.values()) == 1:
        return (
            f"Each occurs once, such as {quoted(rarest_first[0])}. Drop it, or make it the index, "
            "if it is an ID or a date; if it names variables, make it the index and transpose the "
            "table. If it holds whole lines of a file, check the separator and the header row. If "
            "it is a grade, make it an ordered category."
        )
    rarest = [
        f"{quoted(level)} in {counts[level]:,} of {counts.total():,} rows"
        for level in rarest_first[: min(_MOST_RARE_SHOWN, len(rarest_first) - 2) or 1]
    ]
    return (
        f"The rarest: {', '.join(rarest)}. Mend what is misspelled. If it is a group, such as a "
        f"site, {AS_A_GROUP}; else make it an ordered category, or drop it if it is an ID or a "
        "date."
    )
