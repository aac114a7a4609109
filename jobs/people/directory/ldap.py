"""People and groups in OpenLDAP, Active Directory and their kin. One set of queries suits them all."""

import re
import time
import uuid
from collections import defaultdict
from collections.abc import Callable, Iterable, Set
from functools import cache

from django.conf import settings

from jobs.people.changes import fold
from jobs.people.directory.connection import Connection, Entry, equals
from jobs.people.directory.linking import Listed, Listing

_PEOPLE = "(|(objectClass=person)(objectClass=inetOrgPerson)(objectClass=posixAccount))"
_GROUP_CLASSES = ("group", "groupOfNames", "groupOfUniqueNames", "groupOfMembers", "posixGroup")
_GROUPS = "(|" + "".join(f"(objectClass={name})" for name in _GROUP_CLASSES) + ")"
_MEMBERS = ("member", "uniqueMember", "memberUid")
_NAMES = ("sAMAccountName", "uid")
_NAMED = "(|(sAMAccountName=*)(uid=*))"
_SIGN_IN_NAMES = (*_NAMES, "userPrincipalName")
_IDS = ("objectGUID", "entryUUID", "nsUniqueId")
_OF_PEOPLE = (
    *_IDS,
    *_SIGN_IN_NAMES,
    *("objectClass", "displayName", "cn", "mail", "objectSid", "primaryGroupID", "gidNumber"),
    *("userAccountControl", "accountExpires", "pwdAccountLockedTime", "nsAccountLock", "shadowExpire"),
)
_OF_GROUPS = (*_IDS, "cn", "objectSid", "gidNumber")
_ACCOUNTDISABLE = 0x2
_WINDOWS_EPOCH = -11_644_473_600  # 1601, from which it counts tenths of microseconds.
_LOCKED_BY_AN_ADMIN = "000001010000Z"  # Any other time is a passing lock, after wrong passwords.

Key = tuple[str, str | bytes]  # An attribute of a group, and a value of it that takes someone in.


def everyone(connection: Connection, expected: Set[str] = frozenset()) -> Listing:
    """`expected` has the ids of those who were there before."""
    people = _people(connection, _NAMED)
    # Pages may skip an entry while the directory changes (RFC 2696 3), and a leaver loses tokens for good.
    if missing := expected - set(map(_id, people)):
        people += [person for person in _people(connection, _NAMED) if _id(person) in missing]
    groups = connection.search(_GROUPS, (*_OF_GROUPS, *_MEMBERS))
    holding: dict[Key, list[Entry]] = defaultdict(list)
    for group in groups:
        for name in (*_MEMBERS, "gidNumber"):
            for value in group.texts(name):
                holding[_comparable((name, value))].append(group)
        for sid in group.values.get("objectsid", ()):
            holding["objectSid", sid].append(group)

    comparable = cache(_comparable)

    def parents(keys: list[Key]) -> Iterable[Entry]:
        return (group for key in keys for group in holding.get(comparable(key), ()))

    return _listing([(person, _groups_of(person, parents)) for person in people], groups)


def authenticate(connection: Connection, username: str, password: str) -> Listing | None:
    """The one person of that name, if that is their password."""
    found = _people(connection, "(|" + "".join(equals(name, username) for name in _SIGN_IN_NAMES) + ")")
    # Servers ignore more than we do, and each other spelling would have its own count of wrong tries.
    found = [p for p in found if any(fold(t) == fold(username) for n in _SIGN_IN_NAMES for t in p.texts(n))]
    if len(found) != 1 or _disabled(found[0]):
        return None

    def parents(keys: list[Key]) -> Iterable[Entry]:
        return connection.search(f"(&{_GROUPS}(|{''.join(equals(*key) for key in keys)}))", _OF_GROUPS)

    groups = _groups_of(found[0], parents)  # First, since the person may be allowed to read less.
    hidden = not groups and not connection.has(f"(&{_GROUPS}(|{''.join(f'({n}=*)' for n in _MEMBERS)}))")
    if not connection.bind(found[0].dn, password):
        return None
    return _listing([(found[0], groups)], groups)._replace(hides_groups=hidden)


def _people(connection: Connection, condition: str) -> list[Entry]:
    chosen = settings.LDAP_USER_FILTER or ""
    chosen = f"({chosen})" if chosen and not chosen.startswith("(") else chosen
    found = connection.search(f"(&{_PEOPLE}{condition}{chosen})", _OF_PEOPLE)
    # To Active Directory, a computer is a kind of person.
    return [entry for entry in found if "computer" not in map(str.lower, entry.texts("objectClass"))]


def _groups_of(person: Entry, parents: Callable[[list[Key]], Iterable[Entry]]) -> list[Entry]:
    """With the groups that those are in, and so on. Groups may form a ring."""
    keys: list[Key] = [("memberUid", name) for name in person.texts("uid")]
    # A primary group does not list its members.
    keys += [("gidNumber", number) for number in person.texts("gidNumber")]
    if 0 < (rid := _number(person, "primaryGroupID")) < 2**32:
        keys += [
            ("objectSid", sid[:-4] + rid.to_bytes(4, "little")) for sid in person.values.get("objectsid", ())
        ]
    found: dict[str, Entry] = {}
    newest = [person]
    while newest:
        keys += [(name, entry.dn) for entry in newest for name in ("member", "uniqueMember")]
        newest = list({group.dn: group for group in parents(keys) if group.dn not in found}.values())
        found |= {group.dn: group for group in newest}
        keys = []
    return list(found.values())


def _comparable(key: Key) -> Key:
    """One DN can be written in many ways (RFC 4514), and `uniqueMember` may add an id (RFC 4517 3.3.21)."""
    name, value = key
    if name not in ("member", "uniqueMember") or isinstance(value, bytes):
        return key

    def plain(escape: re.Match[bytes]) -> bytes:
        octet = bytes.fromhex(escape[1].decode()) if escape[1] else escape[2]
        return b"\\" + octet.hex().encode() if octet in b",+=\\" else octet

    dn = re.sub(rb"\\([0-9a-fA-F]{2})|\\(.)", plain, re.sub(r"#'[01]*'B$", "", value).encode())
    return "member", re.sub(r" ?([,+=]) ?", r"\1", fold(dn.decode(errors="replace")))


def _number(entry: Entry, name: str) -> int:
    return int(text) if re.fullmatch(r"-?[0-9]{1,20}", text := entry.text(name)) else 0


def _disabled(person: Entry) -> bool:
    now = time.time()
    return (
        bool(_number(person, "userAccountControl") & _ACCOUNTDISABLE)
        or 0 < _number(person, "accountExpires") < (now - _WINDOWS_EPOCH) * 10**7
        or 0 < _number(person, "shadowExpire") <= now // 86400
        or person.text("pwdAccountLockedTime") == _LOCKED_BY_AN_ADMIN
        or person.text("nsAccountLock").lower() == "true"
    )


def _id(entry: Entry) -> str:
    guid = entry.values.get("objectguid") or [b""]
    return str(uuid.UUID(bytes_le=guid[0])) if len(guid[0]) == 16 else entry.text(*_IDS[1:]).lower()


def _listing(people: list[tuple[Entry, list[Entry]]], groups: list[Entry]) -> Listing:
    # Of groups with one name, the first keeps it: the one nearest the base.
    groups = sorted(groups, key=lambda group: (group.dn.count(","), group.dn))
    ids = {group.dn: _id(group) for group in groups}
    listing = Listing([], {ids[g.dn]: g.text("cn") for g in groups if ids[g.dn] and g.text("cn")})
    for person, its_groups in people:
        listing.people.append(
            Listed(
                _id(person),
                person.text(*_NAMES),
                person.text("displayName", "cn"),
                person.text("mail"),
                frozenset(ids[group.dn] for group in its_groups),
                _disabled(person),
            )
        )
    return listing
