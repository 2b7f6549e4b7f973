"""Call a taxon by its last named rank, as microbiologists do."""

import functools
import re
from collections import Counter
from collections.abc import Iterable
from typing import Any

# "g__" in Greengenes, GTDB and MetaPhlAn; "D_5__" in older releases of SILVA.
_RANK_PREFIX = re.compile(r"(?:[a-z]{1,2}|D_\d+)__")
_LEAD = re.compile(rf"(?:(?!__).)*[:|]\s*(?={_RANK_PREFIX.pattern})")
_DOMAINS = ("Bacteria", "Archaea", "Eukaryota", "Fungi", "Viruses")
_NO_NAME = re.compile(
    r"|_+|na|nan|none|other|unknown|unassigned|unclassified|incertae[ _]sedis"
    r"|uncultured([ _](bacterium|organism))?",
    re.IGNORECASE,
)


def taxon_names(names: Iterable[Any]) -> dict[str, str]:
    """A short name for each lineage among `names` that has a unique one.

    That is its last named rank; or, where others end in the same, its last two.
    """
    texts = [name for name in dict.fromkeys(names) if isinstance(name, str)]
    ranks_of = {text: _named_ranks(text) for text in texts}
    found: dict[str, str] = {}
    for n_ranks in (1, 2):
        candidates = {
            text: _lead(text) + ";".join(ranks[-n_ranks:]) if ranks else text
            for text, ranks in ranks_of.items()
        }
        counts = Counter(candidates.values())
        for text, candidate in candidates.items():
            if ranks_of[text] and counts[candidate] == 1:
                found.setdefault(text, candidate)
    return found


def _lead(text: str) -> str:
    """What stands before the lineage: the name of a set, as in "x:", or of a pathway."""
    found = _LEAD.match(text)
    return found.group() if found else ""


@functools.lru_cache(2**16)
def _named_ranks(text: str) -> tuple[str, ...]:
    """Empty if the text is no lineage."""
    # R and some pipelines write a dot for the semicolon.
    ranks = [
        rank.strip() for rank in re.split(r"[;|]|\.(?=[a-z]__)", text.removeprefix(_lead(text)))
    ]
    has_prefixes = sum(bool(_RANK_PREFIX.search(rank)) for rank in ranks) >= 2
    starts_with_domain = len(ranks) > 2 and ranks[0].endswith(_DOMAINS)
    if not (has_prefixes or starts_with_domain):
        return ()
    return tuple(rank for rank in ranks if not _NO_NAME.fullmatch(_RANK_PREFIX.sub("", rank, 1)))
