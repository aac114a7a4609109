"""Reading people from a CSV file, whatever its columns are called and wherever its header is."""

import itertools
import re
import unicodedata
from contextlib import suppress
from dataclasses import dataclass, field
from email.utils import parseaddr
from typing import NamedTuple

from jobs.people.access import Role
from jobs.people.importing import spreadsheet
from jobs.people.importing.spreadsheet import Unreadable

MOST_ROWS = 50_000  # They are written in one transaction, for which every submission waits.
_HEADER_WITHIN = 50
_SPELLINGS = {
    "username": "username user login loginname logon logonname userlogonname accountname samaccountname uid "
    "benutzername benutzer anmeldename identifiant nomdutilisateur usuario nombredeusuario gebruikersnaam",
    "id": "userid loginid account",  # The user name, where no other column is.
    "name": "name fullname displayname realname studentname pupilname nom nomcomplet nombre naam anzeigename",
    "first": "firstname first givenname forename vorname prenom voornaam",
    "last": "lastname last surname familyname nachname nomdefamille apellido apellidos achternaam",
    "email": "email mail emailaddress mailaddress emailaddr emailadresse courriel correo correoelectronico",
    "role": "role roles userrole rolle rol",
    "groups": "group groups groupname groupnames usergroup usergroups class classes classname form gruppe "
    "gruppen klasse groupe groupes classe grupo grupos clase groep klas",
}
_COLUMNS = {spelling: column for column, spellings in _SPELLINGS.items() for spelling in spellings.split()}
_ROLES = {
    **dict.fromkeys(("member", "user", "student", "pupil"), Role.MEMBER),
    **dict.fromkeys(("admin", "administrator"), Role.ADMIN),
    "operator": Role.OPERATOR,
}
_ROUNDED = re.compile(r"\d[.,]\d+E\+\d+")
_NOTHING = ("-", "–", "—", "n/a", "#n/a", "null")


class Problem(NamedTuple):
    line: int  # 0 for the file as a whole.
    message: str

    def __str__(self) -> str:
        return f"Line {self.line}: {self.message}" if self.line else self.message


class Row(NamedTuple):
    """What is empty is left as it is."""

    line: int
    username: str
    name: str
    email: str
    role: Role | None
    groups: list[str]  # Cells, each of which may name several.


@dataclass
class ClassList:
    rows: list[Row] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def read(content: bytes, encoding: str = "") -> ClassList:
    """Never raises: what is wrong is among the problems."""
    found = ClassList()
    try:
        text, guess = spreadsheet.decode(content, encoding)
        _read_rows(text, found)
    except Unreadable as error:
        found.problems.append(Problem(error.line, str(error)))
        return found
    cells = (cell for row in found.rows for cell in (row.username, row.name, *row.groups))
    if guess and (example := next((cell for cell in cells if not cell.isascii()), None)):
        found.notes.append(
            f"The file is not UTF-8, and was read as {guess}. "
            f"If {example[:80]!r} is wrong, name its encoding."
        )
    return found


def _plain(word: str) -> str:
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKD", word.casefold()))


def _column(heading: str) -> str:
    """Also for the likes of `E-Mail (optional)`, `Rôle*` and `Group 2`."""
    word = _plain(re.sub(r"\(.*?\)|\[.*?\]", "", heading[:100]))
    return _COLUMNS.get(word) or ("groups" if _COLUMNS.get(word.rstrip("0123456789")) == "groups" else "")


def _header(text: str) -> tuple[str, int, list[str]]:
    """The separator, line and cells of the early row that names the most columns."""
    candidates = []
    for separator in spreadsheet.SEPARATORS:
        with suppress(Unreadable):
            for line, cells in itertools.islice(spreadsheet.rows(text, separator), _HEADER_WITHIN):
                if (columns := set(map(_column, cells)) - {""}) & {"username", "id"}:
                    # A cell that still holds a separator was split by the wrong one.
                    clean = not any(set(cell) & set(spreadsheet.SEPARATORS) for cell in cells)
                    candidates.append(((len(columns), clean, -line), (separator, line, cells)))
    if not candidates:
        raise Unreadable(
            0,
            "No column is called “username”. The file needs a header row such as: "
            "username, name, email, role, groups.",
        )
    return max(candidates, key=lambda candidate: candidate[0])[1]


def _read_rows(text: str, found: ClassList) -> None:
    separator, header_line, headings = _header(text)
    columns = [_column(heading) for heading in headings]
    ids_are = "" if "username" in columns else "username"
    columns = [ids_are if column == "id" else column for column in columns]
    for column in sorted(set(columns) - {"", "groups"}):
        if len(same := [h for h, c in zip(headings, columns, strict=True) if c == column]) > 1:
            raise Unreadable(header_line, f"The columns {same[0]!r} and {same[1]!r} mean the same. Keep one.")
    if ignored := [heading[:40] for heading, c in zip(headings, columns, strict=True) if heading and not c]:
        found.notes.append(f"Columns that are not imported: {', '.join(map(repr, ignored[:20]))}.")
    for line, cells in spreadsheet.rows(text, separator):
        if line <= header_line or cells == headings:  # Lists that were pasted together repeat it.
            continue
        if len(found.rows) + len(found.problems) >= MOST_ROWS:
            raise Unreadable(line, f"A file has at most {MOST_ROWS:,} rows. Split it.")
        try:
            found.rows.append(_row(line, columns, cells))
        except Unreadable as error:
            found.problems.append(Problem(line, str(error)))


def _row(line: int, columns: list[str], cells: list[str]) -> Row:
    if any(cells[len(columns) :]):
        raise Unreadable(line, "There are more cells than headings. Quote a cell that holds the separator.")
    pairs = [(c, cell) for c, cell in zip(columns, cells, strict=False) if cell.lower() not in _NOTHING]
    given = {column: " ".join(cell.split()) for column, cell in pairs}
    username, name, first, last, email, role = (
        given.get(column, "") for column in ("username", "name", "first", "last", "email", "role")
    )
    if not username:
        raise Unreadable(line, "The user name is missing.")
    if _ROUNDED.fullmatch(username):
        raise Unreadable(line, f"The spreadsheet rounded a number to {username}. Format that column as text.")
    if role and _plain(role).removesuffix("s") not in _ROLES:
        raise Unreadable(line, f"{role[:40]!r} is not a role. Use member, operator or admin.")
    if not (name and "first" in columns and "last" in columns):
        # Beside a first name alone, "Name" is the last name, and the other way round.
        name = " ".join(filter(None, (first, name, last)))
    if email.endswith(">") and len(email) < 500:
        email = parseaddr(email)[1] or email
    return Row(
        line,
        unicodedata.normalize("NFKC", username),
        name,
        email.removeprefix("mailto:"),
        _ROLES.get(_plain(role).removesuffix("s")),
        [cell for column, cell in pairs if column == "groups" and cell],
    )
