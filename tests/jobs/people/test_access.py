from dataclasses import replace
from datetime import timedelta

import pytest
from django.contrib.auth.models import Group, User
from django.utils import timezone

from jobs import control, errors
from jobs.fleet import queues
from jobs.models import ApiToken, Job, Scope
from jobs.people import access, credentials
from jobs.people.access import Actor
from jobs.reports import search
from tests.support.domain import submit


@pytest.mark.parametrize("address", ["127.0.0.1", "192.168.1.20", "10.1.2.3", "::1", "fe80::1"])
def test_an_open_queue_takes_anyone_on_a_private_network(office, address):
    assert submit(Actor(None, address), office).anonymous


@pytest.mark.parametrize("address", ["203.0.113.9", "2001:db8::1", ""])
def test_from_elsewhere_an_open_queue_needs_credentials(owner, office, address):
    with pytest.raises(errors.SignInRequired):
        submit(Actor(None, address), office)
    assert submit(replace(owner, address=address), office).owner == owner.user


def test_a_signed_in_queue_may_be_for_some_groups(owner, colleague, admin, office):
    owner.user.groups.add(Group.objects.create(name="staff room"))
    queues.update(admin, office, access="signed-in", groups=["staff room"])
    submit(owner, office)
    with pytest.raises(errors.Forbidden):
        submit(colleague, office)
    with pytest.raises(errors.SignInRequired):
        submit(Actor(None, "127.0.0.1", "owner"), office)


def test_a_claimed_name_proves_nothing_in_either_direction(owner, office):
    impostor = Actor(None, "127.0.0.1", "owner")
    real, claimed = submit(owner, office), submit(impostor, office)
    assert (list(search.own(owner)), list(search.own(impostor))) == ([real], [claimed])
    for actor, job in [(impostor, real), (Actor(None, "127.0.0.1", "other"), claimed)]:
        with pytest.raises(errors.SignInRequired):
            control.cancel(actor, job.id)
    assert control.cancel(impostor, claimed.id).ended


def test_the_query_for_own_jobs_agrees_with_the_rule(owner, colleague, office):
    actors = [owner, colleague, replace(owner, claimed_name="guest"), replace(owner, only_queue=10**6)]
    actors += [
        Actor(None, "127.0.0.1", "guest"),
        Actor(None, "127.0.0.1"),
        Actor(None, "203.0.113.9", "guest"),
    ]
    for actor in (owner, colleague, actors[4], actors[5]):
        submit(actor, office)
    for actor in actors:
        assert set(search.own(actor)) == {job for job in Job.objects.all() if access.owns(actor, job)}


def test_a_new_account_does_not_inherit_the_jobs_of_a_deleted_one(owner, office):
    job = submit(owner, office)
    owner.user.delete()
    job.refresh_from_db()
    for actor in (Actor(User.objects.create_user("owner")), Actor(None, "127.0.0.1", "owner")):
        assert not access.may_read(actor, job)


def test_a_scope_narrows_what_its_user_can_do(owner, admin, office):
    job = submit(owner, office)
    reader, printer = (replace(admin, scope=scope) for scope in (Scope.READ, Scope.PRINT))
    assert search.get(reader, job.id) == job
    submit(printer, office)
    for actor in (reader, printer):
        with pytest.raises(errors.Forbidden):
            control.cancel(actor, job.id)
        with pytest.raises(errors.Forbidden):
            queues.set_paused(actor, office, True)
    with pytest.raises(errors.Forbidden, match="read-only"):
        submit(reader, office)


def test_a_token_is_stored_hashed_and_ends_with_its_expiry_or_its_user(owner):
    _, secret = credentials.create_token(owner.user, expires_at=timezone.now() + timedelta(hours=1))
    assert secret not in str(list(ApiToken.objects.values()))
    assert credentials.actor_for_token(secret, "").user == owner.user
    ApiToken.objects.update(expires_at=timezone.now())
    with pytest.raises(errors.SignInRequired, match="expired"):
        credentials.actor_for_token(secret, "")
    ApiToken.objects.update(expires_at=None)
    User.objects.update(is_active=False)
    with pytest.raises(errors.SignInRequired):
        credentials.actor_for_token(secret, "")


def test_a_print_url_reaches_one_queue_until_it_is_revoked(admin, office):
    queues.create(admin, name="other", printers=[office])
    url, secret = credentials.create_print_url(admin.user, office)
    actor = credentials.actor_for_print_url(secret, "203.0.113.9")
    assert submit(actor, office).owner == admin.user
    with pytest.raises(errors.Forbidden):
        submit(actor, "other")
    credentials.revoke_print_url(admin.user, url.id)
    with pytest.raises(errors.NotFound):
        credentials.actor_for_print_url(secret, "")


def test_a_print_password_does_not_open_the_account(owner):
    password = credentials.create_print_password(owner.user)
    assert credentials.actor_for_password("owner", password, "") == Actor(owner.user, scope=Scope.PRINT)
    with pytest.raises(errors.SignInRequired):
        credentials.sign_in("owner", password, "")


def test_wrong_passwords_lock_out_one_address_for_one_user(owner, colleague, settings):
    settings.MAX_SIGN_IN_FAILURES = 2
    for _ in range(2):
        with pytest.raises(errors.SignInRequired):
            credentials.sign_in("owner", "wrong\0\udcff", "10.0.0.1")
    with pytest.raises(errors.Throttled):
        credentials.sign_in("owner", "owner-password", "10.0.0.1")
    assert credentials.sign_in("owner", "owner-password", "10.0.0.2") == owner.user
    assert credentials.sign_in("colleague", "colleague-password", "10.0.0.1") == colleague.user
