from printsvc.webhooks import tasks
from tests.printsvc.api.client import Api, body, ids, problem, wrong_field


def test_the_secret_is_shown_only_when_it_is_new(admin, receiver):
    api = Api(admin)
    response = api.post("webhooks/", {"url": receiver.url, "events": ["job.*"]})
    made = body(response, 201)
    secret = made.pop("secret")
    assert body(api.get(response["Location"])) == made == body(api.get("webhooks/"))["results"][0]
    assert body(api.post(f"webhooks/{made['id']}/rotate-secret/"))["secret"] != secret
    assert wrong_field(api.patch(response["Location"], {"events": ["job.finished"]})) == "events"
    assert wrong_field(api.patch(response["Location"], {"url": "file:///hook"})) == "url"


def test_the_log_shows_each_attempt_and_a_delivery_can_be_sent_again(admin, receiver):
    api = Api(admin)
    hook = body(api.post("webhooks/", {"url": receiver.url}), 201)["id"]
    delivery = body(api.post(f"webhooks/{hook}/test/"), 202)["id"]
    receiver.replies = [500]
    tasks.deliver(hook)
    assert ids(api.get(f"webhooks/{hook}/deliveries/", state="delivered")) == []
    body(api.post(f"webhooks/{hook}/deliveries/{delivery}/redeliver/"), 202)
    tasks.deliver(hook)
    (logged,) = body(api.get(f"webhooks/{hook}/deliveries/"))["results"]
    assert (logged["state"], [attempt["status"] for attempt in logged["attempts"]]) == (
        "delivered",
        [500, 204],
    )
    assert logged["payload"] == receiver.payloads()[0]
    body(api.patch(f"webhooks/{hook}/", {"active": False}))
    problem(api.post(f"webhooks/{hook}/test/"), 409, "not-possible")
