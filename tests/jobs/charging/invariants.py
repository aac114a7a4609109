"""What must hold of the ledger at any commit. It works on rows, so it can judge a server from outside."""

import json
from collections import Counter, defaultdict
from datetime import timedelta
from decimal import Decimal

_ENDED = (7, 8, 9)
_UNIT = Decimal("0.0001")


def _pots(stored):
    pots = json.loads(stored) if isinstance(stored, str) else stored
    return Counter({pot: Decimal(amount) for pot, amount in pots.items()})


def _nonzero(pots):
    return {pot: amount for pot, amount in pots.items() if amount}


def _current_pots(day):
    monday = day - timedelta(days=day.weekday())
    return f"day {day}", f"week {monday}", f"month {day:%Y-%m}-01", f"year {day:%Y}-01-01"


def faults(query, today):
    """In words. `query(sql)` gives rows, all from one snapshot."""
    found, of_user, of_job = [], defaultdict(Counter), defaultdict(Counter)
    for number, kind, user, job, amount, pots in query(
        "SELECT id, kind, user_id, job_id, amount, pots FROM jobs_entry"
    ):
        if sum(_pots(pots).values()) != amount * _UNIT:
            found.append(f"entry {number} is not the sum of its pots")
        of_user[user].update(_pots(pots))
        of_job[job]["reserved" if kind == "reservation" else "paid"] -= amount * _UNIT

    accounts = dict(query("SELECT user_id, pots FROM jobs_account"))
    for user in of_user.keys() - {None}:
        sums, kept = _nonzero(of_user[user]), _nonzero(_pots(accounts.get(user, {})))
        # An account forgets the periods that are over.
        lasting = {pot for pot in sums if pot in ("top-ups", *_current_pots(today))}
        if any(sums.get(pot) != kept.get(pot) for pot in kept.keys() | lasting):
            found.append(f"the account of user {user} has {kept}, and the ledger {sums}")
        if sums.get("top-ups", 0) < 0:
            found.append(f"user {user} spent more than was topped up")

    for job, state, cost, reserved, paid in query(
        "SELECT j.id, j.state, j.cost, b.reserved, b.paid "
        "FROM jobs_job j LEFT JOIN jobs_bill b ON b.job_id = j.id"
    ):
        bill = {"reserved": sum(_pots(reserved or {}).values()), "paid": sum(_pots(paid or {}).values())}
        if _nonzero(bill) != _nonzero(of_job[job]):
            found.append(f"job {job} has {bill}, and the ledger {dict(of_job[job])}")
        if (cost or 0) * _UNIT != sum(bill.values()):
            found.append(f"job {job} costs {cost} ten-thousandths, and its bill says {bill}")
        if state in _ENDED and bill["reserved"]:
            found.append(f"job {job} has ended, and still reserves {bill['reserved']}")
    return found
