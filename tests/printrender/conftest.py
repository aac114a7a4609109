import itertools

import pytest

import printrender
from tests.printrender.printing import COVER, LIMITS, options


@pytest.fixture
def stored(tmp_path):
    numbers = itertools.count(1)

    def store(data):
        path = tmp_path / f"document-{next(numbers)}"
        path.write_bytes(data.encode() if isinstance(data, str) else data)
        return path

    return store


@pytest.fixture
def prepare(stored, tmp_path):
    """Takes documents in as a submission does, then prepares them. Further keywords are the ticket."""
    folder = tmp_path / "work"
    folder.mkdir()

    def run(documents, printer, *, declared=None, limits=LIMITS, **ticket):
        how = {name: ticket.pop(name) for name in ("as_raster", "check", "turn") if name in ticket}
        sources = []
        for data in documents if isinstance(documents, list) else [documents]:
            path = stored(data)
            format = printrender.detect(path, declared, ["application/postscript", printrender.RAW])
            sources.append(printrender.Source(path, format, printrender.inspect(path, format, limits).pages))
        return printrender.prepare(
            sources,
            options(**ticket),
            printer,
            folder,
            limits=limits,
            cover=COVER,
            **how,
        )

    run.folder = folder
    return run
