"""Optional dependencies."""

from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def needs_extra(extra: str) -> Iterator[None]:
    """Turns a failed import into an error that says which extra brings the module."""
    try:
        yield
    except ModuleNotFoundError as error:
        raise ImportError(
            f"this part of quantscore needs {error.name}, which its {extra!r} extra installs: "
            f'run pip install ".[{extra}]" in the quantscore source folder'
        ) from error
