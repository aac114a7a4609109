"""Finding LibreOffice, and what it can open."""

import shutil
from functools import cache
from pathlib import Path
from typing import NamedTuple

from ippcaps import formats as types


class Filter(NamedTuple):
    name: str  # LibreOffice's. Left to guess, it would print a broken file as text.
    suffix: str
    module: str  # Distributions package Writer, Calc and Impress apart.


FILTERS = {
    types.DOCX: Filter("MS Word 2007 XML", "docx", "writer"),
    types.DOC: Filter("MS Word 97", "doc", "writer"),
    types.ODT: Filter("writer8", "odt", "writer"),
    types.RTF: Filter("Rich Text Format", "rtf", "writer"),
    types.XLSX: Filter("Calc MS Excel 2007 XML", "xlsx", "calc"),
    types.XLS: Filter("MS Excel 97", "xls", "calc"),
    types.ODS: Filter("calc8", "ods", "calc"),
    types.PPTX: Filter("Impress MS PowerPoint 2007 XML", "pptx", "impress"),
    types.PPT: Filter("MS PowerPoint 97", "ppt", "impress"),
    types.ODP: Filter("impress8", "odp", "impress"),
    types.ODG: Filter("draw8", "odg", "draw"),
}


@cache
def program() -> Path | None:
    """The program itself. `soffice` is a script that starts others, which a confined process may not."""
    for name in ("soffice", "libreoffice"):
        if (found := shutil.which(name)) and (
            binary := Path(found).resolve().with_name("soffice.bin")
        ).exists():
            return binary
    return None


@cache
def formats() -> tuple[str, ...]:
    if (binary := program()) is None:
        return ()
    modules = {path.stem for path in binary.parents[1].glob("share/registry/*.xcd")}
    return tuple(name for name, used in FILTERS.items() if used.module in modules)
