"""A job's money: reserved while it is unfinished, and settled as it ends. Call these under its lock."""

from decimal import Decimal

from ippcaps import Device
from ippcodec import Attributes, from_json
from jobs import catalog
from jobs.catalog import QueueView
from jobs.charging import ledger, quotes
from jobs.charging.ledger import UNLIMITED, Funds, Pots
from jobs.charging.quotes import Quote, Quotes
from jobs.errors import LimitReached
from jobs.models import Bill, Delivery, Entry, Job, Seen, Step
from jobs.models.deliveries import UNSENT
from jobs.models.jobs import in_states
from jobs.models.money import ZERO, text
from jobs.states import UNCONFIRMED, State
from jobs.storage.database import insert, update

_MOST_SIDES = 100_000  # That a printer is believed to have made of a document that we could not count.
_JOBS_BACK = 10_000  # Jobs have no index by printer.


def require_covered(quote: Quote, funds: Funds, reserved: Decimal = ZERO) -> None:
    if funds.balance is None:
        return
    if not quote.counted and (quote.monochrome or quote.color):
        raise LimitReached(
            "The server cannot count this document's pages, so it cannot be paid for from an allowance. "
            "Send it as PDF.",
            None,
            funds.balance,
        )
    if quote.price > (balance := funds.balance + reserved):
        message = f"This job costs {text(quote.price)} ({quote.summary}), and the balance is {text(balance)}."
        raise LimitReached(message, quote.price, balance)


def require_some_left(user_id: int | None, view: QueueView) -> None:
    """All that can be told before there is a document."""
    prices = view.setup.prices.values()
    if side := max((min(each.monochrome, each.color) for each in prices), default=ZERO):
        balance = ledger.balance(user_id)
        if balance is not None and balance < side:
            raise LimitReached(
                f"One side costs {text(side)}, and the balance is {text(balance)}.", side, balance
            )


def reserve(job: Job, offered: Quotes, printer_id: int | None) -> None:
    """Set aside the job's price at that printer, or at the dearest, in place of what it had."""
    if job.cost is None and not offered:
        return
    bill = Bill(job_id=job.id, user_id=job.owner_id) if job.cost is None else Bill.objects.get(job=job)
    quote, before = quotes.at(offered, printer_id), ledger.read(bill.reserved)
    ledger.lock_account(bill.user_id)
    funds, more = ledger.funds(bill.user_id), quote.price - ledger.total(before)
    require_covered(quote, funds, ledger.total(before))
    drawn = ledger.take(funds.left if funds.allowances else {UNLIMITED: more}, more)
    after = ledger.take(ledger.plus(before, drawn), quote.price)
    change = ledger.plus(before, ledger.negated(after))
    ledger.post(bill.user_id, [ledger.entry(Entry.Kind.RESERVATION, change, job_id=job.id)])
    bill.quotes, bill.reserved = quotes.stored(offered), ledger.stored(after)
    save(job, bill)


def quotes_of(job: Job) -> Quotes:
    return {} if job.cost is None else quotes.read(job.bill.quotes)


def keep_doubt(job: Job) -> None:
    """Before "print again" forgets what was sent: a cancel must cost no less afterwards."""
    if job.cost is not None:
        bill = Bill.objects.get(job=job)
        used, _ = _used(job, quotes.at(quotes.read(bill.quotes), job.printer_id), in_doubt=True)
        bill.doubted_sides = max(bill.doubted_sides or 0, used.sides)
        save(job, bill)


def settle(job: Job, *, in_doubt: bool) -> None:
    """For a job that has just ended. `in_doubt` if its outcome was unknown until then."""
    bill = Bill.objects.get(job=job)
    reserved = ledger.read(bill.reserved)
    quote = quotes.at(quotes.read(bill.quotes), job.printer_id)
    used, guessed = _used(job, quote, in_doubt)
    doubted, bill.doubted_sides = bill.doubted_sides or 0, None
    if job.state != State.COMPLETED and doubted > used.sides:
        used, guessed = quote.for_sides(min(doubted, quote.sides) if quote.counted else doubted), True
    due: Pots = ledger.take(reserved, used.price)
    if not used.counted:  # Its owner had no limit.
        due = ledger.plus(due, {UNLIMITED: used.price - ledger.total(due)})
    note = f"{used.summary} on {job.printer_name}"
    ledger.lock_account(bill.user_id)
    ledger.post(
        bill.user_id,
        [
            ledger.entry(Entry.Kind.RESERVATION, reserved, job_id=job.id),
            ledger.entry(Entry.Kind.CHARGE, ledger.negated(due), job_id=job.id, note=note),
        ],
    )
    bill.reserved, bill.paid = {}, ledger.stored(ledger.plus(ledger.read(bill.paid), due))
    bill.sides += used.sides
    bill.color_sides += used.color_sides
    bill.sheets += used.sheets
    bill.to_review |= guessed and bool(ledger.total(due))
    save(job, bill)


def save(job: Job, bill: Bill) -> None:
    """With the job's cost: what it has paid, and what is set aside for it."""
    if bill.pk:
        bill.save()
    else:
        insert(bill)
    job.bill, job.cost = bill, ledger.total(ledger.read(bill.paid)) + ledger.total(ledger.read(bill.reserved))
    update(Job.objects.filter(id=job.id), cost=job.cost)


def _used(job: Job, quote: Quote, in_doubt: bool) -> tuple[Quote, bool]:
    """The part of the quote that is out, and whether that is a guess."""
    deliveries = list(Delivery.objects.filter(job=job))
    if in_doubt and all(delivery.step in UNSENT for delivery in deliveries):  # As after a restore.
        return quote, job.state != State.COMPLETED
    for delivery in deliveries:
        if delivery.step == Step.STOPPED and delivery.impressions_completed == 0 and _never_counts(job):
            delivery.impressions_completed = None
    counts = [_sides_out(delivery, followed=UNCONFIRMED not in job.reasons) for delivery in deliveries]
    sides, guessed = sum(sides for sides, _ in counts), any(guessed for _, guessed in counts)
    used = quote.for_sides(min(sides, quote.sides if quote.counted else _MOST_SIDES))
    if used.color_sides and _in_grey(job, deliveries):  # The queue has come to enforce it.
        used = used._replace(color_sides=0)
    return used, guessed


def _never_counts(job: Job) -> bool:
    """Whether its printer said 0 even of the last few jobs that it completed."""
    lately = Job.objects.filter(id__gt=job.id - _JOBS_BACK, printer_id=job.printer_id or 0)
    completed = in_states(lately, [State.COMPLETED])
    counts = list(completed.order_by("-id").values_list("impressions_completed", flat=True)[:5])
    return 0 in counts and not any(counts)


def _sides_out(delivery: Delivery, *, followed: bool) -> tuple[int, bool]:
    counted, copies = delivery.impressions_completed, from_json(delivery.attributes).first("copies", 1)
    planned = delivery.impressions or copies
    if delivery.step == Step.DONE:
        # Some printers count nothing, or only the first copy.
        if not counted or (copies > 1 and counted * copies <= planned) or not followed:
            return max(planned, counted or 0), delivery.impressions is None
        return counted, False
    if delivery.step in UNSENT or (delivery.step == Step.STOPPED and counted is not None):
        return counted or 0, False
    if delivery.step == Step.STOPPED and delivery.seen != Seen.BEGUN:
        return 0, False
    sent = planned if delivery.impressions_sent is None else delivery.impressions_sent
    return max(sent, counted or 0), True


def _in_grey(job: Job, deliveries: list[Delivery]) -> bool:
    device = Device(catalog.device(job.printer) if job.printer else Attributes())
    return all(device.prints_grey(from_json(delivery.attributes)) for delivery in deliveries)
