"""Fuzz the listener's readers of requests, HTTP/1 and HTTP/2.

Usage: python -m fuzz.request_reader -max_total_time=120 -max_len=600 CORPUS_FOLDER

An input's first byte chooses the protocol, and the size of the pieces in which the rest arrives.
"""

import logging
import os
import sys
from pathlib import Path

import atheris

os.environ["DJANGO_SETTINGS_MODULE"] = "tests.settings"

with atheris.instrument_imports(include=["printsvc.server", "h2"]):
    from tests.printsvc.server import samples
    from tests.printsvc.server.invariants import Checker

checker = Checker()


def one_input(data: bytes) -> None:
    if data:
        (checker.http2 if data[0] & 1 else checker.http1)(data[1:], data[0] // 2 + 1)


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    corpus = Path(sys.argv[-1])
    corpus.mkdir(exist_ok=True)
    # Chance alone would hardly ever get past a request line, or HPACK.
    (corpus / "http1").write_bytes(b"\x40" + samples.HTTP1)
    (corpus / "http2").write_bytes(b"\x41" + samples.HTTP2)
    atheris.Setup(sys.argv, one_input)
    atheris.Fuzz()
