"""One office document to PDF, by a confined LibreOffice that has never seen another."""

import shutil
import tempfile
import time
from pathlib import Path

from ippcaps import formats as types
from printrender import children, inspection, signatures
from printrender.errors import BAD_FORMAT, PASSWORD, UNPRINTABLE, DocumentError, damaged
from printrender.model import Limits
from printrender.office import installation, notes, profile
from printrender.plan import Input
from printrender.sandbox import Access

_RESTART = 81  # Its exit status after setting up a new profile.
_FAILED = 1  # Newer versions, when they cannot open or export the document. 7.4 says 0, and writes nothing.
_MAX_STARTS = 3
# What it reads besides its own folder, libraries and fonts. Not all of /etc or /usr/share.
_SHARED = (
    *("/etc/libreoffice", "/usr/share/libreoffice", "/var/lib/libreoffice", "/var/spool/libreoffice"),
    *(
        "/etc/fonts",
        "/usr/share/fontconfig",
        "/var/cache/fontconfig",
        "/usr/share/zoneinfo",
        "/etc/localtime",
    ),
    *("/usr/share/hyphen", "/usr/share/liblangtag", "/usr/share/libexttextcat", "/usr/share/icu"),
)


def convert(path: Path, target: Path, scratch: Path, limits: Limits, *, letter: bool) -> tuple[str, int]:
    """Write the PDF, and give the document's true format and its pages. The paper is A4 or `letter`."""
    format, encrypted = _identified(path, limits)
    # Excel encrypts a protected workbook with a password that every reader knows, so that is worth a try.
    if encrypted and format not in (types.XLS, types.XLSX):
        raise _locked()
    if format not in installation.formats():
        kind = next(kind for kind in signatures.KINDS if format in kind.types)
        raise _locked() if encrypted else signatures.refusal(kind)
    with tempfile.TemporaryDirectory(dir=scratch) as home:
        if not (made := _run(Input(path, format), Path(home), limits, letter=letter)):
            raise _locked() if encrypted else _not_opened(limits)
        target.touch(0o600)
        shutil.copyfile(made, target, follow_symlinks=False)
    pages = inspection.count(target, limits)
    if children.run("office_links.links_to_pictures", Input(path, format), limits=limits):
        notes.note_linked_pictures(target)
    return format, pages


def recall(path: Path, pdf: Path, limits: Limits) -> tuple[str, int]:
    """What `convert` gave when it made this PDF."""
    return _identified(path, limits)[0], inspection.count(pdf, limits)


def _identified(path: Path, limits: Limits) -> tuple[str, bool]:
    match children.run("office_files.identify", Input(path, ""), limits=limits):
        case [str(format), bool(encrypted)] if format in types.OFFICE:
            return format, encrypted
    raise damaged("document", "it cannot be read")


def _locked() -> DocumentError:
    return DocumentError(
        PASSWORD, "The document is protected by a password. Save a copy without one and print that."
    )


def _not_opened(limits: Limits) -> DocumentError:
    """LibreOffice can end the same way for either cause."""
    return DocumentError(
        BAD_FORMAT,
        f"The document is damaged, or needs more than {limits.memory >> 20} MiB of memory "
        "(PRINTSVC_RENDER_MEMORY): LibreOffice cannot open it. Save or export it again, then resend it.",
    )


def _has_sides(document: Input, limits: Limits) -> bool:
    """If so, a chapter that starts on a right-hand page must do so on paper."""
    if document.format not in (types.DOCX, types.RTF):
        return True
    return bool(children.run("office_sides.has_sides", document, limits=limits))


def _run(document: Input, home: Path, limits: Limits, *, letter: bool) -> Path | None:
    used = installation.FILTERS[document.format]
    program, source = installation.program(), home / f"document.{used.suffix}"
    assert program
    shutil.copyfile(document.path, source)
    environment = profile.write(home, program, limits, letter=letter, sides=_has_sides(document, limits))
    command = [str(program), "--headless", "--norestore", f"--infilter={used.name}"]
    command += ["--convert-to", "pdf", "--outdir", str(home), str(source)]
    access = Access(read=[program.parents[1], *_SHARED], write=[home, "/dev/null"], run=[program])
    deadline = time.monotonic() + limits.timeout
    for _ in range(_MAX_STARTS):
        status = children.execute(
            command, environment, access, limits=limits, within=deadline - time.monotonic()
        )
        if status != _RESTART:
            break
    if status is None:
        raise DocumentError(
            UNPRINTABLE,
            f"Converting the document took more than {limits.timeout:g} seconds (PRINTSVC_RENDER_TIMEOUT). "
            "Export it as PDF and print that.",
        )
    if status == _FAILED:
        return None
    if status:
        raise DocumentError(
            UNPRINTABLE,
            f"The document crashed LibreOffice or needs more than {limits.memory >> 20} MiB of memory "
            "(PRINTSVC_RENDER_MEMORY). Export it as PDF and print that.",
        )
    return made if (made := source.with_suffix(".pdf")).is_file() else None
