"""Runs one fuzz target under atheris: `python fuzz/run.py where --seconds 600`.

A target is a module in this folder. It has `SEEDS`, a list of bytes to start from, and
`check(data)`, which raises only if it has found a fault. It may also have `WORDS`, which the fuzzer
splices into its inputs, and `LONGEST_INPUT`, in bytes.

Any other argument goes to libFuzzer, so the path of a saved finding runs that one input again.
"""

from __future__ import annotations

import argparse
import importlib
import os
import sys
import tempfile
from pathlib import Path
from types import ModuleType

# An input that needs more than either is a finding.
MOST_SECONDS = 20
MOST_MEGABYTES = 2048
LONGEST_INPUT = 4096


def target_names() -> list[str]:
    return sorted(x.stem for x in Path(__file__).parent.glob("[a-z]*.py") if x.stem != "run")


def _corpus(target: ModuleType, scratch: Path) -> Path:
    """Write the target's seeds beside the inputs that earlier runs kept, and return the folder."""
    corpus = scratch / "corpus"
    corpus.mkdir(exist_ok=True)
    for number, seed in enumerate(target.SEEDS):
        (corpus / f"seed-{number}").write_bytes(seed)
    return corpus


def _dictionary(words: list[str], scratch: Path) -> Path:
    """Write `words` in the format of libFuzzer's dictionaries, and return the file."""
    escaped = ("".join(f"\\x{byte:02x}" for byte in word.encode()) for word in words)
    path = scratch / "dictionary"
    path.write_text("".join(f'"{word}"\n' for word in escaped))
    return path


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("target", choices=target_names())
    parser.add_argument("--seconds", type=int, default=600, help="how long to run (default: 600)")
    parser.add_argument(
        "--scratch",
        type=Path,
        default=Path(__file__).parents[1] / "target" / "fuzz",
        help="where to keep the corpus and the findings (default: target/fuzz)",
    )
    arguments, for_libfuzzer = parser.parse_known_args()
    scratch = (arguments.scratch / arguments.target).resolve()
    scratch.mkdir(parents=True, exist_ok=True)
    # libFuzzer ends the process without cleaning up, so temporary files go here too.
    tempfile.tempdir = str(scratch)

    # On tables this small, threads only cost time.
    os.environ.setdefault("POLARS_MAX_THREADS", "1")
    import atheris

    with atheris.instrument_imports(include=["quantscore"]):
        target = importlib.import_module(arguments.target)

    flags = [
        f"-max_total_time={arguments.seconds}",
        f"-timeout={MOST_SECONDS}",
        f"-rss_limit_mb={MOST_MEGABYTES}",
        f"-max_len={getattr(target, 'LONGEST_INPUT', LONGEST_INPUT)}",
        f"-artifact_prefix={scratch}/",
        "-len_control=0",  # These runs are too short to wait for longer inputs.
        "-print_final_stats=1",
    ]
    if words := getattr(target, "WORDS", None):
        flags.append(f"-dict={_dictionary(words, scratch)}")
    if all(argument.startswith("-") for argument in for_libfuzzer):
        flags.append(str(_corpus(target, scratch)))
    atheris.Setup([sys.argv[0], *flags, *for_libfuzzer], target.check)
    atheris.Fuzz()


if __name__ == "__main__":
    main()
