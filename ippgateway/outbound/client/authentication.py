"""HTTP Basic (RFC 7617) and Digest (RFC 7616)."""

import base64
import hashlib
import re
import secrets

HASHES = {"SHA-512-256": "sha512_256", "SHA-256": "sha256", "MD5": "md5"}
TOKEN = re.compile(r'([\w-]+)(?:\s*=\s*("(?:[^"\\]|\\.)*"|[^\s,]*))?')


def basic(username: str, password: str) -> str:
    return "Basic " + base64.b64encode(f"{username}:{password}".encode()).decode()


def best_challenge(header: str) -> dict[str, str] | None:
    """The strongest challenge that we can answer: its parameters and its "scheme"."""
    offered: list[dict[str, str]] = []
    for name, value in TOKEN.findall(header):
        if not value:
            offered.append({"scheme": name.lower()})
        elif offered:
            offered[-1].setdefault(
                name.lower(), re.sub(r"\\(.)", r"\1", value[1:-1] if value[0] == '"' else value)
            )
    for algorithm in HASHES:
        for each in offered:
            usable = each["scheme"] == "digest" and "nonce" in each and _algorithm(each) == algorithm
            if usable and "auth" in re.split(r"[,\s]+", each.get("qop", "auth")):
                return each
    return next((each for each in offered if each["scheme"] == "basic"), None)


def _algorithm(challenge: dict[str, str]) -> str:
    return challenge.get("algorithm", "MD5").upper().removesuffix("-SESS")


def answer(challenge: dict[str, str], username: str, password: str, target: str, count: int) -> str:
    """The Authorization header for the `count`th request under this challenge."""
    if challenge["scheme"] == "basic":
        return basic(username, password)

    def digest(*parts: str) -> str:
        octets = ":".join(parts).encode(errors="surrogateescape")  # A realm need not be UTF-8.
        return hashlib.new(HASHES[_algorithm(challenge)], octets).hexdigest()

    realm, nonce, cnonce = challenge.get("realm", ""), challenge["nonce"], secrets.token_hex(12)
    quoted = {"username": username, "realm": realm, "nonce": nonce, "uri": target}
    bare = {"algorithm": challenge["algorithm"]} if "algorithm" in challenge else {}
    secret = digest(username, realm, password)
    if challenge.get("algorithm", "").lower().endswith("-sess"):
        secret, quoted["cnonce"] = digest(secret, nonce, cnonce), cnonce
    if "qop" in challenge:
        bare |= {"qop": "auth", "nc": f"{count:08x}"}
        quoted["cnonce"] = cnonce
        quoted["response"] = digest(secret, nonce, bare["nc"], cnonce, "auth", digest("POST", target))
    else:
        quoted["response"] = digest(secret, nonce, digest("POST", target))
    if "opaque" in challenge:
        quoted["opaque"] = challenge["opaque"]
    fields = [name + '="' + re.sub(r'(["\\])', r"\\\1", value) + '"' for name, value in quoted.items()]
    return "Digest " + ", ".join(fields + [f"{name}={value}" for name, value in bare.items()])
