"""Write ippcodec/codes.py and ippcodec/registry_table.py from IANA's ipp-registrations.xml.

Usage: python tools/generate_registry.py ipp-registrations.xml
"""

import re
import sys
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from xml.etree import ElementTree

PACKAGE = Path(__file__).resolve().parents[1] / "ippcodec"
IANA = "{http://www.iana.org/assignments}"
Record = dict[str, str]

# The longest value of each string syntax, in octets (RFC 8011 5.1).
STRINGS = {"text": 1023, "name": 255, "keyword": 255, "uri": 1023, "uriScheme": 63, "charset": 63}
STRINGS |= {"naturalLanguage": 63, "mimeMediaType": 255, "octetString": 1023}
SYNTAXES = {*STRINGS, "integer", "boolean", "enum", "dateTime", "resolution", "rangeOfInteger"}
SYNTAXES |= {"collection", "no-value", "unknown"}
BOUNDS = {"MIN": -(2**31), "MAX": 2**31 - 1}

# In wide use, from CUPS and AirPrint, but not registered.
UNREGISTERED = {
    "Job Template": {"output-mode": "keyword"},
    "Operation": {"printer-type": "enum", "printer-type-mask": "enum", "first-printer-name": "name(127)"},
    "Printer Description": {
        "device-uri": "uri",
        "document-format-preferred": "mimeMediaType",
        "landscape-orientation-requested-preferred": "enum",
        "member-names": "1setOf name(127)",
        "member-uris": "1setOf uri",
        "output-mode-default": "keyword",
        "output-mode-supported": "1setOf keyword",
        "printer-is-shared": "boolean",
        "urf-supported": "1setOf keyword",
    },
    "Printer Status": {
        "marker-change-time": "integer",
        "marker-colors": "1setOf name",
        "marker-high-levels": "1setOf integer(0:100)",
        "marker-levels": "1setOf integer(-3:100)",
        "marker-low-levels": "1setOf integer(0:100)",
        "marker-message": "text",
        "marker-names": "1setOf name",
        "marker-types": "1setOf keyword",
        "printer-type": "enum",
    },
}
CUPS_OPERATIONS = """Get-Default Get-Printers Add-Modify-Printer Delete-Printer Get-Classes Add-Modify-Class
    Delete-Class Accept-Jobs Reject-Jobs Set-Default Get-Devices Get-PPDs Move-Job Authenticate-Job Get-PPD"""


@dataclass
class Row:
    syntaxes: list[str] = field(default_factory=list)
    is_set: bool = False
    groups: list[str] = field(default_factory=list)
    lengths: list[int] = field(default_factory=list)
    bounds: list[int] = field(default_factory=list)
    members: dict[str, str] = field(default_factory=dict)
    same_as: list[str] = field(default_factory=list)

    def allow(self, syntax: str) -> None:
        """An attribute registered in several groups takes the widest of their syntaxes."""
        self.is_set |= "1setOf" in syntax
        for word, limit in re.findall(
            r"([A-Za-z-]+) ?(?:[(:]([-\w: ]+)(?=\)|$))?", syntax.replace("1setOf", ",")
        ):
            if word not in SYNTAXES:
                continue
            if word not in self.syntaxes:
                self.syntaxes.append(word)
            ends = limit.replace(" ", "").split(":")
            if word in STRINGS:
                self.lengths.append(int(ends[-1]) if ends[-1].isdigit() else STRINGS[word])
            elif word in ("integer", "rangeOfInteger"):
                self.bounds += [BOUNDS.get(end) or int(end) for end in (ends if len(ends) == 2 else BOUNDS)]

    def literal(self) -> tuple[object, ...]:
        lower, upper = min(self.bounds, default=None), max(self.bounds, default=None)
        return (
            " ".join(self.syntaxes),
            self.is_set,
            " ".join(sorted(set(self.groups))),
            max(self.lengths, default=None),
            None if lower == BOUNDS["MIN"] else lower,
            None if upper == BOUNDS["MAX"] else upper,
            " ".join(self.members.values()),
        )


def records(root: ElementTree.Element, title: str) -> Iterator[Record]:
    section = next(one for one in root.iter(f"{IANA}registry") if one.findtext(f"{IANA}title") == title)
    for record in section.findall(f"{IANA}record"):
        yield {
            child.tag.removeprefix(IANA): re.sub(
                r" ?\((deprecated|obsolete|extension|under review)\)", "", child.text or ""
            ).strip()
            for child in record
        }


def attributes(root: ElementTree.Element) -> dict[str, Row]:
    rows: dict[str, Row] = {}
    extras = [
        {"collection": group, "name": name, "syntax": syntax}
        for group, names in UNREGISTERED.items()
        for name, syntax in names.items()
    ]
    for record in [*records(root, "Attributes"), *extras]:
        path = [
            part for key in ("name", "member_attribute", "sub-member_attribute") if (part := record.get(key))
        ]
        if path[-1].startswith("<"):
            named = re.search(r'"(.+)"', path[-1])
            rows.setdefault("/".join(path[:-1]), Row()).same_as.append(named[1] if named else "job-template")
            continue
        row = rows.setdefault(key := "/".join(path), Row())
        row.allow(record.get("syntax", ""))
        row.groups.append(record["collection"].lower().replace(" ", "-"))
        if len(path) > 1:
            rows.setdefault("/".join(path[:-1]), Row()).members[path[-1]] = key
    follow_references(rows)
    return dict(sorted(rows.items()))


def follow_references(rows: dict[str, Row]) -> None:
    template = {key: key for key, row in rows.items() if "job-template" in row.groups and "/" not in key}
    for key, row in rows.items():
        if "collection" in row.syntaxes and not row.members and not row.same_as:
            row.same_as.append(re.sub(r"-(default|ready|database|actual)$", "", key.rpartition("/")[2]))
    for _ in range(3):  # A reference may lead to another.
        for row in rows.values():
            for other in row.same_as:
                members = template if other == "job-template" else rows.get(other, Row()).members
                for name, key in members.items():
                    own = rows[row.members.setdefault(name, key)]
                    for inner, target in rows[key].members.items():
                        own.members.setdefault(inner, target)


def enums(root: ElementTree.Element) -> tuple[dict[str, dict[int, str]], dict[str, str]]:
    names: dict[str, dict[int, str]] = {}
    aliases = {"landscape-orientation-requested-preferred": "orientation-requested"}
    for record in records(root, "Enum Attribute Values"):
        value, name = record.get("value", ""), record.get("name", "")
        if other := re.search(r'"(.+)"', value):
            aliases[record["attribute"]] = other[1]
        elif name and not name.startswith("Reserved") and re.fullmatch(r"\d+|0x\w+", value):
            names.setdefault(record["attribute"], {})[int(value, 0)] = name
    cups = dict(enumerate(CUPS_OPERATIONS.split(), 0x4001)) | {
        0x4027: "Get-Document",
        0x4028: "Create-Local-Printer",
    }
    names["operations-supported"] |= {code: f"CUPS-{name}" for code, name in cups.items()}
    names["status-code"] = {
        int(record["value"], 0): record["name"]
        for record in records(root, "Status Codes")
        if re.match("(successful|client|server)-", record["name"])
    }
    aliases["notify-status-code"] = "status-code"
    return names, aliases


def media(root: ElementTree.Element) -> list[str]:
    found = (
        one.get("value", "")
        for one in records(root, "Keyword Attribute Values")
        if one["attribute"] == "media"
    )
    return sorted({name for name in found if re.fullmatch(r"[a-z]+_[^_]+_[\d.]+x[\d.]+(mm|in)", name)})


def enum_class(name: str, about: str, table: str, codes: dict[int, str]) -> list[str]:
    lines = ["", "", f"class {name}(IntEnum):", f'    """{about}"""', ""]
    for code, keyword in sorted(codes.items()):
        short = re.sub(r"^(successful|client-error|server-error)-", "", keyword)
        short = re.sub(r"^(ok-.*)-attributes$", r"\1", short)
        lines.append(f"    {short.upper().replace('-', '_')} = 0x{code:04X}")
    return [
        *lines,
        "",
        "    @property",
        "    def keyword(self) -> str:",
        f'        return ENUMS["{table}"][self]',
    ]


def generate(source: Path) -> dict[str, str]:
    """The text of each generated file, by its name."""
    root = ElementTree.parse(source).getroot()
    names, aliases = enums(root)
    head = (
        f"# Made by tools/generate_registry.py from the IANA registry of {root.findtext(IANA + 'updated')}."
    )
    table = [head, "# ruff: noqa: E501", "# fmt: off", ""]
    table += ["# Path: syntaxes, 1setOf, groups, longest value, lower bound, upper bound, paths of members."]
    table += ["ATTRIBUTES: dict[str, tuple[str, bool, str, int | None, int | None, int | None, str]] = {"]
    table += [f"    {key!r}: {row.literal()!r}," for key, row in attributes(root).items()]
    table += ["}", "", "ENUMS: dict[str, dict[int, str]] = {"]
    for attribute, values in sorted(names.items()):
        table += [
            f"    {attribute!r}: {{",
            *(f"        {n}: {v!r}," for n, v in sorted(values.items())),
            "    },",
        ]
    table += ["}", "", "ENUM_ALIASES = {", *(f"    {a!r}: {b!r}," for a, b in sorted(aliases.items())), "}"]
    table += ["", "MEDIA = (", *(f"    {name!r}," for name in media(root)), ")"]
    codes = [head, "", "from enum import IntEnum", "", "from ippcodec.registry_table import ENUMS"]
    codes += enum_class(
        "Operation", "A request's code.", "operations-supported", names["operations-supported"]
    )
    codes += enum_class("Status", "A response's code.", "status-code", names["status-code"])
    return {
        "registry_table.py": "\n".join(table).replace("'", '"') + "\n",
        "codes.py": "\n".join(codes) + "\n",
    }


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    for file_name, text in generate(Path(sys.argv[1])).items():
        (PACKAGE / file_name).write_text(text)
