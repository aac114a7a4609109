"""What the fuzzers share: python -m fuzz.NAME [-cpu_seconds=N] [libFuzzer's flags] [CORPUS_FOLDER]"""

import gc
import logging
import os
import signal
import sys
import tempfile
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from types import FunctionType

_CPU_FLAG = "-cpu_seconds="  # libFuzzer's own -max_total_time counts the time that others had the processor.


def run(
    check: Callable[[bytes], object],
    *,
    modules: tuple[str, ...],
    seeds: Iterable[bytes],
    words: Iterable[bytes],
    max_len: int,
) -> None:
    """Mutate the `seeds`, with `words` for a dictionary, led by the branches that they take in `modules`."""
    import atheris

    # Not instrument_imports, which takes in a whole top-level package and traces every comparison.
    for item in gc.get_objects():
        if type(item) is FunctionType and item.__globals__.get("__name__", "").startswith(modules):
            item.__code__ = atheris.patch_code(item.__code__, trace_dataflow=False)
    gc.freeze()
    logging.disable(logging.WARNING)

    given = [argument for argument in sys.argv[1:] if not argument.startswith(_CPU_FLAG)]
    budgets = [float(argument.removeprefix(_CPU_FLAG)) for argument in sys.argv[1:] if argument not in given]
    end = time.process_time() + min(budgets, default=float("inf"))

    def one_input(data: bytes) -> None:
        check(data)
        if time.process_time() > end:
            os.kill(os.getpid(), signal.SIGUSR1)  # libFuzzer gives its figures, and stops.

    folder = Path(tempfile.mkdtemp(prefix="printsvc-fuzz-"))
    (corpus := folder / "corpus").mkdir()
    for number, seed in enumerate(seeds):
        (corpus / str(number)).write_bytes(seed)
    quoted = ('"' + "".join(f"\\x{octet:02x}" for octet in word) + '"\n' for word in words)
    (folder / "words").write_text("".join(quoted))
    flags = [f"-max_len={max_len}", f"-dict={folder / 'words'}", "-print_final_stats=1"]
    atheris.Setup([sys.argv[0], *flags, *given, str(corpus)], one_input)
    atheris.Fuzz()
