"""What placement ignores is in every answer, or fails the request."""

from tests.descriptors.dialects import samples

VNFD = samples.vnfd("box", policies={"quiet": {"type": "acme.policies.Quiet"}})


def test_ignored_rules_are_in_plans_bookings_and_the_page_or_are_refused(serve):
    client = serve()
    for route in "plans", "services":
        refused = client.post(f"/v1/{route}?fail_on_ignored=true&name=a", json=VNFD)
        assert refused.status_code == 400 and "quiet" in refused.json()["detail"]
    assert client.booked_cpu() == {}
    booked = client.post("/v1/services?name=a", json=VNFD).json()
    (entry,) = booked["services"]["a"]["ignored"]
    assert client.get("/v1/services/a").json()["plan"]["services"]["a"]["ignored"] == [entry]
    assert [each["what"] for each in client.get("/v1/report").json()["ignored"]] == [entry["what"]]
    for route in "deployments", "replans":
        job = client.finished(client.post(f"/v1/{route}?service=a&fail_on_ignored=true"))
        assert job["result"]["code"] == "bad_input"
