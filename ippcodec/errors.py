"""The codec's one error, and its limits."""

from dataclasses import dataclass

from ippcodec.codes import Status

# Encoding, comparing and JSON recurse, so no setting may bring them near Python's own limit.
DEEPEST = 64
# Lengths are signed shorts (RFC 8010 3.6, 3.8).
LONGEST = 0x7FFF


@dataclass(frozen=True, slots=True)
class Limits:
    """Octets up to and including the end tag, and levels of collections (never more than 64)."""

    max_size: int = 1024 * 1024
    max_depth: int = 16


class CodecError(ValueError):
    """What is wrong, where (`offset` in bytes, `path` in data), and the status to answer with.

    `version`, `code` and `request_id` are those of the message being decoded, once its header has been read.
    """

    def __init__(
        self, reason: str, *, offset: int | None = None, path: str = "", status: Status = Status.BAD_REQUEST
    ) -> None:
        text = f"{path}: {reason}" if path else reason
        text = text.encode("utf-8", "backslashreplace").decode().replace("\0", "\\x00")
        super().__init__(text if offset is None else f"{text} (at byte {offset})")
        self.reason = reason
        self.offset = offset
        self.path = path
        self.status = status
        self.version: tuple[int, int] | None = None
        self.code: int | None = None
        self.request_id: int | None = None


def shown(data: object) -> str:
    """Untrusted data, short and escaped, for a message."""
    if isinstance(data, str | bytes):
        return repr(data[:60]) + ("..." if len(data) > 60 else "")
    if isinstance(data, int) and data.bit_length() > 64:
        return "a huge number"
    return repr(data) if data is None or isinstance(data, int | float) else f"a {type(data).__name__}"
