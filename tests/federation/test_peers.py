"""An invalid advertisement is dropped with a warning, and the others are still used."""

import json
from threading import Event

import pytest
import responses

from nfv_placer.federation.broker.coordinator import Broker
from nfv_placer.federation.messages import MAX_BYTES
from nfv_placer.federation.peers import Peer, PeerError, call_all

URL = "http://127.0.0.1:1/federation/v1/advertisement"


def edited(**changes):
    return lambda content: json.dumps(content | changes)


def link(**changes):
    return edited(mesh=[{"between": ["hannover-ix", "frankfurt-ix"], "weight": 0, **changes}])


@pytest.mark.parametrize(
    ("corrupt", "cause"),
    [
        (lambda content: "<html>", "malformed: Invalid JSON"),
        (lambda content: json.dumps(content)[:-9], "malformed: Invalid JSON"),
        (lambda content: " " * MAX_BYTES + json.dumps(content), "oversized"),
        (edited(format="nfv-place/advertisement/2"), "malformed: format"),
        (edited(provider="nord"), "that of 'nord'"),
        (edited(expires_at=5), "stale"),
        (edited(issued_at=5, expires_at=1e11), "stale"),
        (edited(issued_at=1e11), "in the future"),
        (edited(peering_points={"nord/hamburg": None}), "malformed: peering_points"),
        (edited(withdrawn={f"s{number}": None for number in range(200)}), "the limit is 150"),
        (link(price=-1), "malformed: mesh.0.price"),
        (link(price=float("nan")), "malformed: mesh.0.price"),
        (link(weight=1e6), "outside weight_range"),
        (link(between=["hannover-ix", "munich"]), "does not join two of its places"),
    ],
)
@responses.activate
def test_a_bad_advertisement_is_dropped(federation, caplog, corrupt, cause):
    responses.get(URL, corrupt(json.loads(federation.peer("mitte").advertisement(1).encode())))
    peers = {name: federation.peer(name) for name in ("nord", "sued")}
    peers["mitte"] = Peer("mitte", "http://127.0.0.1:1", "secret")
    result = Broker(federation.ledgers["broker"], peers, 300).place(federation.chain, dry_run=True)
    assert set(result["providers"]) == {"nord", "sued"}
    [warning] = caplog.messages
    assert warning.startswith("leaving out the provider mitte: ")
    assert cause in warning


@responses.activate
def test_the_token_follows_no_redirect_and_is_never_shown():
    responses.get(URL, status=307, headers={"Location": "http://127.0.0.1:1/elsewhere"})
    peer = Peer("mitte", "http://127.0.0.1:1", "secret")
    with pytest.raises(PeerError, match="HTTP 307"):
        peer.advertisement(1)
    assert [call.request.headers["Authorization"] for call in responses.calls] == ["Bearer secret"]
    assert "secret" not in repr(peer)


def test_a_peer_that_never_answers_times_out():
    over = Event()
    [answer] = call_all(["slow"], lambda name: over.wait(), 0.01).values()
    over.set()
    assert str(answer) == "it did not answer within 0.01 seconds"
