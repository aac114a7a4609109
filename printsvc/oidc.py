"""The client of an OpenID provider: the code flow with PKCE (OpenID Connect Core 3.1, RFC 7636)."""

import base64
import json
import secrets
import ssl
import time
import uuid
from contextlib import suppress
from functools import lru_cache
from typing import Any, NamedTuple
from urllib.parse import quote_plus, urlsplit

import httpx
from authlib.common.urls import add_params_to_uri
from authlib.oauth2.rfc7636 import create_s256_code_challenge
from authlib.oidc.core import CodeIDToken
from django.conf import settings
from django.contrib.auth.models import User
from joserfc import jws, jwt
from joserfc.errors import JoseError
from joserfc.jwk import KeySet

from ippcodec.validity import clean_text
from jobs.errors import Busy, Forbidden
from jobs.models import DirectoryUser
from jobs.models.directory import LDAP
from jobs.people.access import is_loopback
from jobs.people.directory import linking
from jobs.people.directory.linking import Listed, Listing
from jobs.people.directory.sync import Finding
from jobs.people.directory.turns import Turns

# Never `none`, nor HMAC, for which a public key could be passed off as the secret.
_ALGORITHMS = [f"{family}{bits}" for family in ("RS", "PS", "ES") for bits in (256, 384, 512)] + ["EdDSA"]
_LARGEST_ANSWER = 2**20
_CLOCK_SKEW = 120
_DISCOVERY_KEPT = 300
_turns = Turns("The sign-in service is not answering. Try again later.")


class ProviderError(Busy):
    pass


class Attempt(NamedTuple):
    """What the browser keeps while it is at the provider."""

    state: str
    nonce: str
    verifier: str
    redirect_uri: str


def _checked(url: object, what: str) -> str:
    with suppress(ValueError):
        parts = urlsplit(url if isinstance(url, str) and url.isprintable() else "")
        if parts.hostname and (
            parts.scheme == "https" or (parts.scheme == "http" and is_loopback(parts.hostname))
        ):
            return str(url)
    raise ProviderError(f"{what} must be an https:// URL.")


def _ask(method: str, url: str, **request: Any) -> dict[str, Any]:
    host, body = urlsplit(url).hostname or "", b""
    options = {"timeout": settings.DIRECTORY_TIMEOUT, "trust_env": not is_loopback(host)}
    try:
        with _turns.take(), httpx.stream(method, url, verify=_tls(), **options, **request) as response:
            deadline = time.monotonic() + settings.DIRECTORY_TIMEOUT
            for chunk in response.iter_bytes():
                if len(body := body + chunk) > _LARGEST_ANSWER or time.monotonic() > deadline:
                    raise ProviderError(f"The answer of {url} is too long or too slow.")
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        raise ProviderError(f"Cannot reach {url}: {clean_text(str(error), 200)}.") from None
    try:
        answer = json.loads(body)
    except (ValueError, RecursionError):
        answer = None
    if not isinstance(answer, dict):
        raise ProviderError(f"{url} answered {response.status_code}, and not with a JSON object.")
    if response.status_code != 200 or "error" in answer:
        said = clean_text(f"{answer.get('error', '')} {answer.get('error_description', '')}".strip(), 200)
        raise ProviderError(f"{url} answered {response.status_code} ({said}).")
    return answer


@lru_cache(maxsize=1)
def _tls() -> ssl.SSLContext:
    return ssl.create_default_context()  # The system's authorities, among which a school may have its own.


def _discover(issuer: str) -> dict[str, Any]:
    found = _ask("GET", _checked(issuer, "PRINTSVC_OIDC_ISSUER") + "/.well-known/openid-configuration")
    if str(found.get("issuer")).rstrip("/") != issuer:  # OpenID Connect Discovery 4.3
        named = clean_text(str(found.get("issuer")), 200)
        raise ProviderError(f"The provider calls itself {named}. PRINTSVC_OIDC_ISSUER must say the same.")
    for name in (
        "authorization_endpoint",
        "token_endpoint",
        "jwks_uri",
        *found.keys() & {"userinfo_endpoint"},
    ):
        _checked(found.get(name), f"The provider’s {name}")
    return found


@lru_cache(maxsize=1)
def _discovered(issuer: str, period: float) -> dict[str, Any]:
    return _discover(issuer)


def _issuer() -> str:
    return settings.OIDC_ISSUER.rstrip("/")


def _provider() -> dict[str, Any]:
    return _discovered(_issuer(), time.monotonic() // _DISCOVERY_KEPT)


def _offers(provider: dict[str, Any], name: str, value: str) -> bool:
    return isinstance(values := provider.get(name), list) and value in values


def begin(redirect_uri: str, *, afresh: bool) -> tuple[str, Attempt]:
    """Where to send the browser. `afresh` has the provider ask who it is, though it may know."""
    provider = _provider()
    attempt = Attempt(secrets.token_hex(16), secrets.token_hex(16), secrets.token_urlsafe(48), redirect_uri)
    parameters = {
        "response_type": "code",
        "client_id": settings.OIDC_CLIENT_ID,
        "redirect_uri": redirect_uri,
        "scope": "openid profile email" + " groups" * _offers(provider, "scopes_supported", "groups"),
        "state": attempt.state,
        "nonce": attempt.nonce,
        "code_challenge": create_s256_code_challenge(attempt.verifier),
        "code_challenge_method": "S256",
    } | ({"prompt": "login"} if afresh else {})
    return add_params_to_uri(provider["authorization_endpoint"], parameters), attempt


def finish(attempt: Attempt, code: str, issuer: str | None) -> User:
    """`issuer` is the `iss` that came with the code, if any (RFC 9207)."""
    provider = _provider()
    promised = provider.get("authorization_response_iss_parameter_supported") is True
    if issuer != provider["issuer"] and (promised or issuer is not None):
        raise Forbidden("The answer came from another sign-in service.")
    tokens = _redeem(provider, attempt, code)
    claims = _verified(provider, tokens, attempt.nonce)
    wanted = filter(
        None, ("preferred_username", "email", settings.OIDC_GROUPS_CLAIM, settings.OIDC_LDAP_ID_CLAIM)
    )
    if "userinfo_endpoint" in provider and any(_claim(claims, name) is None for name in wanted):
        bearer = f"Bearer {tokens.get('access_token')}".encode(errors="replace")
        more = _ask("GET", provider["userinfo_endpoint"], headers={b"Authorization": bearer})
        if more.get("sub") != claims["sub"]:  # Core 5.3.2
            raise Forbidden("The sign-in service described someone else.")
        claims = more | claims
    return _user(claims)


def _redeem(provider: dict[str, Any], attempt: Attempt, code: str) -> dict[str, Any]:
    client, secret = settings.OIDC_CLIENT_ID, settings.OIDC_CLIENT_SECRET
    form = {"grant_type": "authorization_code", "code": code}
    form |= {"redirect_uri": attempt.redirect_uri, "code_verifier": attempt.verifier}
    methods = "token_endpoint_auth_methods_supported"
    if secret and (methods not in provider or _offers(provider, methods, "client_secret_basic")):
        pair = (quote_plus(client), quote_plus(secret))  # RFC 6749 2.3.1
        return _ask("POST", provider["token_endpoint"], data=form, auth=pair)
    form |= {"client_id": client} | ({"client_secret": secret} if secret else {})
    return _ask("POST", provider["token_endpoint"], data=form)


def _keys(provider: dict[str, Any]) -> KeySet:
    """Read for each sign-in, so that a new key counts at once, and a withdrawn one no longer does."""
    published, keys = _ask("GET", provider["jwks_uri"]).get("keys"), []
    for key in published if isinstance(published, list) else ():
        # RFC 7517 5: a key of a kind that we do not know does not spoil the others.
        with suppress(JoseError, ValueError, TypeError, KeyError, AttributeError):
            keys += KeySet.import_key_set({"keys": [key]}).keys
    if not keys:
        raise ProviderError("The provider’s keys cannot be read.")
    return KeySet(keys)


def _verified(provider: dict[str, Any], tokens: dict[str, Any], nonce: str) -> dict[str, Any]:
    """Core 3.1.3.7."""
    client, keys = settings.OIDC_CLIENT_ID, _keys(provider)
    expected: Any = {"iss": {"value": provider["issuer"]}, "aud": {"value": client}}
    context = {"nonce": nonce, "client_id": client, "access_token": tokens.get("access_token")}
    # Providers add headers of their own.
    registry = jws.JWSRegistry(algorithms=_ALGORITHMS, strict_check_header=False)
    try:
        token = jwt.decode(tokens["id_token"], keys, registry=registry)
        CodeIDToken(token.claims, token.header, expected, context).validate(leeway=_CLOCK_SKEW)
    except (JoseError, ValueError, TypeError, KeyError) as error:
        raise Forbidden(
            f"The sign-in service’s token is not valid ({clean_text(str(error), 200)})."
        ) from None
    return token.claims


def _claim(claims: dict[str, Any], name: str) -> Any:
    """A name may hold dots itself, as a URL does."""
    found: Any = claims
    for step in [name] if name in claims else name.split("."):
        found = found.get(step) if isinstance(found, dict) else None
    return found


def _text(claims: dict[str, Any], name: str) -> str:
    return value if isinstance(value := _claim(claims, name), str) else ""


def _user(claims: dict[str, Any]) -> User:
    if settings.OIDC_LDAP_ID_CLAIM:
        return _ldap_user(_text(claims, settings.OIDC_LDAP_ID_CLAIM))
    listed = _claim(claims, settings.OIDC_GROUPS_CLAIM)
    if listed is None and _text(claims, f"_claim_names.{settings.OIDC_GROUPS_CLAIM}"):
        # Entra does that beyond 200 groups. Taking it for none would lift the person's limits.
        raise Forbidden("The sign-in service left out your groups, as you are in too many.")
    # Keycloak writes a group as a path.
    names = [
        n.removeprefix("/") for n in (listed if isinstance(listed, list) else [listed]) if isinstance(n, str)
    ]
    email = "" if claims.get("email_verified") in (False, "false") else _text(claims, "email")
    person = Listed(
        _text(claims, "sub"),
        _text(claims, "preferred_username") or email or _text(claims, "sub"),
        _text(claims, "name") or f"{_text(claims, 'given_name')} {_text(claims, 'family_name')}",
        email,
        frozenset(names),
    )
    return linking.sign_in(_issuer(), Listing([person], {name: name for name in names}))


def _ldap_user(ldap_id: str) -> User:
    if not ldap_id:  # A second account would be outside their groups' limits, and no sync would end it.
        raise Forbidden(
            f"The sign-in service left out {settings.OIDC_LDAP_ID_CLAIM}, which says who you are in the "
            "directory. Ask whoever looks after your printers."
        )
    subject = clean_text(ldap_id).lower()
    with suppress(ValueError):  # As Microsoft writes an objectGUID.
        subject = str(uuid.UUID(bytes_le=base64.b64decode(ldap_id, validate=True)))
    if (link := DirectoryUser.objects.filter(source=LDAP, subject=subject).first()) is None:
        raise Forbidden(
            "You are not among the people read from the directory. If you are new, try again later."
        )
    return linking.active_user(link)


def test() -> list[Finding]:
    """Only a sign-in can show that the client's id and secret are right."""
    try:
        keys = _keys(_discover(_issuer())).keys
    except Busy as error:
        return [Finding(False, str(error))]
    return [
        Finding(True, f"The OpenID provider answers, and publishes {len(keys)} key{'s' * (len(keys) != 1)}.")
    ]
