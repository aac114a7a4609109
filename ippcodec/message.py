"""A request or a response."""

from dataclasses import dataclass, field

from ippcodec.attributes import Attributes


@dataclass(slots=True)
class Group:
    tag: int
    attributes: Attributes = field(default_factory=Attributes)


@dataclass(slots=True)
class Message:
    """`code` is the operation or the status; `data` is what follows the end tag."""

    version: tuple[int, int]
    code: int
    request_id: int
    groups: list[Group] = field(default_factory=list)
    data: bytes = b""

    def group(self, tag: int) -> Attributes:
        """The first such group, or an empty one that is not part of the message."""
        for group in self.groups:
            if group.tag == tag:
                return group.attributes
        return Attributes()

    def all_groups(self, tag: int) -> list[Attributes]:
        return [group.attributes for group in self.groups if group.tag == tag]
