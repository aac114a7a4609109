import io
import select
import socket
import sys
import zipfile
from pathlib import Path
from types import SimpleNamespace

import pytest

from ippcaps import formats
from printrender import DocumentError, Limits, children, detect, office, sandbox
from printrender.engine.office_files import identify
from printrender.engine.office_links import links_to_pictures
from printrender.engine.office_sides import has_sides
from printrender.formats import may_be_office
from printrender.office import installation
from printrender.plan import Input
from tests.printrender.printing import pages_of, text_of, where
from tests.support.documents import picture
from tests.support.office import case, installed, prying


@pytest.fixture
def convert(stored, tmp_path):
    (scratch := tmp_path / "scratch").mkdir()

    def run(data, **limits):
        try:
            found = office.convert(stored(data), tmp_path / "made", scratch, Limits(**limits), letter=False)
        finally:
            assert list(scratch.iterdir()) == []
        return SimpleNamespace(format=found[0], pages=found[1], path=tmp_path / "made")

    return run


@pytest.mark.parametrize("suffix", ["docx", "doc", "odt", "rtf", "xlsx", "xls", "ods", "pptx", "ppt", "odp"])
def test_each_format_is_known_by_its_content_and_refused_by_name_without_libreoffice(stored, suffix):
    path = stored(case(f"two.{suffix}"))
    assert may_be_office(path)
    assert identify(Input(path, ""), Limits()) == (getattr(formats, suffix.upper()), False)
    with pytest.raises(DocumentError, match=rf"\.{suffix}\b.*An admin can .* installing LibreOffice"):
        detect(path, None)


@installed
def test_libreoffice_has_each_filter_that_we_name():
    registry = installation.program().parents[1] / "share/registry"
    for used in installation.FILTERS.values():
        assert f'oor:name="{used.name}"' in (registry / f"{used.module}.xcd").read_text()


def test_only_the_formats_of_the_installed_modules_are_offered(tmp_path, monkeypatch):
    (tmp_path / "share/registry").mkdir(parents=True)
    (tmp_path / "share/registry/calc.xcd").touch()
    monkeypatch.setattr(installation, "program", lambda: tmp_path / "program/soffice.bin")
    assert installation.formats.__wrapped__() == (formats.XLSX, formats.XLS, formats.ODS)


@installed
@pytest.mark.parametrize(("name", "format"), [("two.pptx", formats.PPTX), ("protected.xlsx", formats.XLSX)])
def test_slides_and_sheets_become_pages(convert, name, format):
    made = convert(case(name))
    first, second = text_of(made)
    assert (made.format, made.pages, "First" in first, "Second" in second) == (format, 2, True, True)


@installed
@pytest.mark.parametrize(("start", "pages"), [(rb"\pgnrestart\pgnstarts1", 2), (rb"\sbkodd", 3)])
def test_a_blank_page_follows_a_cover_only_where_word_has_one(convert, start, pages):
    assert convert(rb"{\rtf1 Cover\par\sect\sectd%b Text\par}" % start).pages == pages


@pytest.mark.parametrize(
    ("part", "text", "sides"),
    [
        ("document", '<w:type w:val="nextPage"/><w:pgNumType w:start="1"/>', False),
        ("document2", '<w:type w:val="oddPage"/>', True),
        ("settings", "<w:evenAndOddHeaders/>", True),
        ("settings", '<w:evenAndOddHeaders w:val="false"/>', False),
        ("settings", '<w:mirrorMargins w:val="1"/>', True),
    ],
)
def test_a_word_document_with_sides_is_told_from_one_without(stored, part, text, sides):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as made:
        made.writestr(f"word/{part}.xml", text)
    assert has_sides(Input(stored(file.getvalue()), formats.DOCX), Limits()) == sides


@installed
def test_a_newer_libreoffices_refusal_is_not_taken_for_a_crash(convert, monkeypatch):
    monkeypatch.setattr(children, "execute", lambda *arguments, **options: 1)
    with pytest.raises(DocumentError, match="password"):
        convert(case("locked.xls"))


def test_every_kind_of_lock_is_seen(stored):
    for name in ("locked.docx", "locked.doc", "locked.odt", "locked.xls"):
        assert identify(Input(stored(case(name)), ""), Limits())[1], name


def archive():
    with zipfile.ZipFile(file := io.BytesIO(), "w") as made:
        made.writestr("notes.txt", "hello")
    return file.getvalue()


@installed
@pytest.mark.parametrize(
    ("make", "reason", "words"),
    [
        (lambda: case("locked.docx"), "document-password-error", "password"),
        (lambda: case("locked.odt"), "document-password-error", "password"),
        (lambda: case("two.docx")[:2000], "document-format-error", "cut short"),
        (lambda: case("two.doc")[:5000], "document-format-error", "cut short"),
        (lambda: case("two.rtf")[:1500], "document-format-error", "LibreOffice cannot open it"),
        (archive, "unsupported-document-format", "ZIP archive"),
    ],
)
def test_a_locked_or_broken_file_gets_its_cause(convert, make, reason, words):
    with pytest.raises(DocumentError, match=words) as caught:
        convert(make())
    assert caught.value.reason == reason


@installed
def test_no_macro_runs_and_no_link_is_followed(convert, tmp_path):
    (text := tmp_path / "secret.txt").write_text("The secret key")
    (image := tmp_path / "secret.png").write_bytes(picture("PNG"))
    with socket.create_server(("127.0.0.1", 0)) as server:
        url = f"http://127.0.0.1:{server.getsockname()[1]}/a"
        made = convert(prying([text.as_uri(), f"{url}.txt"], [image.as_uri(), f"{url}.png"]))
        assert select.select([server], [], [], 0)[0] == []
    (page,) = text_of(made)
    assert (page.count("Saved"), "secret key" in page, "macro ran" in page) == (2, False, False)
    assert where(pages_of(made.path, 30)[0], "red") is None
    assert "links to pictures" in office.warnings(made.path)[0]


def word_with(picture):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as made:
        made.writestr("word/document.xml", f"<w:document>{picture}</w:document>")
        made.writestr(
            "word/_rels/document.xml.rels",
            '<Relationships><Relationship Id="in" Type="a/image" Target="media/a.png"/>'
            '<Relationship Id="out" Type="a/image" Target="a.png" TargetMode="External"/></Relationships>',
        )
    return file.getvalue()


def test_a_linked_picture_is_told_from_one_that_the_file_holds(stored):
    for data, format, linked in [
        (word_with('<a:blip r:link="out"/>'), formats.DOCX, True),
        (word_with('<v:imagedata r:id="out"/>'), formats.DOCX, True),
        (word_with('<a:blip r:embed="in" r:link="out"/>'), formats.DOCX, False),
        (prying([], ["../a.png"]), formats.ODT, True),
        (prying([], ["Pictures/a.png"]), formats.ODT, False),
        (rb'{\rtf1{\field{\*\fldinst INCLUDEPICTURE "a.png" \\d}}}', formats.RTF, True),
        (case("two.rtf"), formats.RTF, False),
        (case("two.doc"), formats.DOC, False),
    ]:
        assert links_to_pictures(Input(stored(data), format), Limits()) == linked


@installed
@pytest.mark.parametrize(
    ("limits", "words"), [({"timeout": 0.3}, "RENDER_TIMEOUT"), ({"memory": 120 << 20}, "RENDER_MEMORY")]
)
def test_time_and_memory_are_limited(convert, limits, words):
    with pytest.raises(DocumentError, match=words):
        convert(case("two.docx"), **limits)


@pytest.mark.skipif(bool(sandbox.shortfall()), reason="needs Landlock, seccomp and libseccomp2")
def test_a_program_with_libreoffices_freedoms_reaches_no_socket_file_or_process(stored, tmp_path):
    (home := tmp_path / "home").mkdir()
    other, python = stored("another's"), Path(sys.executable).resolve()
    mode = other.stat().st_mode
    with (
        socket.create_server(("127.0.0.1", 0)) as tcp,
        socket.create_server(str(tmp_path / "s"), family=socket.AF_UNIX),
    ):
        attempts = [
            f"open('{home}/mine', 'w').close()",
            f"open('{other}')",
            f"os.symlink('{other}', '{home}/document.pdf')",
            f"os.link('{other}', '{home}/document.pdf')",
            f"socket.socket().connect({tcp.getsockname()})",
            f"socket.socket(socket.AF_UNIX).connect('{tmp_path}/s')",
            "os.kill(os.getppid(), 0)",
            "os.fork()",
        ]
        script = f"""if True:
            import os, socket, sys
            os.chmod('{other}', 0o777)
            worked = 0
            for number, attempt in enumerate({attempts}):
                try:
                    eval(attempt)
                    worked |= 1 << number
                except OSError:
                    pass
            sys.exit(64 + worked)"""
        access = sandbox.Access(write=[home], run=[python])
        command = [str(python), "-I", "-S", "-c", script]
        status = children.execute(command, {"LANG": "C"}, access, limits=Limits(), within=60)
    assert (status, other.stat().st_mode) == (64 + 1, mode)
