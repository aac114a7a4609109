import re

import pytest
from django.db import OperationalError

from jobs import catalog
from jobs.errors import NotFound, SignInRequired
from jobs.people import credentials
from tests.printsvc.web.visiting import client_of, words

RIGHT = {"username": "owner", "password": "owner-password"}


def test_signing_in_leads_back_to_the_page_that_was_asked_for(owner):
    client = client_of()
    form = client.get("/my/jobs/?show=active", follow=True)
    response = client.post("/sign-in/", RIGHT | {"next": form.context["next"]}, follow=True)
    assert response.redirect_chain == [("/my/jobs/?show=active", 302)]


@pytest.mark.parametrize(
    "target", ["https://example.org/", "//example.org", "/\\example.org", "javascript:1", "/\n"]
)
def test_signing_in_never_leads_to_another_site(owner, target):
    assert client_of().post("/sign-in/", RIGHT | {"next": target})["Location"] == "/"


def test_wrong_passwords_are_limited(owner, settings):
    settings.MAX_SIGN_IN_FAILURES = 2
    client = client_of()
    for _ in range(2):
        assert "password is wrong" in words(client.post("/sign-in/", RIGHT | {"password": "guess"}))
    response = client.post("/sign-in/", RIGHT)
    assert (response.status_code, int(response["Retry-After"]) > 0) == (429, True)
    assert client.get("/account/").status_code == 302


def test_a_print_password_does_not_sign_in(owner):
    password = credentials.create_print_password(owner.user)
    assert "password is wrong" in words(client_of().post("/sign-in/", RIGHT | {"password": password}))


def test_signing_out_ends_the_session(owner):
    client = client_of(owner)
    client.post("/sign-out/")
    assert client.get("/account/").status_code == 302


def test_a_new_password_signs_out_every_other_browser(owner):
    here, elsewhere = client_of(owner), client_of(owner)
    form = {"old_password": "guess", "new_password1": "a long phrase", "new_password2": "a long phrase"}
    assert "not your current password" in words(here.post("/account/password/", form))
    here.post("/account/password/", form | {"old_password": "owner-password"})
    assert (here.get("/account/").status_code, elsewhere.get("/account/").status_code) == (200, 302)
    assert credentials.sign_in("owner", "a long phrase", "") == owner.user


def test_a_token_is_shown_once_and_works_until_it_is_revoked(owner):
    client = client_of(owner)
    made = client.post("/account/tokens/", {"name": "Script", "scope": "read", "days": 7})
    secret = re.search(r"psvc_[\w-]+", made.text)[0]
    assert credentials.actor_for_token(secret, "").scope == "read"
    token = owner.user.api_tokens.get()
    assert round((token.expires_at - token.created_at).total_seconds() / 86400) == 7
    assert secret not in client.get("/account/").text
    client.post(f"/account/tokens/{token.id}/revoke/")
    with pytest.raises(SignInRequired):
        credentials.actor_for_token(secret, "")


def test_a_refused_token_keeps_what_was_typed(owner):
    response = client_of(owner).post("/account/tokens/", {"name": "Bell\a", "scope": "full"})
    assert response.context["token_form"].errors == {"name": ["Control characters are not allowed here."]}
    assert response.context["token_form"]["scope"].value() == "full"


def test_a_print_url_works_until_it_is_revoked(owner, office):
    client = client_of(owner)
    made = client.post("/account/print-urls/", {"name": "Laptop", "queue": office})
    secret = re.search(r"http://testserver/ipp/key/(\w+)", made.text)[1]
    assert credentials.actor_for_print_url(secret, "").user == owner.user
    client.post(f"/account/print-urls/{owner.user.print_urls.get().id}/revoke/")
    with pytest.raises(NotFound):
        credentials.actor_for_print_url(secret, "")


def test_a_print_password_works_until_it_is_revoked(owner):
    client = client_of(owner)
    secret = client.post("/account/print-password/").context["secret"]
    assert credentials.actor_for_password("owner", secret, "").scope == "print"
    client.post("/account/print-password/revoke/")
    assert credentials.print_password_of("owner") is None


def test_a_form_without_its_csrf_token_gets_our_own_page(owner):
    assert "This form is out of date" in words(client_of(owner, enforce_csrf_checks=True).post("/sign-out/"))


@pytest.mark.parametrize(
    ("fault", "status", "text"), [(OperationalError, 503, "busy"), (KeyError, 500, "went wrong")]
)
def test_a_fault_of_the_server_gets_our_own_page(owner, monkeypatch, fault, status, text):
    def fail():
        raise fault

    monkeypatch.setattr(catalog, "every", fail)
    response = client_of(owner, raise_request_exception=False).get("/")
    assert (response.status_code, text in words(response)) == (status, True)
