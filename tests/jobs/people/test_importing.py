import csv
import io

import pytest
from django.contrib.auth.models import Group, User
from django.core.management import CommandError, call_command
from django.db import connection
from django.test.utils import CaptureQueriesContext
from hypothesis import given, settings
from hypothesis import strategies as st

from jobs.people import changes
from jobs.people.access import Role
from jobs.people.changes import Person
from jobs.people.directory import linking
from jobs.people.importing import class_list, plan
from printsvc import installation
from tests.jobs.people.invariants import check_class_list

LIST = "username,name,email,role,groups\nzoe,Zoë Müller,zoe@example.org,,7A; Chess\nbob,Bob,,Operator,7a\n"
PEOPLE = {
    "zoe": Person("zoe", "Zoë Müller", "zoe@example.org", groups={"7A", "Chess"}),
    "bob": Person("bob", "Bob", role=Role.OPERATOR, groups={"7A"}),
}


def people():
    return {p.username: p for p in changes.load(User.objects.exclude(username="admin")).values()}


def run(admin, text, **options):
    return plan.run(admin, text if isinstance(text, bytes) else text.encode(), dry_run=False, **options)


@pytest.mark.parametrize(
    "content",
    [
        *(LIST.encode(encoding) for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252")),
        LIST.replace("\n", "\r"),
        "sep=|\n" + LIST.replace(",", "|"),
        "Class list, autumn\t\t\n\n" + LIST.replace(",", "\t").replace("\nbob", "\n\t\t\n\nbob"),
        ";Users;;;;;\r\n;Class;E-Mail Address;Surname;First_Name;USER NAME*;Rôle;Group 2;Notes\r\n"
        ';7A ;Z <zoe@example.org>;Mu\u0308ller;Zoë\xa0;="zoe";student;Chess;"two\nlines"\r\n'
        ";7A;-;;Bob;bob;Ｏperators.",
        "login,full name,mail,role,class\nzoe,Zoë Müller,zoe@example.org,,7A\n"
        "bob,Bob,,operator,7A\nZOE,,,,Chess",
    ],
    ids=range(10),
)
def test_a_list_is_taken_however_it_was_saved_and_twice_changes_nothing(admin, content):
    assert run(admin, content).problems == []
    assert people() == PEOPLE
    rows = list(User.objects.values())
    assert run(admin, content).summary == "0 added, 0 changed, 2 unchanged"
    assert list(User.objects.values()) == rows


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1252", ["José García"]),
        ("cp1252", ["Søren Ågård", "François Lefèvre", "Jürgen Weiß", "Siobhán O’Neill"]),
        ("cp1250", ["Łukasz Żółć", "Małgorzata Wiśniewska", "Paweł Dąbrowski"]),
        ("cp1251", ["Иван Петров", "Мария Соколова"]),
        ("cp932", ["山田 たろう", "佐藤 花子", "鈴木 一郎"]),
        ("mac-roman", ["Zoë Müller", "José García", "François Lefèvre"]),
        ("cp850", ["Zoë Müller", "José García", "François Lefèvre"]),
    ],
)
def test_a_code_page_is_guessed_aloud_or_named(encoding, names):
    content = ("username;name\n" + "".join(f"u{n};{name}\n" for n, name in enumerate(names))).encode(encoding)
    guessed, told = class_list.read(content), class_list.read(content, encoding)
    assert [row.name for row in guessed.rows] == [row.name for row in told.rows] == names
    assert (len(guessed.notes), told.notes) == (1, [])


@pytest.mark.parametrize(
    ("row", "said"),
    [
        (",No Name", "user name is missing"),
        ("two words", "cannot be a user name"),
        ("1.23457E+11", "rounded a number"),
        ("cy,,cy at example.org", "not an e-mail address"),
        ("cy,,,king", "not a role"),
        ("cy,Jones, Cy,,,7A", "more cells than headings"),
        ('cy,"Cy\ndi,Di\n', "quotation mark"),
        ("cy,C\x07y", "Control characters"),
        ("cy,,,," + "g" * 151, "at most 150"),
        ("ZOE,Another Zoe", "also on line 3"),
        ("admin,,,member", "only admin"),
        ("cy,\udce9", "not valid utf-8"),
    ],
)
def test_a_bad_row_is_named_by_its_line_and_nothing_is_imported(admin, row, said):
    (problem,) = run(admin, f"Title\n{LIST}\n{row}".encode(errors="surrogateescape")).problems
    assert (problem.line, said in problem.message) == (6, True), problem
    assert people() == {} and not Group.objects.exists()


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (b"", "No column"),
        (b"zoe,Zoe", "No column"),
        (b"PK\3\4", "workbook"),
        (b"user,login\n", "mean the same"),
    ],
)
def test_a_file_that_is_no_list_says_so(content, said):
    assert said in class_list.read(content).problems[0].message


def test_what_a_file_leaves_out_stays_and_groups_are_replaced_only_on_request(admin):
    run(admin, LIST)
    assert list(map(plan.describe, run(admin, "username,name,groups\nZoe,,8A").people)) == ["joins 8A"]
    (change,) = run(admin, "username,role,groups\nzoe,admin,8A\nbob,,", replace_groups=True).people
    assert plan.describe(change) == "role member → admin; leaves 7A, Chess"
    assert people() == PEOPLE | {"zoe": Person("zoe", "Zoë Müller", "zoe@example.org", Role.ADMIN, {"8A"})}


def test_a_long_list_takes_few_queries(admin):
    for name in ("A", "B"):
        with CaptureQueriesContext(connection) as queries:
            run(admin, "username,name,groups\n" + "".join(f"u{n},{name},{name}\n" for n in range(500)))
        assert len(queries) < 60
    assert User.objects.filter(first_name="B", groups__name="B").count() == 500


def test_the_command_previews_imports_and_refuses_even_before_the_first_start(
    db, tmp_path, capsys, monkeypatch
):
    monkeypatch.setattr(installation, "migrate", lambda: None)
    (file := tmp_path / "class.csv").write_text(LIST)
    call_command("import_users", file, "--dry-run")
    assert "add bob: Bob; operator; joins 7A" in capsys.readouterr().out and people() == {}
    call_command("import_users", file)
    assert people() == PEOPLE
    assert installation.create_first_admin() and not installation.create_first_admin()
    file.write_text(LIST + "a b\n")
    with pytest.raises(CommandError, match="Line 4: 'a b'"):
        call_command("import_users", file)


@pytest.mark.parametrize(
    ("row", "problem"),
    [
        ("ada,,,staff", "Give their e-mail address"),
        ("ada,teacher@example.org,,staff", "Give their e-mail address"),
        ("ada,ada@example.org,admin,", "Give them the role by hand"),
        ("ADA,Ada@Example.org,member,staff", ""),
    ],
)
def test_a_name_that_was_chosen_at_an_openid_provider_is_not_enough(admin, row, problem):
    ada = linking.Listed("1", "ada", "Ada", "ada@example.org", frozenset())
    linking.sign_in("https://id.example", linking.Listing([ada], {}))
    problems = run(admin, f"username,email,role,groups\n{row}").problems
    assert problem in str(problems) and bool(problems) == bool(problem)
    assert (people()["ada"].role, people()["ada"].groups) == (Role.MEMBER, set() if problem else {"staff"})


_WORD = st.lists(st.sampled_from("aZ7éŁЖ山,;|'\""), min_size=1, max_size=8).map("".join)


@settings(max_examples=60)
@given(
    st.lists(st.tuples(st.integers(0, 999).map("u{}".format), _WORD), max_size=5),
    st.sampled_from(",;\t|"),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-32"]),
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
)
def test_what_a_spreadsheet_writes_is_read_back(rows, separator, ending, encoding, quoting):
    text = io.StringIO()
    writer = csv.writer(text, delimiter=separator, lineterminator=ending, quoting=quoting)
    writer.writerows([["A title"], [], ["User Name", "Name"], *rows])
    found = check_class_list(text.getvalue().encode(encoding))
    assert ([(row.username, row.name) for row in found.rows], found.problems) == (rows, [])


@settings(max_examples=150)
@given(
    st.lists(st.sampled_from([b"username", b"email", b"\xff\xfe", *(bytes([b]) for b in b'\n\r\0",;a <>')]))
)
def test_any_bytes_give_rows_or_problems(pieces):
    check_class_list(b"".join(pieces))
