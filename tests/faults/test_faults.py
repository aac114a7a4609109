import pytest

from tests.faults.audit import is_true, tells_how_much
from tests.faults.rig import MODES, Sent
from tests.faults.run import run


@pytest.mark.long
@pytest.mark.timeout(900)
@pytest.mark.parametrize("mode", MODES)
def test_under_every_fault_no_job_is_lost_stuck_or_printed_twice(tmp_path, mode):
    figures, breaches = run(tmp_path, mode, seed=1)
    assert breaches == []
    assert figures["completed"] > figures["faults"] > 30


@pytest.mark.parametrize(
    ("state", "reasons", "copies"),
    [
        ("completed", [], 2),
        ("completed", [], 0),
        ("completed", ["printsvc-unconfirmed"], 0),
        ("pending-held", ["printsvc-outcome-unknown"], 2),
        ("canceled", [], 0),
        ("aborted", [], 0),
        ("pending", [], 0),
        ("processing", [], 1),
    ],
)
def test_the_audit_catches_a_breach(state, reasons, copies):
    assert not is_true(
        Sent("doc", b"", 1), {"state": state, "state_reasons": reasons, "state_message": ""}, copies
    )


@pytest.mark.parametrize(
    ("state", "message", "sides"),
    [
        ("completed", "", 5),
        ("aborted", "It is damaged.", 1),
        ("aborted", "The printer counted 2 of its 6 sides.", 3),
        ("aborted", "Up to 2 of its 6 sides may have printed: the printer counted 1.", 3),
        ("processing", "", 0),
    ],
)
def test_the_audit_catches_a_false_account_of_half_a_job(state, message, sides):
    job = {"state": state, "state_reasons": [], "state_message": message}
    assert not tells_how_much(Sent("doc", b"", 1, pages=6, damaged=True), job, sides)


def test_a_cancel_excuses_one_copy_but_never_two():
    job = {"state": "canceled", "state_reasons": [], "state_message": "It may have printed before that."}
    assert [is_true(Sent("doc", b"", 1, canceled=True), job, copies) for copies in (1, 2)] == [True, False]
