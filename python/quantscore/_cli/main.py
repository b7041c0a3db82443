"""The entry point: one message and an exit code for whatever goes wrong."""

from __future__ import annotations

import gc
import os
import signal
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from quantscore._cli.arguments import parser, with_flags
from quantscore._extras import needs_extra
from quantscore._text import printable


def say(message: str) -> None:
    print(printable(with_flags(message)), file=sys.stderr)


@contextmanager
def _kept_for_good() -> Iterator[None]:
    """Searching modules for garbage, as they load and at exit, is a tenth of a short run."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def main(argv: Sequence[str] | None = None) -> int:
    arguments = parser().parse_args(argv)
    try:
        with needs_extra("tables"), _kept_for_good():
            from quantscore._cli.score import score
        score(arguments, say)
        sys.stdout.flush()
    except BrokenPipeError:
        # The reader, such as `head`, has had enough. Python would flush again as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 128 + 13
    except KeyboardInterrupt:
        say("quantscore: interrupted")
        return 128 + signal.SIGINT
    except (ValueError, OSError, ImportError) as error:
        say(f"quantscore: error: {error}")
        return 1
    except Exception as error:
        say(f"quantscore: error: {type(error).__name__}: {error}")
        return 1
    return 0
