"""Against a real OpenID provider."""

import base64
import json
import uuid

import pytest
from django.contrib.auth import get_user
from django.contrib.auth.models import User
from joserfc import jwt
from joserfc.jwk import ECKey, KeySet, OctKey

from jobs.models import DirectoryUser
from jobs.people import changes
from jobs.people.access import Role
from jobs.people.changes import Person
from printsvc import oidc
from tests.printsvc.api.client import Api, body
from tests.printsvc.web.visiting import client_of, words
from tests.support.programs import free_port
from tests.support.provider import provider


@pytest.fixture(scope="module")
def server():
    with provider() as running:
        yield running


@pytest.fixture
def idp(server, settings, admin):
    for name, value in server.settings_for("http://testserver").items():
        setattr(settings, name, value)
    server.put("1", preferred_username="ada")
    return server


def way_back(idp, browser, sub="1", **form):
    leaving = browser.get("/sign-in/oidc/?next=/my/jobs/")
    return idp.http.post(leaving["Location"], data={"sub": sub} | form).headers["Location"]


def sign_in(idp, sub="1"):
    browser = client_of()
    return browser.get(way_back(idp, browser, sub)), get_user(browser)


def person(user):
    return changes.load(User.objects.filter(id=user.id))[user.id]


def test_a_person_is_known_by_their_subject_and_the_rest_follows_the_claims(idp, settings):
    settings.OPERATOR_GROUPS, settings.OIDC_GROUPS_CLAIM = ["staff"], "realm.roles"
    idp.put(
        "1", preferred_username="ada", name="Ada L", email="a@example.org", realm={"roles": ["/staff", "7A"]}
    )
    response, ada = sign_in(idp)
    assert response["Location"] == "/my/jobs/"
    assert person(ada) == Person("ada", "Ada L", "a@example.org", Role.OPERATOR, {"staff", "7A"})

    idp.put(
        "1", preferred_username="ada king", email="b@example.org", email_verified=False, realm={"roles": "7A"}
    )
    assert sign_in(idp)[1] == ada
    assert person(ada) == Person("ada_king", groups={"7A"})


def test_neither_a_name_nor_an_address_opens_another_account(idp):
    User.objects.update(email="admin@example.org")
    sign_in(idp)
    for name in ("ADMIN", "ada"):
        idp.put("2", preferred_username=name)
        response, user = sign_in(idp, "2")
        assert (response.status_code, user.is_authenticated) == (403, False)
        assert "belongs to another account" in words(response)
    idp.put("2", preferred_username="eve", email="admin@example.org")
    assert person(sign_in(idp, "2")[1]).role == Role.MEMBER
    idp.put("2", preferred_username="admin")
    assert sign_in(idp, "2")[1].username == "eve"


def test_an_answer_counts_once_and_only_in_the_browser_that_asked(idp):
    asker, other = client_of(), client_of()
    url = way_back(idp, asker)
    way_back(idp, other)
    assert "another browser" in words(other.get(url))
    kept = asker.cookies.output(header="", attrs=[], sep=";")
    assert asker.get(url).status_code == 302
    assert "invalid_grant" in words(other.get(url, headers={"Cookie": kept}))
    assert "did not let you in" in words(other.get(way_back(idp, other, action="deny")))
    assert "another sign-in service" in words(other.get(way_back(idp, other) + "&iss=https://example.org"))
    assert not get_user(other).is_authenticated


def test_a_provider_that_promises_to_name_itself_must(idp, monkeypatch):
    promising = oidc._provider() | {"authorization_response_iss_parameter_supported": True}
    monkeypatch.setattr(oidc, "_provider", lambda: promising)
    browser = client_of()
    assert "another sign-in service" in words(browser.get(way_back(idp, browser)))
    assert browser.get(f"{way_back(idp, browser)}&iss={promising['issuer']}").status_code == 302


def resign(monkeypatch, claims=None, *, published=True, algorithm="ES256"):
    """The provider changes to a new key, and its ID tokens have these claims."""
    ask, key = oidc._ask, ECKey.generate_key(auto_kid=True)

    def altered(method, url, **request):
        answer = ask(method, url, **request)
        if "keys" in answer and published:
            unknown = {"kty": "EC", "crv": "BP-256", "x": "AA", "y": "AA"}
            answer["keys"] += [unknown, *KeySet([key]).as_dict(private=False)["keys"]]
        if "id_token" in answer:
            payload = answer["id_token"].split(".")[1]
            true = json.loads(base64.urlsafe_b64decode(payload + "=="))
            signed = {name: value for name, value in (true | (claims or {})).items() if value is not None}
            header = {"alg": algorithm, "kid": key.kid}
            if algorithm == "none":
                answer["id_token"] = (
                    f"{base64.urlsafe_b64encode(json.dumps(header).encode()).decode().rstrip('=')}.{payload}."
                )
            else:
                secret = OctKey.import_key(key.as_dict()["x"]) if algorithm == "HS256" else key
                answer["id_token"] = jwt.encode(header, signed, secret)
        return answer

    monkeypatch.setattr(oidc, "_ask", altered)


def test_a_new_key_counts_at_once_beside_one_that_cannot_be_read(idp, monkeypatch):
    first = sign_in(idp)[1]
    resign(monkeypatch)
    assert sign_in(idp)[1] == first


@pytest.mark.parametrize(
    "fault",
    [
        *({"claims": {name: None}} for name in ("iss", "aud", "nonce", "exp", "sub")),
        *({"claims": {name: "other"}} for name in ("iss", "aud", "azp", "nonce", "at_hash", "sub")),
        *({"claims": {"exp": 1}}, {"claims": {"_claim_names": {"groups": "src1"}}}),
        *({"published": False}, {"algorithm": "none"}, {"algorithm": "HS256"}),
    ],
    ids=str,
)
def test_a_token_that_is_not_right_signs_nobody_in(idp, monkeypatch, fault):
    resign(monkeypatch, **fault)
    assert sign_in(idp)[0].status_code == 403
    assert User.objects.count() == 1


def test_with_ldap_too_a_claim_leads_to_the_same_account(idp, owner, settings):
    settings.OIDC_LDAP_ID_CLAIM, guid = "guid", uuid.uuid4()
    DirectoryUser.objects.create(user=owner.user, source="ldap", subject=str(guid))
    for written in (str(guid).upper(), base64.b64encode(guid.bytes_le).decode()):
        idp.put("1", guid=written)
        assert sign_in(idp)[1] == owner.user
    User.objects.filter(id=owner.user.id).update(is_active=False)
    assert "turned off" in words(sign_in(idp)[0])


def test_without_that_claim_nobody_gets_a_second_account(idp, settings):
    settings.OIDC_LDAP_ID_CLAIM = "guid"
    idp.put("1", preferred_username="zoe@example.org")
    assert "left out guid" in words(sign_in(idp)[0])
    assert not DirectoryUser.objects.exists()


def test_after_signing_out_the_provider_must_ask_again(idp):
    browser = client_of()
    browser.get(way_back(idp, browser))
    assert "/account/password/" not in browser.get("/account/").text
    assert "prompt=login" not in browser.get("/sign-in/oidc/")["Location"]
    browser.post("/sign-out/")
    assert "prompt=login" in browser.get("/sign-in/oidc/")["Location"]


def test_the_flow_starts_under_the_public_name(idp, settings):
    settings.PUBLIC_URL = "https://print.example.org"
    assert client_of().get("/sign-in/oidc/")["Location"].startswith("https://print.example.org/sign-in/oidc/")


def test_a_provider_that_is_down_or_misnamed_is_explained(idp, admin, settings):
    assert body(Api(admin).post("directory/test/"))["ok"]
    settings.OIDC_CLIENT_SECRET = "wrong"
    assert "invalid_client" in words(sign_in(idp)[0])
    for issuer, said in [
        (f"http://127.0.0.1:{free_port()}", "Cannot reach"),
        (f"{idp.url}/realm", "answered 404"),
        (f"{idp.url}/x/..", "calls itself"),
    ]:
        settings.OIDC_ISSUER = issuer
        assert said in body(Api(admin).post("directory/test/"))["findings"][0]["text"]
        assert said in words(client_of().get("/sign-in/oidc/"))
    with pytest.raises(oidc.ProviderError, match="https://"):
        oidc._checked("http://login.example.org", "It")
