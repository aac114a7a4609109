"""A real slapd. It also knows enough of Active Directory's schema to hold entries shaped like its own."""

import contextlib
import datetime
import ipaddress
import secrets

import ldap3
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from tests.support import needs
from tests.support.programs import _program, free_port

SUFFIX = "dc=example,dc=org"
READER, LIMITED, PASSWORD = f"cn=reader,{SUFFIX}", f"cn=limited,{SUFFIX}", "reader's password"
_TEXT, _OCTETS = (
    "EQUALITY caseIgnoreMatch SYNTAX 1.3.6.1.4.1.1466.115.121.1.15",
    "EQUALITY octetStringMatch SYNTAX 1.3.6.1.4.1.1466.115.121.1.40",
)
_MICROSOFT = {
    **dict.fromkeys(("objectGUID", "objectSid"), _OCTETS),
    **dict.fromkeys(
        ("sAMAccountName", "userPrincipalName", "userAccountControl", "accountExpires", "primaryGroupID"),
        _TEXT,
    ),
}
_EXAMPLE_ARC = "1.3.6.1.4.1.32473"  # RFC 5612


def certificate(folder):
    """One for 127.0.0.1 that is its own authority, and its key."""
    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.datetime.now(datetime.UTC)
    name, day = x509.Name.from_rfc4514_string("CN=test"), datetime.timedelta(days=1)
    built = x509.CertificateBuilder(name, name, key.public_key(), 1, now - day, now + day)
    address = x509.IPAddress(ipaddress.ip_address("127.0.0.1"))
    built = built.add_extension(x509.SubjectAlternativeName([address]), critical=False)
    built = built.add_extension(x509.BasicConstraints(ca=True, path_length=None), critical=True)
    pem = serialization.Encoding.PEM
    (folder / "cert.pem").write_bytes(built.sign(key, hashes.SHA256()).public_bytes(pem))
    (folder / "key.pem").write_bytes(
        key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    )
    return folder / "cert.pem", folder / "key.pem"


def _configuration(home, cert, key):
    lines = [f"include /etc/ldap/schema/{name}.schema" for name in ("core", "cosine", "inetorgperson", "nis")]
    for number, (name, syntax) in enumerate(_MICROSOFT.items()):
        lines.append(f"attributetype ( {_EXAMPLE_ARC}.1.{number} NAME '{name}' {syntax} )")
    for number, (name, kind) in enumerate(
        [("user", "AUXILIARY"), ("computer", "AUXILIARY"), ("group", "STRUCTURAL")]
    ):
        may = " $ ".join([*_MICROSOFT, "cn", "member"])
        lines.append(f"objectclass ( {_EXAMPLE_ARC}.2.{number} NAME '{name}' SUP top {kind} MAY ( {may} ) )")
    lines += [
        *(
            "modulepath /usr/lib/ldap",
            "moduleload back_mdb",
            f"TLSCertificateFile {cert}",
            f"TLSCertificateKeyFile {key}",
        ),
        "allow bind_anon_dn",  # Like Active Directory, it then reports success for an empty password.
        *("database mdb", "dbnosync", "maxsize 500000000", f"suffix {SUFFIX}", f"directory {home}"),
        *(f"rootdn cn=root,{SUFFIX}", "rootpw root", f'limits dn.exact="{LIMITED}" size=2'),
        f'limits dn.exact="{READER}" size=500 size.prtotal=unlimited',
        *("access to attrs=userPassword by anonymous auth", "access to * by users read"),
    ]
    return "\n".join(lines) + "\n"


@contextlib.contextmanager
def slapd():
    needs.program("slapd")
    with _program() as server:
        server.certificate, key = certificate(server.home)
        (server.home / "slapd.conf").write_text(_configuration(server.home, server.certificate, key))
        server.url, server.tls_url = f"ldap://{server.address}", f"ldaps://127.0.0.1:{free_port()}"
        server.command = ["slapd", "-d", "0", "-f", "slapd.conf", "-h", f"{server.tls_url} {server.url}"]
        server.start()
        with ldap3.Connection(
            server.url, f"cn=root,{SUFFIX}", "root", raise_exceptions=True, check_names=False
        ) as root:
            root.add(SUFFIX, ["dcObject", "organization"], {"dc": "example", "o": "Example"})
            for dn in (READER, LIMITED):
                root.add(dn, "person", {"sn": "service", "userPassword": PASSWORD})
            server.root = root
            yield server


class Branch:
    """A part of the directory for one test. A person's password is their uid and " in ldap"."""

    def __init__(self, server):
        self.server, self.root, self.base = server, server.root, f"ou={secrets.token_hex(4)},{SUFFIX}"
        self.root.add(self.base, "organizationalUnit")
        self.settings = {
            "LDAP_URL": server.tls_url,
            "LDAP_CA_FILE": server.certificate,
            "LDAP_BASE_DN": self.base,
        }
        self.settings |= {"LDAP_BIND_DN": READER, "LDAP_BIND_PASSWORD": PASSWORD}

    def add(self, rdn, classes, **attributes):
        self.root.add(f"{rdn},{self.base}", classes, attributes)
        return f"{rdn},{self.base}"

    def person(self, uid, rdn=None, classes="inetOrgPerson", **attributes):
        usual = {"uid": uid, "sn": uid, "userPassword": f"{uid} in ldap"} | (
            {} if rdn else {"cn": uid.title()}
        )
        return self.add(rdn or f"uid={uid}", classes, **usual | attributes)

    def group(self, name, *members):
        return self.add(f"cn={name}", "groupOfNames", member=list(members))

    def change(self, dn, **attributes):
        self.root.modify(dn, {name: [(ldap3.MODIFY_REPLACE, value)] for name, value in attributes.items()})
