from jobs.models.attributes import JobAttribute, PrinterAttribute
from jobs.models.credentials import ApiToken, PrintPassword, PrintUrl, Scope, SignInFailure
from jobs.models.deliveries import Delivery, Seen, Step
from jobs.models.directory import DirectoryGroup, DirectorySync, DirectoryUser
from jobs.models.events import EVENT_KINDS, Event, Heartbeat
from jobs.models.jobs import Document, Door, Job
from jobs.models.printers import Printer
from jobs.models.queues import Access, Member, Queue

__all__ = [
    "EVENT_KINDS",
    "Access",
    "ApiToken",
    "Delivery",
    "DirectoryGroup",
    "DirectorySync",
    "DirectoryUser",
    "Document",
    "Door",
    "Event",
    "Heartbeat",
    "Job",
    "JobAttribute",
    "Member",
    "PrintPassword",
    "PrintUrl",
    "Printer",
    "PrinterAttribute",
    "Queue",
    "Scope",
    "Seen",
    "SignInFailure",
    "Step",
]
