"""What the examples say: one office, where Ada prints an invoice."""

from typing import Any, NamedTuple

from printsvc.api.problem_types import Kind, problem

Json = dict[str, Any]

_EARLIER, _LATER = "2026-03-02T09:14:05.120000Z", "2026-03-02T09:14:21.480000Z"
_EVENING = "2026-03-02T18:00:00Z"
_SHA256, _OTHER_SHA256 = "3f7a9c1e" * 8, "b2d40e65" * 8
_UPLOAD = "5c0d81a7" * 4
_SIDES = ["one-sided", "two-sided-long-edge", "two-sided-short-edge"]
_OPTIONS = {"copies": 2, "sides": "two-sided-long-edge", "media": "iso_a4_210x297mm"}
_MODEL = "Example Laser 400"
_CAPABILITIES = {
    "sides-supported": _SIDES,
    "sides-default": "one-sided",
    "media-supported": ["iso_a4_210x297mm", "na_letter_8.5x11in"],
    "copies-supported": {"lower": 1, "upper": 999},
}

_WHY = f"This queue does not support both for sides. Supported: {', '.join(_SIDES)}."
PROBLEM = problem(
    Kind.UNSUPPORTED_OPTION, _WHY, errors=[{"field": "sides", "detail": _WHY, "supported": _SIDES}]
)

FORMATS = {
    "date-time": _EARLIER,
    "date": "2026-03-02",
    "binary": "invoice.pdf",
    "byte": "SGVsbG8sIHdvcmxkIQo=",
    "decimal": "0.30",
}

# Values by field, for each object whose name matches the pattern. The first that has the field wins.
# Times, choices, switches, numbers and empty lists need no entry.
FIELDS: dict[str, Json] = {
    "Document": {"name": "invoice.pdf", "format": "application/pdf", "size": 48213, "sha256": _SHA256},
    "^Upload|PreviewRequest": {
        "id": _UPLOAD,
        "upload": _UPLOAD,
        "uploads": [_UPLOAD],
        "attributes": _OPTIONS,
    },
    "Sheet": {"media": "iso_a4_210x297mm", "size": [21000, 29700], "margins": [423] * 4, "sheets": 4},
    "Audit": {
        "actor": "admin",
        "actor_id": 1,
        "via": "web",
        "address": "192.0.2.20",
        "action": "queue.changed",
        "subject": "office",
        "before": {"location": "Ground floor"},
        "after": {"location": "First floor"},
    },
    "UsageJob": {"printer": "lobby", "pages": 6, "sheets": 4, "cost": "0.30", "completed_at": _LATER},
    "Job|DryRun|Released": {
        "id": 17,
        "name": "Invoice 1042",
        "printer": "",
        "submitted_via": "rest",
        "state_message": "",
        "attributes": _OPTIONS,
        "priority": 50,
        "impressions": 6,
        "documents_kept": True,
        "ignored": [],
        **dict.fromkeys(("processing_at", "completed_at", "held_until", "expires_at")),
    },
    "Event": {"id": 311, "type": "job.created", "message": ""},
    "Bulk": {"id": 17, "ids": [17], "ok": True, "state": "canceled"},
    "Supply": {"name": "Black toner", "type": "toner", "color": "#000000", "level": 62, "reading": "62%"},
    "Discovered": {"name": _MODEL, "suggested_name": "example-laser-400"},
    "Queue": {"name": "office", "printers": ["lobby"], "groups": [], "defaults": {"sides": _SIDES[1]}},
    "Printer": {
        "name": "lobby",
        "queues": ["office"],
        "reachable": True,
        "capabilities": _CAPABILITIES,
        "offered_device": None,
        "waiting_jobs": 0,
        **dict.fromkeys(("username", "proxy", "certificate", "offered_certificate"), ""),
    },
    "Webhook": {
        "url": "https://erp.example/hooks/print",
        "description": "Accounts",
        "events": ["job.completed", "job.aborted"],
        "secret": "whsec_" + "ZXhhbXBsZSBvbmx5" * 2,
    },
    "Delivery|Attempt": {
        "message_id": "msg_" + _SHA256[:32],
        "type": "job.completed",
        "payload": {"type": "job.completed", "timestamp": _LATER, "data": {"id": 17, "state": "completed"}},
        "state": "delivered",
        "status": 204,
        "seconds": 0.08,
        "next_attempt_at": None,
    },
    "Usage": {
        "start": "2026-02-01",
        "jobs": 4,
        "pages": 24,
        "color_pages": 0,
        "sheets": 12,
        "cost": "1.20",
        "jobs_url": "https://print.example/api/v1/usage/jobs/?start=2026-03-02&end=2026-03-02&person=ada",
    },
    "Directory|Sync|Finding": {
        "ldap_url": "ldaps://directory.example",
        "summary": "3 added, 1 changed.",
        "text": "Signed in to the directory.",
    },
    "Mail": {"subject": "Your job did not print", "state": "sent"},
    "Prices": {"monochrome": "0.05", "color": "0.20"},
    "Allowance|Period": {"amount": "5.00", "period": "month", "left": "4.70", "renews_on": "2026-04-01"},
    "Balance": {"top_ups": "0.00", "reserved": "0.00"},
    "^Entry": {"amount": "-0.30", "actor": ""},
    "Group": {"name": "teachers", "size": 12},
    "UserImport|Imported": {"file": "people.csv", "detail": "", "changed": [], "unchanged": 0, "invited": 0},
    "User": {"name": "Ada", "directory": None},
    "": {
        **dict.fromkeys(("user", "username", "owner", "person", "actor"), "ada"),
        **dict.fromkeys(("email", "to"), "ada@example.org"),
        **dict.fromkeys(("active", "accepting", "ok"), True),
        **dict.fromkeys(("description", "state_message", "error", "note"), ""),
        "users": ["ada"],
        "group": "teachers",
        "groups": ["teachers"],
        "links": {"ada": "https://print.example/set-password/7/…/"},
        "queue": "office",
        "printer": "lobby",
        "location": "Ground floor",
        "make_and_model": _MODEL,
        "uri": "ipp://192.0.2.7/ipp/print",
        "ipp_uri": "ipp://print.example:8631/printers/office",
        "fingerprint": _OTHER_SHA256,
        "job": 17,
        "cost": "0.30",
        "balance": "4.70",
        "pin": "4711",
        "pages": 3,
        "png": "iVBORw0KGgo…",
    },
}


class Case(NamedTuple):
    """What one operation shows beyond FIELDS. A reply repeats the request's fields by itself."""

    request: Json = {}
    reply: Json = {}
    parameters: Json = {}
    text: str = ""  # The reply, where it is not JSON.


_PRINTED = {
    "printer": "lobby",
    "state": "completed",
    "state_reasons": ["job-completed-successfully"],
    "state_message": "Printed on lobby.",
    "impressions_completed": 6,
    "sheets": 4,
    "processing_at": _EARLIER,
    "completed_at": _LATER,
}
_HELD = {"state": "pending-held", "state_reasons": ["job-hold-until-specified"], "held_until": _EVENING}
_QUEUED = {"state": "pending", "attempts": [], "next_attempt_at": _EARLIER}
_JOBS_CSV = (
    '"id","name","owner","signed_in","queue","printer","state","via",…\r\n'
    '17,"Invoice 1042","ada","yes","office","lobby","completed","rest",…\r\n'
)

# By operation id. `...` in a request stands for the field's usual value.
CASES = {
    "jobs_list": Case(parameters={"queue": "office", "state": ["pending"]}),
    "jobs_create": Case(
        {"document": ..., "name": ..., "attributes": ...}, parameters={"Idempotency-Key": "invoice-1042"}
    ),
    "jobs_retrieve": Case(reply=_PRINTED, parameters={"wait": 60}),
    "jobs_partial_update": Case(
        {"attributes": {"copies": 1}}, {"attributes": _OPTIONS | {"copies": 1}, "impressions": 3}
    ),
    "jobs_cancel": Case(
        reply={"state": "canceled", "state_reasons": ["job-canceled-by-user"], "completed_at": _LATER}
    ),
    "jobs_hold": Case({"until": _EVENING}, _HELD),
    "jobs_restart": Case({"until": _EVENING}, _HELD),
    "jobs_move": Case({"queue": "library"}),
    "jobs_print_again": Case({"queue": "library"}, {"id": 18}),
    "jobs_reorder": Case({"before": 15}),
    "jobs_settle": Case({"printed": True}, _PRINTED),
    "queues_partial_update": Case(
        {"location": "First floor", "enforced": {"print-color-mode": "monochrome"}}
    ),
    "queues_capabilities": Case(reply=_CAPABILITIES),
    "queues_disable": Case(reply={"accepting": False}),
    "queues_pause": Case(reply={"paused": True, "state": "stopped", "state_reasons": ["paused"]}),
    "printers_create": Case({"name": ..., "location": ...}),
    "printers_partial_update": Case({"location": "First floor"}),
    "printers_identify": Case({"actions": ["flash"]}),
    "printers_test_page": Case(reply={"name": "Test page", "attributes": {}}),
    "printers_trust_certificate": Case(reply={"certificate": _OTHER_SHA256}),
    "webhooks_create": Case({"events": ...}),
    "webhooks_partial_update": Case({"active": False}),
    "webhooks_redeliver": Case(reply=_QUEUED),
    "webhooks_test": Case(reply=_QUEUED | {"type": "webhook.test", "payload": {"type": "webhook.test"}}),
    "usage_report": Case(
        parameters={"start": "2026-02-01"},
        text='"person","queue","day","jobs","pages","sheets"\r\n"ada","office","2026-03-02",4,24,12\r\n',
    ),
    "usage_list": Case(parameters={"person": "ada"}, text=_JOBS_CSV),
    "jobs_export": Case(parameters={"queue": "office"}, text=_JOBS_CSV),
    "audit_list": Case(text='"id","at","actor","via","address","action",…\r\n1,…\r\n'),
    "previews_create": Case({"attributes": ...}),
    "balances_top_up": Case(
        {"amount": "2.00", "note": "Paid in cash"}, {"balance": "6.70", "top_ups": "2.00"}
    ),
    "refunds_create": Case({"note": "Paper jam"}, _PRINTED | {"cost": "0.00"}),
    "policy_partial_update": Case({"sign_in_required": True}),
    "groups_partial_update": Case({"allowance": ..., "enforced": {"print-color-mode": "monochrome"}}),
    "users_create": Case({"name": ..., "email": ..., "groups": ...}),
    "users_partial_update": Case({"role": "operator"}),
    "user_actions_create": Case({"group": ...}),
}
