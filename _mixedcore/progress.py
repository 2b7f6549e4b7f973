"""A progress bar, shown on request or on long runs that someone is watching."""

import contextlib
import sys
from collections.abc import Callable, Iterator


def watched() -> bool:
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())


@contextlib.contextmanager
def bar(label: str, total: int | None, progress: bool | None) -> Iterator[Callable[[int], object]]:
    """Yield a function that advances the bar by a number of steps."""
    if not (watched() if progress is None else progress):
        yield lambda _: None
        return
    from tqdm import tqdm

    with tqdm(desc=label, total=total, leave=False, delay=0 if progress else 1) as shown:
        yield shown.update
