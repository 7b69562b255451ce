import datetime
import ipaddress
import time

import pytest
import requests
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from nfv_placer.model.errors import InputError
from nfv_placer.server.auth import read_access
from tests.server.harness import problem
from tests.server.samples import descriptor
from tests.support import run_cli

TENANTS = """
tenants:
  acme:
    tokens: [acme-token]
    clients: {acme-vnfm: "acme+secret"}
  globex:
    tokens: [globex-token]
"""
GRANT_TYPE = {"grant_type": "client_credentials"}


@pytest.fixture
def access(tmp_path):
    (tmp_path / "access.yaml").write_text(TENANTS)
    return read_access(str(tmp_path / "access.yaml"), {"NFV_PLACE_TOKEN": "operator-token"})


def test_every_route_but_three_needs_a_token(serve, access):
    client = serve(access=access)
    paths = client.using("acme-token").get("/openapi.json").json()["paths"]
    open_to_all = {
        path
        for path, methods in paths.items()
        for method in methods
        for token in (None, "wrong")
        if client.using(token).request(method, path).status_code != 401
    }
    assert open_to_all == {"/", "/healthz", "/oauth2/token"}
    refused = client.get("/v1/services")
    assert problem(refused) == (401, "unauthorized")
    assert refused.headers["WWW-Authenticate"] == "Bearer"


def test_tenants_share_capacity_and_see_only_their_own_services(serve, access):
    client = serve(access=access)
    acme, globex, operator = (client.using(f"{n}-token") for n in ("acme", "globex", "operator"))
    key = {"Idempotency-Key": "same"}
    acme.post("/v1/services", data=descriptor("web", 6), headers=key)
    globex.post("/v1/services", data=descriptor("web", 5), headers=key)
    queued = acme.post("/v1/deployments", data=descriptor("payroll", 1))
    acme.finished(queued)
    assert (acme.booked_cpu(), globex.booked_cpu()) == ({"cheap": 7}, {"costly": 5})
    assert set(operator.services()) == {"acme/payroll", "acme/web", "globex/web"}

    for response in (
        globex.delete("/v1/services/payroll"),
        globex.post("/v1/services/payroll/commit"),
        globex.get("/v1/services/payroll/fragments"),
        globex.get(queued.headers["Location"]),
    ):
        assert response.status_code == 404
    assert "payroll" not in globex.get("/v1/services/payrol").text
    drawn = [each.get("/v1/report").json()["services"] for each in (globex, operator)]
    assert [len(each) for each in drawn] == [1, 3] and drawn[0][0]["name"] == "web"
    assert "payroll" not in client.get("/").text
    assert ["site_booked" in each.get("/metrics").text for each in (acme, operator)] == [
        False,
        True,
    ]
    globex.delete("/v1/services/web")
    assert set(acme.services()) == {"web", "payroll"}


def test_an_oauth_client_gets_a_token_for_its_tenant(serve, access, monkeypatch):
    client = serve(access=access)
    client.using("acme-token").post("/v1/services", data=descriptor("web"))
    in_form = GRANT_TYPE | {"client_id": "acme-vnfm", "client_secret": "acme+secret"}
    for request in (
        {"data": in_form},
        {"data": GRANT_TYPE, "auth": ("acme-vnfm", "acme+secret")},
        {"data": GRANT_TYPE, "auth": ("acme-vnfm", "acme%2Bsecret")},
    ):
        token = client.post("/oauth2/token", **request).json()["access_token"]
        assert list(client.using(token).services()) == ["web"]
    for auth in ("acme-vnfm", "wrong"), ("acme", "acme-token"), None:
        refused = client.post("/oauth2/token", data=GRANT_TYPE, auth=auth)
        assert (refused.status_code, refused.json()["error"]) == (401, "invalid_client")
    password = client.post("/oauth2/token", data=in_form | {"grant_type": "password"})
    assert password.json()["error"] == "unsupported_grant_type"

    name, expiry, signature = token.split(".")
    assert access.tenant_of(f"{name}.{int(expiry) + 1}.{signature}") is None
    monkeypatch.setattr(time, "time", lambda: int(expiry) + 1)
    assert access.tenant_of(token) is None


def test_without_a_token_only_loopback_is_served(serve, state):
    arguments = "serve", "--state", state, "--host", "0.0.0.0"
    unset = dict.fromkeys(("NFV_PLACE_TOKEN", "NFV_PLACE_CLIENT_SECRET", "NFV_PLACE_ACCESS"))
    result = run_cli(*arguments, env=unset)
    assert result.exit_code == 2 and "loopback only" in result.stderr

    client = serve()
    for headers in {"Host": "example.org"}, {"Origin": "https://example.org"}:
        assert problem(client.get("/v1/services", headers=headers)) == (403, "forbidden")
    assert client.get("/v1/services", headers={"Origin": client.url}).ok
    result = run_cli("serve", "--state", state, "--port", client.url.rpartition(":")[2], env=unset)
    assert result.exit_code == 2 and "cannot listen" in result.stderr


@pytest.mark.parametrize(
    "text",
    [
        "",
        "hush",
        "acme: hush",
        "tenants: {acme: hush}",
        "tenants: {acme: {token: hush}}",
        "tenants: {acme: {tokens: []}}",
        "tenants: {acme: {tokens: [hush hush]}}",
        "tenants: {acme: {tokens: [{hush: 1}]}}",
        "tenants: {acme: {clients: hush}}",
        "tenants: {'': {tokens: [hush]}}",
        "tenants: {müller: {tokens: [hush]}}",
        "tenants: {a: {tokens: [hush]}, b: {tokens: [hush]}}",
        "tenants: {a: {clients: {x: hush}}, b: {clients: {x: hush}}}",
    ],
)
def test_an_invalid_access_file_is_rejected_without_quoting_it(text, tmp_path):
    (tmp_path / "access.yaml").write_text(text, "cp1252")
    with pytest.raises(InputError, match=r"access\.yaml") as caught:
        read_access(str(tmp_path / "access.yaml"), {})
    assert "hush" not in str(caught.value)


def self_signed(path):
    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.datetime.now(datetime.UTC)
    name = x509.Name.from_rfc4514_string(f"CN={path.stem}")
    address = x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address("127.0.0.1"))])
    day = datetime.timedelta(days=1)
    builder = x509.CertificateBuilder(name, name, key.public_key(), 1, now - day, now + day)
    certificate = builder.add_extension(address, critical=False).sign(key, hashes.SHA256())
    pem, form = serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8
    private = key.private_bytes(pem, form, serialization.NoEncryption())
    path.write_bytes(certificate.public_bytes(pem) + private)
    return str(path)


def test_tls_with_client_certificates(serve, tmp_path):
    ours, theirs = self_signed(tmp_path / "server.pem"), self_signed(tmp_path / "client.pem")
    client = serve(tls_cert=ours, tls_client_ca=theirs)
    assert client.url.startswith("https://")
    with pytest.raises(requests.ConnectionError):
        client.get("/healthz", verify=ours)
    with client.get(
        "/healthz", verify=ours, cert=theirs, headers={"Connection": "close"}
    ) as answer:
        assert answer.ok
    with pytest.raises(InputError, match="matching key"):
        serve(tls_cert=ours, tls_key=theirs)


@pytest.mark.parametrize(
    ("text", "line"), [("# who\ntenant:\n  a: {}\n", 2), ("tenants:\n  a:\n    token: [x]\n", 3)]
)
def test_a_misspelt_key_of_the_access_file_is_reported_at_its_line(tmp_path, text, line):
    (file := tmp_path / "access.yaml").write_text(text)
    with pytest.raises(InputError) as raised:
        read_access(str(file), {})
    assert raised.value.origin.line == line
