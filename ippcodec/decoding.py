"""Bytes to a message, whole or piece by piece."""

from ippcodec.attributes import Attribute, Attributes
from ippcodec.codes import Status
from ippcodec.errors import DEEPEST, LONGEST, CodecError, Limits, shown
from ippcodec.message import Group, Message
from ippcodec.syntaxes import HEADER, MALFORMED, READERS, read_string
from ippcodec.tags import (
    BY_NUMBER,
    END_COLLECTION,
    END_OF_ATTRIBUTES,
    FIRST_VALUE_TAG,
    GROUPS_BY_NUMBER,
    MEMBER_NAME,
    WITH_LANGUAGE,
    GroupTag,
    Tag,
    tag_name,
)
from ippcodec.values import LocalText, Value

_DEFAULT_LIMITS = Limits()
_BEGIN_COLLECTION = int(Tag.COLLECTION)
# Get-Jobs may give one for each job. But each costs an octet to send, and hundreds to keep.
_MAX_EMPTY_GROUPS = 100_000


def decode(data: bytes, *, lenient: bool = False, limits: Limits = _DEFAULT_LIMITS) -> Message:
    """Decode a whole message. `lenient` mends the faults that printers are known for."""
    decoder = Decoder(lenient=lenient, limits=limits)
    return decoder.feed(data) or decoder.close()


def _is_reply(code: int) -> bool:
    """No operation has one of these codes. 0x0002 to 0x0007 could be either, and count as requests."""
    return code <= Status.OK_IGNORED_OR_SUBSTITUTED or 0x0400 <= code <= 0x05FF


class Decoder:
    """Decodes one message as it arrives, and stops at the end tag."""

    def __init__(self, *, lenient: bool = False, limits: Limits = _DEFAULT_LIMITS) -> None:
        self._lenient = lenient
        self._limits = limits
        self._pending = bytearray()
        self._offset = 0  # Of the first pending octet.
        self._needed = HEADER.size  # Until this much is pending, there is nothing to do.
        self._message = Message((0, 0), 0, 0)
        self._finished = False
        self._empty_groups = 0
        self._error: CodecError | None = None
        self._repeats_allowed = lenient
        self._body: Attributes | None = None  # The open group or collection.
        self._values: list[Value] | None = None  # Of its last attribute.
        # For each open collection: itself, and the body and the values that hold it.
        self._open: list[tuple[Attributes, Attributes | None, list[Value]]] = []
        self._named_from: int | None = None  # The outermost collection's first member that came with a name.
        # Most fields of a reply are repeats, and a Value cannot change, so each is parsed once.
        self._seen: dict[bytes, Value] = {}

    def feed(self, chunk: bytes) -> Message | None:
        """The message, once its end tag has come. What followed the tag in this chunk is its `data`."""
        if self._error:
            raise self._error
        if self._finished:
            raise CodecError("the message has already ended", offset=self._offset)
        self._pending += chunk
        if len(self._pending) < self._needed:
            return None
        data = bytes(self._pending)
        used = self._read(data, 0 if self._offset else self._read_header(data))
        self._offset += used
        del self._pending[:used]
        if not self._finished:
            return None
        self._pending.clear()
        self._message.data = data[used:]
        return self._message

    def close(self) -> Message:
        """The message; raises if it is unfinished."""
        if self._error:
            raise self._error
        if not self._finished:
            missing = "its end tag" if self._offset else "the end of its header"
            raise self._fail(f"the message stops before {missing}", len(self._pending))
        return self._message

    def _read_header(self, data: bytes) -> int:
        major, minor, code, request_id = HEADER.unpack_from(data)
        self._message = Message((major, minor), code, request_id)
        self._repeats_allowed |= _is_reply(code)
        return HEADER.size

    def _read(self, data: bytes, at: int) -> int:
        """Take in every whole field from `at`, and say where the first unread one starts."""
        room = self._limits.max_size - self._offset
        size = min(len(data), room)
        seen, lenient = self._seen, self._lenient
        while True:
            if at >= size:
                end = at + 1
                break
            tag = data[at]
            if tag < FIRST_VALUE_TAG:
                self._delimit(tag, at)
                at += 1
                if self._finished:
                    return at
                continue

            if (end := at + 3) > size:
                break
            name_length = data[at + 1] << 8 | data[at + 2]
            if (end := (start := end + name_length + 2)) > size:
                break
            length = data[start - 2] << 8 | data[start - 1]
            if lenient and tag == _BEGIN_COLLECTION and self._is_cut_short(name_length, length):
                # Xerox printers stop after the name of an unsupported media-col: this is the next group.
                self._add(data[at + 3 : start - 2], at).append(Value(Tag.COLLECTION, Attributes()))
                at = start - 2
                continue
            if (end := start + length) > size:
                break
            if name_length > LONGEST or length > LONGEST:
                raise self._fail(f"a length is negative, or more than {LONGEST}", at)

            if tag == MEMBER_NAME:
                self._begin_member(data[start:end], name_length, at)
            elif tag == END_COLLECTION:
                self._end_collection(data[at + 3 : start - 2], data[start:end], at)
            else:
                if lenient and tag in WITH_LANGUAGE and _is_bare_language(data[start:end]):
                    # HP Color LaserJets leave out the outer length, so the text is still to come.
                    text_start = end + 2
                    if (end := text_start + int.from_bytes(data[end:text_start])) > size:
                        break
                    if end - start + 2 > LONGEST:
                        raise self._fail(f"a value is longer than {LONGEST} octets", at)
                    text = LocalText(
                        read_string(data[text_start:end]), read_string(data[start : text_start - 2])
                    )
                    value = Value(BY_NUMBER[tag], text)
                elif tag == _BEGIN_COLLECTION:
                    value = Value(Tag.COLLECTION, Attributes())
                elif name_length:
                    value = self._parse(tag, data[start:end], start)
                elif (known := seen.get(field := data[at:end])) is not None:
                    value = known
                else:
                    value = seen[field] = self._parse(tag, data[start:end], start)

                if name_length:
                    self._begin_attribute(data[at + 3 : start - 2], at)
                if (values := self._values) is not None:
                    values.append(value)
                elif not lenient:
                    raise self._fail("a value belongs to no attribute or member", at)
                if tag == _BEGIN_COLLECTION:
                    self._begin_collection(value.data, data[start:end], at)
            at = end

        if end > room:
            reason = f"the attributes exceed the size limit of {self._limits.max_size} bytes"
            raise self._fail(reason, at, Status.REQUEST_ENTITY_TOO_LARGE)
        self._needed = end - at
        return at

    def _is_cut_short(self, name_length: int, length: int) -> bool:
        """Whether a begCollection's value-length is really a group tag, and what follows one."""
        return 0 < name_length <= LONGEST and length >> 8 in GROUPS_BY_NUMBER and not self._open

    def _parse(self, tag: int, octets: bytes, at: int) -> Value:
        try:
            return Value(BY_NUMBER[tag], READERS[tag](octets))
        except MALFORMED:
            if self._lenient:
                return Value(BY_NUMBER[tag], octets)
            raise self._fail(f"a value of {len(octets)} octets is not a valid {tag_name(tag)}", at) from None

    def _delimit(self, tag: int, at: int) -> None:
        if self._open:
            self._abandon_collections(at)
        self._values = None
        if tag == END_OF_ATTRIBUTES:
            self._finished = True
        elif tag == 0 and not self._lenient:
            raise self._fail("the group tag 0x00 is reserved", at)
        else:
            self._empty_groups += self._body is not None and not len(self._body)
            if self._empty_groups > _MAX_EMPTY_GROUPS:
                raise self._fail(f"more than {_MAX_EMPTY_GROUPS} groups are empty", at)
            self._begin_group(GROUPS_BY_NUMBER.get(tag, tag))

    def _begin_group(self, tag: int) -> Attributes:
        self._body = Attributes()
        self._message.groups.append(Group(tag, self._body))
        return self._body

    def _begin_attribute(self, name: bytes, at: int) -> None:
        if self._open:
            if not self._lenient:
                raise self._fail(f"the attribute {shown(read_string(name))} starts inside a collection", at)
            if self._values == []:
                return  # The member has been named already.
            if len(self._open) == 1 and self._named_from is None:
                self._named_from = len(self._open[0][0])
        self._add(name, at)

    def _begin_member(self, name: bytes, name_length: int, at: int) -> None:
        if self._values == []:
            self._fill_empty_member(at)
        if not self._open or not name or name_length:
            if not self._lenient:
                fault = "is malformed" if self._open else "is outside any collection"
                raise self._fail(f"a memberAttrName {fault}", at)
            if not self._open or not name:
                self._values = None
                return
        self._add(name, at)

    def _add(self, octets: bytes, at: int) -> list[Value]:
        if (body := self._body) is None:
            if not self._lenient:
                raise self._fail("an attribute comes before any group", at)
            body = self._begin_group(GroupTag.OPERATION)
        name = octets.decode("utf-8", "surrogateescape")
        values: list[Value] = []
        self._values = values
        if not body.append(Attribute(name, values)) and not self._repeats_allowed:
            raise self._fail(f"duplicate {'member' if self._open else 'attribute'} {shown(name)}", at)
        return values

    def _fill_empty_member(self, at: int) -> None:
        if not self._lenient:
            raise self._fail("a member has no value", at)
        if self._values is not None:
            self._values.append(Value(Tag.NO_VALUE))

    def _begin_collection(self, members: Attributes, octets: bytes, at: int) -> None:
        if len(self._open) >= (deepest := min(self._limits.max_depth, DEEPEST)):
            raise self._fail(f"collections exceed the depth limit of {deepest} levels", at)
        if octets:
            members.framing = (octets, b"", b"")
        self._open.append((members, self._body, self._values or [Value(Tag.COLLECTION, members)]))
        self._body, self._values = members, None

    def _end_collection(self, name: bytes, octets: bytes, at: int) -> None:
        if not self._open:
            if self._lenient:
                return
            raise self._fail("an endCollection closes no collection", at)
        if self._values == []:
            self._fill_empty_member(at)
        members, self._body, self._values = self._open.pop()
        if name or octets:
            members.framing = (members.framing[0], name, octets)
        if not self._open:
            self._named_from = None

    def _abandon_collections(self, at: int) -> None:
        """What came with a name after the start of a collection that never closed is the group's."""
        if not self._lenient:
            raise self._fail("a collection is not closed", at)
        if self._values == []:
            self._fill_empty_member(at)
        members, group, values = self._open[0]
        if self._named_from is not None and group is not None:
            inside = list(members)
            values[-1] = Value(Tag.COLLECTION, Attributes(inside[: self._named_from]))
            for one in inside[self._named_from :]:
                group.append(one)
        self._open.clear()
        self._named_from = None

    def _fail(self, reason: str, at: int, status: Status = Status.BAD_REQUEST) -> CodecError:
        self._error = error = CodecError(reason, offset=self._offset + at, status=status)
        if self._offset or len(self._pending) >= HEADER.size:
            message = self._message
            error.version, error.code, error.request_id = message.version, message.code, message.request_id
        return error


def _is_bare_language(octets: bytes) -> bool:
    """A sound with-language value starts with a length, so never with two letters."""
    return len(octets) <= 63 and octets[:2].isalpha() and octets.replace(b"-", b"").isalnum()
