"""A person's money as they and operators see it: the statement, top-ups and refunds."""

from decimal import Decimal

from django.contrib.auth.models import User
from django.db.models import QuerySet

from jobs.charging import billing, ledger
from jobs.charging.ledger import TOP_UPS, UNLIMITED
from jobs.errors import Invalid, NotFound, NotPossible
from jobs.models import Bill, Entry, Job, UsageDay
from jobs.models.money import ZERO, text
from jobs.people import access, audit, changes
from jobs.people.access import Actor, Role
from jobs.states import UNFINISHED
from jobs.storage.database import locked, write_rows


def holders(actor: Actor) -> QuerySet[User]:
    """Operators keep everybody's money, though only admins keep accounts."""
    everybody = User.objects.order_by("username")
    return everybody if actor.role >= Role.OPERATOR else everybody.filter(id=actor.user_id or 0)


def holder(actor: Actor, username: str) -> User:
    if not username.isprintable() or (found := holders(actor).filter(username=username).first()) is None:
        raise NotFound(f"There is no user named {username[:150]!r}.")
    return found


def statement(user: User) -> QuerySet[Entry]:
    """Newest first. Reservations come and go, and are in `reserving`."""
    return Entry.objects.filter(user_id=user.id).exclude(kind=Entry.Kind.RESERVATION).order_by("-id")


def reserving(user: User) -> list[tuple[Job, Decimal]]:
    bills = Bill.objects.filter(job__owner=user, job__state__in=UNFINISHED).exclude(reserved={})
    bills = bills.select_related("job").order_by("-job_id")
    return [(bill.job, ledger.total(ledger.read(bill.reserved))) for bill in bills]


def top_up(actor: Actor, username: str, amount: Decimal, note: str = "") -> Entry:
    """A negative amount takes back a top-up that is not spent yet."""
    access.require(actor, Role.OPERATOR)
    changes.check_text("note", note)
    if not amount:
        raise Invalid("amount", "Give an amount other than nothing.")
    with write_rows():
        user = holder(actor, username)
        ledger.lock_account(user.id)
        if -amount > (left := ledger.funds(user.id).top_ups):
            raise Invalid("amount", f"Only {text(left)} of their top-ups is left to take back.")
        entry = ledger.entry(Entry.Kind.TOP_UP, {TOP_UPS: amount}, note=note, by=actor.name)
        ledger.post(user.id, [entry])
        before, after = {"top_ups": text(left)}, {"top_ups": text(left + amount), "note": note or None}
        audit.record(actor, "account.topped_up", user.username, before, after)
        return entry


def refundable(job: Job) -> Decimal:
    return ZERO if job.cost is None else ledger.total(ledger.read(job.bill.paid))


def to_review(actor: Actor) -> QuerySet[Job]:
    """The jobs that were charged for sides that nobody counted."""
    access.require(actor, Role.OPERATOR, change=False)
    return Job.objects.filter(bill__to_review=True).select_related("bill").order_by("-id")


def refund(actor: Actor, job_id: int, amount: Decimal | None = None, note: str = "") -> Job:
    """All that the job was charged, or a part. With 0, a charge that was marked for review stands."""
    access.require(actor, Role.OPERATOR)
    changes.check_text("note", note)
    with write_rows():
        job = locked(Job.objects.filter(id=job_id)).first() if 0 < job_id < 2**31 else None
        if job is None:
            raise NotFound(f"There is no job {job_id}.")
        if not (most := refundable(job)):
            raise NotPossible(f"Job {job.id} has no charge to refund.")
        if amount is not None and amount > most:
            raise Invalid("amount", f"Only {text(most)} of job {job.id} can be refunded.")
        bill = job.bill
        paid = ledger.read(bill.paid)
        kept = ledger.take(paid, ZERO if amount is None else most - amount)
        returned: ledger.Pots = {}
        for pot, part in ledger.plus(paid, ledger.negated(kept)).items():
            # The allowance of a period that is over would be no use to anybody.
            into = pot if pot in (*ledger.open_pots(), UNLIMITED) else TOP_UPS
            returned = ledger.plus(returned, {into: part})
        ledger.lock_account(bill.user_id)
        entry = ledger.entry(Entry.Kind.REFUND, returned, job_id=job.id, note=note, by=actor.name)
        ledger.post(bill.user_id, [entry])
        before = {"charge": text(most), "to_review": bill.to_review}
        after = {"charge": text(ledger.total(kept)), "to_review": False, "note": note or None}
        audit.record(actor, "job.refunded", audit.job_name(job), before, after)
        UsageDay.changed(job.completed_at)
        bill.paid, bill.to_review = ledger.stored(kept), False
        billing.save(job, bill)
        return job
