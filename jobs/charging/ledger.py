"""The ledger, and what it leaves each person to spend.

Money is drawn from pots: the allowance of one period ("month 2026-12-01"), or the person's top-ups. Nothing
has to happen when a period ends: its pot is simply no longer open.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date, timedelta
from decimal import Decimal
from typing import NamedTuple

from django.contrib.auth.models import User
from django.utils import timezone

from jobs.models import Account, Entry, GroupTerms, Period
from jobs.models.money import ZERO, text
from jobs.storage.database import insert, lock, update

Pots = dict[str, Decimal]

TOP_UPS, UNLIMITED = "top-ups", "unlimited"


def read(stored: Mapping[str, str]) -> Pots:
    return {pot: Decimal(amount) for pot, amount in stored.items()}


def stored(pots: Pots) -> dict[str, str]:
    return {pot: text(amount) for pot, amount in pots.items() if amount}


def total(pots: Pots) -> Decimal:
    return sum(pots.values(), ZERO)


def plus(pots: Pots, more: Pots) -> Pots:
    return {pot: pots.get(pot, ZERO) + more.get(pot, ZERO) for pot in pots | more}


def negated(pots: Pots) -> Pots:
    return {pot: -amount for pot, amount in pots.items()}


def take(pots: Pots, amount: Decimal) -> Pots:
    """As much of the amount as they hold, from those that end soonest."""
    order, taken = [*Period.values, TOP_UPS, UNLIMITED], {}
    for pot in sorted(pots, key=lambda pot: (order.index(pot.split()[0]), pot)):
        if (part := min(amount, pots[pot])) > 0:
            taken[pot], amount = part, amount - part
    return taken


def start_of(period: str, day: date) -> date:
    return {
        Period.DAY: day,
        Period.WEEK: day - timedelta(days=day.weekday()),
        Period.MONTH: day.replace(day=1),
        Period.YEAR: day.replace(month=1, day=1),
    }[Period(period)]


def next_start(period: str) -> date:
    longest = {"day": 1, "week": 7, "month": 31, "year": 366}[period]
    return start_of(period, start_of(period, timezone.localdate()) + timedelta(days=longest))


def pot_of(period: str) -> str:
    return f"{period} {start_of(period, timezone.localdate())}"


def open_pots() -> set[str]:
    return {TOP_UPS, *map(pot_of, Period.values)}


class Share(NamedTuple):
    period: str
    amount: Decimal
    left: Decimal
    renews_on: date


@dataclass
class Funds:
    allowances: dict[str, Decimal] = field(default_factory=dict)  # By period. With none, there is no limit.
    sums: Pots = field(default_factory=dict)

    @property
    def left(self) -> Pots:
        """An allowance that was lowered below what is spent leaves no debt."""
        given = {pot_of(period): amount for period, amount in self.allowances.items()} | {TOP_UPS: ZERO}
        return {pot: max(ZERO, amount + self.sums.get(pot, ZERO)) for pot, amount in given.items()}

    @property
    def balance(self) -> Decimal | None:
        return total(self.left) if self.allowances else None

    @property
    def top_ups(self) -> Decimal:
        return self.left[TOP_UPS]

    @property
    def periods(self) -> list[Share]:
        given = [period for period in Period.values if period in self.allowances]
        return [Share(p, self.allowances[p], self.left[pot_of(p)], next_start(p)) for p in given]


def funds_of_each(user_ids: Collection[int]) -> dict[int, Funds]:
    found = {user_id: Funds(defaultdict(Decimal)) for user_id in user_ids}
    terms = GroupTerms.objects.filter(group__user__in=user_ids, allowance__isnull=False)
    for user_id, period, amount in terms.values_list("group__user", "period", "allowance"):
        found[user_id].allowances[period] += amount or ZERO
    for user_id, pots in Account.objects.filter(user_id__in=user_ids).values_list("user_id", "pots"):
        found[user_id].sums = read(pots)
    return found


def funds(user_id: int | None) -> Funds:
    return Funds() if user_id is None else funds_of_each([user_id])[user_id]


def balance(user_id: int | None) -> Decimal | None:
    """What is left to spend. None with no limit."""
    return funds(user_id).balance


def lock_account(user_id: int | None) -> None:
    """Before reading funds in order to spend them, and before `post`."""
    if user_id is not None:
        lock(User, user_id)


def entry(kind: str, pots: Pots, *, job_id: int | None = None, note: str = "", by: str = "") -> Entry:
    return Entry(kind=kind, job_id=job_id, amount=total(pots), pots=stored(pots), note=note, actor=by)


def post(user_id: int | None, entries: Iterable[Entry]) -> None:
    """The only way into the ledger. An entry that moves nothing is left out."""
    change: Pots = {}
    for row in entries:
        if row.pots:
            row.user_id, change = user_id, plus(change, read(row.pots))
            insert(row)
    still_open = open_pots()
    if user_id is None or still_open.isdisjoint(stored(change)):
        return
    account = Account.objects.filter(user_id=user_id)
    before = account.values_list("pots", flat=True).first()
    sums = plus(read(before or {}), change)
    pots = stored({pot: amount for pot, amount in sums.items() if pot in still_open})
    if before is None:
        insert(Account(user_id=user_id, pots=pots))
    else:
        update(account, pots=pots)
