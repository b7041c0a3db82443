"""The entry point: one message and an exit code for whatever goes wrong."""

from __future__ import annotations

import gc
import os
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from quantscore._base.errors import TableError
from quantscore._base.extras import needs_extra
from quantscore._base.messages import Message, abridged, with_flags
from quantscore._base.text import printable
from quantscore._cli.arguments import parse

# By convention a shell reports death by a signal as this plus its number.
_SIGNALLED = 128
_SIGPIPE = 13
_LONGEST_ERROR = 1200


class _Stopped(BaseException):
    """A signal to end, as an exception, so that temporary files are removed on the way out."""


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


@contextmanager
def _signals_as_exceptions() -> Iterator[None]:
    def stop(number: int, _: object) -> None:
        for other in numbers:  # A second signal must not cut the cleaning short.
            signal.signal(other, signal.SIG_IGN)
        raise _Stopped(number)

    # Windows has no SIGHUP, and under nohup it is to stay ignored.
    numbers = [getattr(signal, x) for x in ("SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, x)]
    is_main = threading.current_thread() is threading.main_thread()
    numbers = [x for x in numbers if is_main and signal.getsignal(x) == signal.SIG_DFL]
    for number in numbers:
        signal.signal(number, stop)
    try:
        yield
    finally:
        for number in numbers:
            signal.signal(number, signal.SIG_DFL)


def main(argv: Sequence[str] | None = None) -> int:
    arguments = parse(list(sys.argv[1:] if argv is None else argv))
    try:
        with needs_extra("tables"), _kept_for_good():
            from quantscore._cli.score import score
        with _signals_as_exceptions():
            score(arguments, say)
    except BrokenPipeError:
        # The reader, such as `head`, has had enough. Python would flush again as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _SIGNALLED + _SIGPIPE
    except KeyboardInterrupt:
        say("quantscore: interrupted")
        return _SIGNALLED + signal.SIGINT
    except _Stopped as stopped:
        return _SIGNALLED + int(stopped.args[0])
    except TableError as error:
        say(Message("quantscore: error: {problem}", problem=error.message))
        return 1
    except (ValueError, OSError, ImportError) as error:
        say(f"quantscore: error: {abridged(error, _LONGEST_ERROR)}")
        return 1
    except Exception as error:
        say(f"quantscore: error: {type(error).__name__}: {abridged(error)}")
        return 1
    return 0
