"""Making IPP requests in tests: to the endpoint in this process, or to a real server."""

import base64
import hashlib
import re

import httpx

from ippcodec import Attribute, Attributes, Group, GroupTag, Message, attribute, decode, encode

HEADERS = {"Content-Type": "application/ipp"}


def attributes(values):
    """From a dict whose names may have underscores for hyphens. A value may be a whole Attribute."""
    return Attributes(
        value
        if isinstance(value, Attribute)
        else attribute(name.replace("_", "-"), *(value if isinstance(value, list) else [value]))
        for name, value in values.items()
    )


def request(
    operation, uri=None, *, job=None, printer=None, subscriptions=(), data=b"", version=(2, 0), **given
):
    """An encoded request. `uri` is its printer-uri, and other keyword arguments are operation attributes."""
    opening = {"attributes-charset": "utf-8", "attributes-natural-language": "en"}
    groups = [(GroupTag.OPERATION, opening | ({"printer-uri": uri} if uri else {}) | given)]
    groups += [(tag, values) for tag, values in ((GroupTag.JOB, job), (GroupTag.PRINTER, printer)) if values]
    groups += [(GroupTag.SUBSCRIPTION, values) for values in subscriptions]
    return (
        encode(Message(version, operation, 1, [Group(tag, attributes(values)) for tag, values in groups]))
        + data
    )


def send(uri, operation, **arguments):
    """Send a request to the queue at `uri` of a real server, and give the decoded reply."""
    url = re.sub("^ipp", "http", uri)
    response = httpx.post(
        url, content=request(operation, uri, **arguments), headers=HEADERS, trust_env=False, timeout=60
    )
    return decode(response.raise_for_status().content)


def basic(username, password):
    return "Basic " + base64.b64encode(f"{username}:{password}".encode()).decode()


def digest(challenge, username, password, path, *, count=1):
    """The Authorization header that answers a Digest challenge (RFC 7616 3.4)."""
    field = dict(re.findall(r'(\w+)="?([^",]+)', challenge))
    algorithm, nonce, nc, cnonce = field["algorithm"], field["nonce"], f"{count:08x}", "0a4f113b"

    def h(text):
        return hashlib.new("sha256" if algorithm == "SHA-256" else "md5", text.encode()).hexdigest()

    a1 = h(f"{username}:{field['realm']}:{password}")
    if algorithm.endswith("-sess"):
        a1 = h(f"{a1}:{nonce}:{cnonce}")
    response = h(f"{a1}:{nonce}:{nc}:{cnonce}:auth:{h(f'POST:{path}')}")
    return (
        f'Digest username="{username}", realm="{field["realm"]}", nonce="{nonce}", uri="{path}", '
        f'algorithm={algorithm}, qop=auth, nc={nc}, cnonce="{cnonce}", response="{response}"'
    )
