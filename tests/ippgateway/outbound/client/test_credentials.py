import hashlib
from urllib.request import parse_http_list, parse_keqv_list

import pytest

from ippcodec import Operation, Status
from ippgateway.outbound.client import CredentialsRefused, Endpoint, PrinterClient, probe
from tests.ippgateway.outbound.client.stand_ins import CONTENT, PickyPrinter, http

BASIC = "Basic dGVzdDoxMjPCow=="  # RFC 7617 2.1: "test" and "123£".


def challenge(*values):
    return http(b"", *(f"WWW-Authenticate: {value}" for value in values), status=401)


def basic(handler):
    return None if handler.headers["Authorization"] == BASIC else challenge('Basic realm="printer"')


class Digest:
    """The server's side of RFC 7616, which takes no nonce count twice."""

    def __init__(self, algorithm="MD5", qop="auth", realm="printer", also=()):
        self.algorithm, self.qop, self.realm, self.also = algorithm, qop, realm, also
        self.nonce, self.used = "n/1=", set()

    def hash(self, *parts):
        name = (self.algorithm or "MD5").removesuffix("-sess")
        name = {"MD5": "md5", "SHA-256": "sha256", "SHA-512-256": "sha512_256"}[name]
        return hashlib.new(name, ":".join(parts).encode("latin-1")).hexdigest()

    def __call__(self, handler):
        scheme, _, rest = handler.headers.get("Authorization", "").partition(" ")
        got = parse_keqv_list(parse_http_list(rest)) if scheme == "Digest" else {}
        if got and self.accepts(got, handler.path):
            return None
        realm = self.realm.replace('"', '\\"')
        ours = f'Digest realm="{realm}", nonce="{self.nonce}", opaque="o"'
        ours += f", algorithm={self.algorithm}" * bool(self.algorithm) + f', qop="{self.qop}"' * bool(
            self.qop
        )
        return challenge(*self.also, ours + ", stale=true" * bool(got and got["nonce"] != self.nonce))

    def accepts(self, got, path):
        if got["nonce"] != self.nonce:
            return False
        secret, middle = self.hash("test", self.realm, "secret"), []
        if self.algorithm.endswith("-sess"):
            secret = self.hash(secret, self.nonce, got["cnonce"])
        if self.qop:
            if (self.nonce, got["nc"], got["cnonce"]) in self.used:
                return False
            self.used.add((self.nonce, got["nc"], got["cnonce"]))
            middle = [got["nc"], got["cnonce"], "auth"]
        expected = self.hash(secret, self.nonce, *middle, self.hash("POST", path))
        names = ("username", "realm", "uri", "opaque", "response")
        return [got[name] for name in names] == ["test", self.realm, path, "o", expected]


def test_basic_is_sent_only_once_asked_for_and_then_by_every_new_client(send):
    with PickyPrinter(gate=basic) as fake:
        endpoint = Endpoint(fake.uri, "test", "123£")
        send(endpoint)
        send(Endpoint(fake.uri, "test", "123£", quirks=dict(endpoint.quirks)))
    assert [head.headers["Authorization"] for head in fake.heads] == [None, BASIC, BASIC]
    assert [job.document for job in fake.printed] == [CONTENT] * 2


@pytest.mark.parametrize(
    "options",
    [
        {"algorithm": "", "qop": ""},
        {"algorithm": "MD5"},
        {"algorithm": "MD5-sess"},
        {"algorithm": "SHA-256", "qop": "auth-int, auth"},
        {"algorithm": "SHA-256-sess"},
        {"algorithm": "SHA-512-256"},
        {"realm": 'Büro, "east"'},
        {"algorithm": "SHA-256", "also": ["Negotiate", 'Basic realm="x"', 'Digest realm="x", nonce="md5"']},
    ],
    ids=str,
)
def test_the_strongest_digest_on_offer_is_answered(send, options):
    with PickyPrinter(gate=Digest(**options)) as fake:
        send(Endpoint(fake.uri, "test", "secret"))
    assert [job.document for job in fake.printed] == [CONTENT]


def test_a_nonce_is_counted_and_renewed_when_stale():
    with PickyPrinter(gate=(digest := Digest())) as fake:
        client = PrinterClient(Endpoint(fake.uri, "test", "secret"))
        for digest.nonce in ("a", "a", "b"):
            client.status(["printer-state"])
    assert sorted(use[:2] for use in digest.used) == [("a", "00000001"), ("a", "00000002"), ("b", "00000001")]


def test_a_new_client_fetches_a_nonce_before_it_uploads(send):
    with PickyPrinter(gate=Digest()) as fake:
        send(Endpoint(fake.uri, "test", "secret", quirks={"auth": "digest"}))
    assert [request.code for request in fake.requests] == [Operation.VALIDATE_JOB, Operation.PRINT_JOB]
    assert sum(int(head.headers["Content-Length"]) > len(CONTENT) for head in fake.heads) == 1


@pytest.mark.parametrize(
    ("gate", "quirks"),
    [(basic, {}), (basic, {"auth": "basic"}), (Digest(), {}), (Digest(), {"auth": "digest"})],
)
def test_a_wrong_password_is_tried_once(send, gate, quirks):
    with PickyPrinter(gate=gate) as fake, pytest.raises(CredentialsRefused, match="refused") as refused:
        send(Endpoint(fake.uri, "test", "wrong", quirks=dict(quirks)))
    assert not refused.value.delivered
    assert sum("Authorization" in head.headers for head in fake.heads) == 1


@pytest.mark.parametrize(
    ("reply", "username", "cause"),
    [
        (challenge('Basic realm="x"'), "", "none is set"),
        (challenge("Negotiate"), "test", "other than Basic or Digest"),
        (challenge(), "test", "other than Basic or Digest"),
        (challenge('Digest nonce="n", stale=true'), "test", "refused"),
        (http(status=403), "test", "403"),
    ],
)
def test_a_sign_in_that_cannot_work_says_why(send, reply, username, cause):
    with PickyPrinter(gate=lambda _: reply) as fake, pytest.raises(CredentialsRefused, match=cause):
        send(Endpoint(fake.uri, username, "secret"))


def test_an_ipp_refusal_for_want_of_a_password_is_told_apart(fake, send):
    fake.fail(Operation.PRINT_JOB, Status.NOT_AUTHENTICATED)
    with pytest.raises(CredentialsRefused):
        send(fake.uri)


def test_a_password_in_the_address_is_used_and_kept_out_of_the_uri():
    with PickyPrinter(gate=basic) as fake:
        endpoint, _ = probe(fake.uri.replace("//", "//test:123%C2%A3@"))
    assert (endpoint.uri, endpoint.password) == (fake.uri, "123£")
    assert "£" not in repr(endpoint)
