"""Say which optional package is missing."""

import contextlib
from collections.abc import Iterator


@contextlib.contextmanager
def needs(package: str, extra: str) -> Iterator[None]:
    try:
        yield
    except ImportError as error:
        raise ImportError(
            f"This needs {package}, the `{extra}` extra: pip install {package}"
        ) from error
