from jobs.models.attributes import JobAttribute, PrinterAttribute
from jobs.models.audit import AuditEntry
from jobs.models.charging import Account, Bill, Entry, GroupTerms, Period, Policy, Prices
from jobs.models.credentials import ApiToken, PrintPassword, PrintUrl, Scope, SignInFailure
from jobs.models.deliveries import Delivery, Seen, Step
from jobs.models.directory import DirectoryGroup, DirectorySync, DirectoryUser
from jobs.models.events import EVENT_KINDS, Event, Heartbeat
from jobs.models.jobs import Document, Door, Job
from jobs.models.printers import Printer
from jobs.models.queues import Access, Member, Queue
from jobs.models.usage import UsageDay

__all__ = [
    "EVENT_KINDS",
    "Access",
    "Account",
    "ApiToken",
    "AuditEntry",
    "Bill",
    "Delivery",
    "DirectoryGroup",
    "DirectorySync",
    "DirectoryUser",
    "Document",
    "Door",
    "Entry",
    "Event",
    "GroupTerms",
    "Heartbeat",
    "Job",
    "JobAttribute",
    "Member",
    "Period",
    "Policy",
    "Prices",
    "PrintPassword",
    "PrintUrl",
    "Printer",
    "PrinterAttribute",
    "Queue",
    "Scope",
    "Seen",
    "SignInFailure",
    "Step",
    "UsageDay",
]
