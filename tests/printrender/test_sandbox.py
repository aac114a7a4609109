"""What a child can and cannot do, tried from inside one, on files, sockets and processes made here."""

import socket
import subprocess
import sys

import pytest
from django.core import checks

from printrender import Limits, children, sandbox
from printrender.plan import Input
from printrender.sandbox import landlock, seccomp
from tests.support.documents import pdf
from tests.support.needs import ROOT
from tests.support.spy import outcomes

LIMITS = Limits()
confined = pytest.mark.skipif(bool(sandbox.shortfall()), reason="needs Landlock, seccomp and libseccomp2")


@pytest.fixture
def document(stored):
    return stored(pdf())


@pytest.fixture
def drawing(document, tmp_path):
    def run(format):
        children.run("preview", Input(document, format), tmp_path / "output", limits=LIMITS)

    return lambda *attempts: outcomes(run, *attempts)


@pytest.fixture
def examining(document):
    def examine(*attempts, owner="ann"):
        owner = owner and (owner, document)  # A child that another test left waiting could not load the spy.

        def run(format):
            children.examine("count", Input(document, format), limits=LIMITS, owner=owner, within=60)

        return outcomes(run, *attempts)

    return examine


@pytest.fixture(params=["drawing", "examining"])
def inside(request):
    return request.getfixturevalue(request.param)


@confined
def test_a_child_reads_its_document_and_writes_its_output(drawing, document, tmp_path):
    assert drawing(f"open('{document}', 'rb').read(4)", f"open('{tmp_path}/output', 'w').write('made')") == [
        "b'%PDF'",
        "4",
    ]
    assert {path.name for path in tmp_path.iterdir()} == {document.name, "output"}


@confined
def test_a_child_touches_no_other_file(inside, document, stored, tmp_path):
    other = stored("another's document")
    before = other.stat()
    attempts = [
        f"open('{other}').read()",
        f"open('{other}', 'a')",
        f"open('{document}', 'a')",
        f"os.open('{document}', os.O_RDONLY | os.O_TRUNC)",
        f"os.listdir('{tmp_path}')",
        f"open('{tmp_path}/new', 'w')",
        f"open('{ROOT}/manage.py').read()",  # The data folder may be beside it.
        f"os.truncate('{other}', 0)",
        f"os.chmod('{other}', 0o777)",
        f"os.utime('{other}', (0, 0))",
        f"os.setxattr('{other}', 'user.note', b'left behind')",
        f"os.rename('{other}', '{tmp_path}/output')",
        f"os.unlink('{other}')",
        f"os.unlink('{tmp_path}/output')",
        f"os.symlink('{other}', '{tmp_path}/link')",
    ]
    assert dict(zip(attempts, inside(*attempts), strict=True)) == dict.fromkeys(attempts, "refused")
    assert other.stat() == before


@confined
def test_a_child_opens_no_connection(inside, tmp_path):
    with (
        socket.create_server(("127.0.0.1", 0)) as tcp,
        socket.socket(type=socket.SOCK_DGRAM) as udp,
        socket.create_server(str(tmp_path / "s"), family=socket.AF_UNIX),
    ):
        udp.bind(("127.0.0.1", 0))
        assert (
            inside(
                f"socket.socket().connect({tcp.getsockname()})",
                f"socket.socket(type=socket.SOCK_DGRAM).sendto(b'x', {udp.getsockname()})",
                f"socket.socket(socket.AF_UNIX).connect('{tmp_path}/s')",
            )
            == ["refused"] * 3
        )


@confined
def test_a_child_reaches_no_other_process_and_starts_none(inside):
    with subprocess.Popen([sys.executable, "-c", "input()"], stdin=subprocess.PIPE) as server:
        attempts = [
            f"os.kill({server.pid}, 15)",
            f"os.pidfd_open({server.pid})",
            f"fcntl.fcntl(0, fcntl.F_SETOWN, {server.pid})",
            f"resource.prlimit({server.pid}, resource.RLIMIT_NOFILE, (0, 0))",
            f"open('/proc/{server.pid}/environ')",
            f"open('/proc/{server.pid}/mem')",
            "os.fork() or os._exit(0)",
            "os.execv(sys.executable, ['python', '-c', ''])",
        ]
        *results, trace = inside(
            *attempts, f"__import__('ctypes').CDLL(None).ptrace(0x4206, {server.pid}, 0, 0)"
        )
        assert (results, trace, server.poll()) == (["refused"] * len(attempts), "-1", None)
        server.communicate(b"\n")


def test_a_child_holds_no_descriptor_but_its_own(drawing, examining):
    examining("0")  # That one stays, with its lifeline in the fork server.
    assert set(drawing(*(f"os.fstat({number})" for number in range(3, 40)))) == {"refused"}


def test_what_one_persons_document_leaves_in_a_child_is_not_there_for_the_next(examining, drawing):
    leave, find = "setattr(sys, 'left', 'secret')", "getattr(sys, 'left', 'nothing')"
    examining(leave, owner="ann")
    assert examining(find, owner="ben") == examining(find, owner=None) == drawing(find) == ["nothing"]
    assert examining(find, owner="ann") == ["secret"]
    drawing(leave), examining(leave, owner=None)
    assert drawing(find) == examining(find, owner=None) == ["nothing"]


@confined
def test_a_font_that_an_admin_has_linked_to_can_be_read(document, stored, tmp_path):
    (tmp_path / "fonts").mkdir()
    (link := tmp_path / "fonts/a.ttf").symlink_to(stored("font"))

    def run(format):
        children.run("count", Input(document, format), limits=Limits(font_dirs=(link.parent,)))

    assert outcomes(run, f"open('{link}').read()") == ["font"]


@pytest.mark.parametrize(
    ("module", "name", "value", "words"),
    [
        (landlock, "version", 0, "no Landlock"),
        (seccomp, "obstacle", "libseccomp2 is not installed", "libseccomp2 is"),
    ],
)
def test_what_the_machine_cannot_do_is_said(monkeypatch, caplog, module, name, value, words):
    monkeypatch.setattr(module, name, lambda: value)
    found = checks.run_checks(include_deployment_checks=True, tags=[checks.Tags.security])
    assert [words in each.msg for each in found if each.id == "printsvc.W001"] == [True]
    children.warm_up()
    assert words in caplog.text


@confined
def test_documents_are_still_read_where_the_kernel_has_no_landlock(document):
    script = """if True:
        import errno, sys
        from printrender.sandbox import seccomp
        library = seccomp._library()
        context = seccomp.ctypes.c_void_p(library.seccomp_init(seccomp._ALLOW))
        library.seccomp_rule_add_array(context, seccomp._FAIL | errno.ENOSYS, 444, 0, None)
        assert library.seccomp_load(context) == 0
        import printrender
        print(printrender.inspect(sys.argv[1], "application/pdf", printrender.Limits()).pages)
        print(printrender.sandbox.shortfall())"""
    run = subprocess.run([sys.executable, "-c", script, document], cwd=ROOT, capture_output=True, text=True)
    pages, said = run.stdout.splitlines()
    assert (pages, "no Landlock" in said, "network" in said) == ("1", True, False)
