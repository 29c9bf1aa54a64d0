"""Says why gRPC cannot use a certificate, which it would only show by failing every handshake.

Each function takes PEM, and gives the words that follow a file's name in an error, or None.
"""

import datetime
import re
from contextlib import suppress

from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import ec, rsa
from cryptography.x509.oid import ExtendedKeyUsageOID

from owlgrid.handshake import Party, handshake_failure, stand_in

_HANDSHAKE_KEYS = "RSA", "P-256", "P-384"
_AUTHORITY_KEYS = *_HANDSHAKE_KEYS, "P-224", "P-521", "Ed25519"
_BLOCK = re.compile(rb"-----BEGIN [A-Z0-9 ]*CERTIFICATE-----.*?-----END [A-Z0-9 ]*-----", re.DOTALL)


def identity_fault(chain: bytes, key: bytes, *, of_server: bool) -> str | None:
    """Checks a server's or a client's own certificate and key."""
    leaf, *others = _certificates(chain) or [None]
    if leaf is None:
        return "is not a PEM certificate"
    if fault := _key_fault(leaf, key) or _date_fault(leaf) or _purpose_fault(leaf, of_server):
        return fault
    # The other side's authority is unknown, so it trusts the nearest signer that is at hand.
    signers = [each for each in others if each and each.subject == leaf.issuer] or [leaf]
    authority = b"".join(each.public_bytes(serialization.Encoding.PEM) for each in signers)
    party = Party(chain, key, authority, _host(leaf))
    if of_server and not party.name:
        return "names no host, so no client would accept it"
    sides = (party, stand_in()) if of_server else (stand_in(), party)
    if not (failure := handshake_failure(*sides)):
        return None
    if (kind := _key_kind(leaf)) not in _HANDSHAKE_KEYS:
        return f"has a key that gRPC cannot use ({kind}); use one of {', '.join(_HANDSHAKE_KEYS)}"
    return f"fails a trial handshake with gRPC: {failure}"


def authority_fault(bundle: bytes) -> str | None:
    """Checks the certificates that one side trusts. One that works is enough."""
    certificates = _certificates(bundle)
    if not certificates:
        return "is not a PEM certificate"
    # gRPC reads some old certificates that `cryptography` does not, so those are left to it.
    faults = [_date_fault(each) or _signing_fault(each) if each else None for each in certificates]
    if all(faults):
        return faults[0]
    server = stand_in()
    trusting = server._replace(authority=bundle + b"\n" + server.authority)
    failure = handshake_failure(trusting, stand_in())
    return failure and f"fails a trial handshake with gRPC: {failure}"


def expiry(chain: bytes) -> datetime.datetime | None:
    leaf, *_ = _certificates(chain) or [None]
    return leaf.not_valid_after_utc if leaf else None


def _certificates(pem: bytes) -> list[x509.Certificate | None]:
    """None stands for one that cannot be read."""
    found: list[x509.Certificate | None] = []
    for block in _BLOCK.findall(pem):
        try:
            found.append(x509.load_pem_x509_certificate(block))
        except (ValueError, x509.InvalidVersion):
            found.append(None)
    return found


def _key_fault(certificate: x509.Certificate, key: bytes) -> str | None:
    try:
        public = serialization.load_pem_private_key(key, password=None).public_key()
        cause = None if public == certificate.public_key() else "belongs to another certificate"
    except TypeError:
        cause = "is encrypted"
    except (ValueError, UnsupportedAlgorithm):
        cause = "is not a PEM key of a known kind"
    return cause and f"needs its own unencrypted key, and the given one {cause}"


def _date_fault(certificate: x509.Certificate) -> str | None:
    now = datetime.datetime.now(datetime.UTC)
    if now > (end := certificate.not_valid_after_utc):
        return f"expired at {end:%Y-%m-%d %H:%M} UTC"
    if now < (start := certificate.not_valid_before_utc):
        return f"is not valid until {start:%Y-%m-%d %H:%M} UTC"
    return None


def _purpose_fault(certificate: x509.Certificate, of_server: bool) -> str | None:
    needed = ExtendedKeyUsageOID.SERVER_AUTH if of_server else ExtendedKeyUsageOID.CLIENT_AUTH
    with suppress(x509.ExtensionNotFound, ValueError):
        allowed = certificate.extensions.get_extension_for_class(x509.ExtendedKeyUsage).value
        if needed not in list(allowed):
            return f"lacks the extended key usage {'serverAuth' if of_server else 'clientAuth'}"
    return None


def _signing_fault(authority: x509.Certificate) -> str | None:
    if (kind := _key_kind(authority)) in _AUTHORITY_KEYS:
        return None
    return f"has a key that gRPC cannot check ({kind}); use one of {', '.join(_AUTHORITY_KEYS)}"


def _key_kind(certificate: x509.Certificate) -> str:
    try:
        key = certificate.public_key()
    except (ValueError, UnsupportedAlgorithm):
        return "of an unknown kind"
    if isinstance(key, ec.EllipticCurvePublicKey):
        return re.sub(r"^secp(\d+)r1$", r"P-\1", key.curve.name)
    if isinstance(key, rsa.RSAPublicKey):
        return "RSA"
    return type(key).__name__.removesuffix("PublicKey")


def _host(certificate: x509.Certificate) -> str:
    """A host that it is good for."""
    hosts = []
    with suppress(x509.ExtensionNotFound, ValueError):
        names = certificate.extensions.get_extension_for_class(x509.SubjectAlternativeName).value
        hosts += [name.replace("*", "any") for name in names.get_values_for_type(x509.DNSName)]
        hosts += [str(address) for address in names.get_values_for_type(x509.IPAddress)]
    common = certificate.subject.get_attributes_for_oid(x509.NameOID.COMMON_NAME)
    hosts += [str(name.value).replace("*", "any") for name in common]
    return hosts[0] if hosts else ""
