"""`-o` as lp reads it, to the API's JSON. What the names and values mean is for the server to say."""

import json
import re
from collections.abc import Iterable
from typing import Any

from ippcodec import Tag, registry
from ippcodec.tags import OUT_OF_BAND, WITH_LANGUAGE
from printsvc.client.errors import Exit, Failure, Json

_NAME = re.compile(r"[\w-]+(?:\.[\w-]+)*")
_WORD = re.compile(r"""(?:'[^']*'|"(?:\\.|[^"\\])*"|\\.|[^\s,{}'"\\])+""", re.S)
_QUOTING = re.compile(r"""'([^']*)'|"((?:\\.|[^"\\])*)"|\\(.)""", re.S)
_JSON = re.compile(r'\[|\{\s*"')
_SPACE = re.compile(r"\s*")
_PROSE = {Tag.TEXT, Tag.NAME, Tag.OCTET_STRING, *WITH_LANGUAGE, *OUT_OF_BAND}


def parse(arguments: Iterable[str]) -> Json:
    """Of two values for one option, the later wins."""
    options: Json = {}
    for argument in arguments:
        name, _, value = argument.partition("=")
        if _is_prose(name, value):
            options[name] = value
            continue
        try:
            _Reader(argument).members(options, until="")
        except (ValueError, RecursionError) as error:
            reason = error if isinstance(error, ValueError) else "it is nested too deeply"
            raise Failure(f"Cannot read -o {argument[:200]}: {reason}.", code=Exit.USAGE) from None
    return options


def media_col(words: list[Any], offer: Json) -> Json:
    """lp's `media=A4,tray-1,labels` names a size, a tray and a type, in any order."""
    members: Json = {}
    for word in map(str, words):
        matches = [
            (member, value)
            for member in ("media-source", "media-type")
            for value in offer.get(f"{member}-supported", ())
            if str(value).lower() == word.lower()
        ]
        member, value = matches[0] if matches else ("media-size-name", word)
        if members.setdefault(member, value) != value:
            raise Failure(
                f"media takes one size, tray and type of this queue's, not both {members[member]} and {word}."
            )
    return members


def _is_prose(name: str, value: str) -> bool:
    """As in `-o job-name="Smith, Ada"`, whose quotes the shell took."""
    known = registry.lookup(name)
    plain = value and "=" not in value and value[0] not in "'\"" and "\\" not in value
    return bool(plain and known and {*known.syntaxes} <= _PROSE)


def _unquoted(found: re.Match[str]) -> str:
    return re.sub(r"\\(.)", r"\1", found[2]) if found[2] else found[1] or found[3] or ""


class _Reader:
    def __init__(self, text: str) -> None:
        self.text, self.at = text, 0

    def members(self, into: Json, until: str) -> Json:
        while True:
            self._match(_SPACE, "")
            if self.text[self.at : self.at + 1] == until:
                self.at += 1
                return into
            *parents, name = self._match(_NAME, "a name or }" if until else "a name").split(".")
            target = into
            for parent in parents:
                if not isinstance(target.get(parent), dict):
                    target[parent] = {}
                target = target[parent]
            if self._skip("="):
                target[name] = self._values()
            else:
                target[name.removeprefix("no")] = not name.startswith("no")

    def _values(self) -> Any:
        values = [self._value()]
        while self._skip(","):
            values.append(self._value())
        return values if values[1:] else values[0]

    def _value(self) -> Any:
        if _JSON.match(self.text, self.at):
            value, self.at = json.JSONDecoder().raw_decode(self.text, self.at)
            return value
        if self._skip("{"):
            return self.members({}, until="}")
        return _QUOTING.sub(_unquoted, self._match(_WORD, "a value"))

    def _skip(self, mark: str) -> bool:
        found = self.text.startswith(mark, self.at)
        self.at += found
        return found

    def _match(self, pattern: re.Pattern[str], wanted: str) -> str:
        if not (found := pattern.match(self.text, self.at)):
            rest = self.text[self.at : self.at + 20]
            raise ValueError(f"expected {wanted} at {repr(rest) if rest else 'the end'}")
        self.at = found.end()
        return found[0]
