"""Fuzz the codec: strict, lenient and incremental decoding, encoding, the dump and JSON.

Usage: python -m fuzz.ipp_decoder -max_total_time=120 -max_len=600 CORPUS_FOLDER
"""

import json
import sys

import atheris

with atheris.instrument_imports(include=["ippcodec"]):
    from tests.ippcodec.invariants import check_bytes, check_json


def one_input(data: bytes) -> None:
    if not data.startswith(b"{"):
        check_bytes(data)
        return
    try:
        parsed = json.loads(data)
    except (ValueError, RecursionError):
        return
    check_json(parsed)


if __name__ == "__main__":
    atheris.Setup(sys.argv, one_input)
    atheris.Fuzz()
