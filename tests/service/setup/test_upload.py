"""Setting up over HTTP: uploads, the estimate, the examples and the backup."""

import base64
import json
import threading
from datetime import date

import psutil
import pytest
from pytest import approx

from api_schemas.setup import EXAMPLE, MAX_UPLOAD_MB
from service.hotel.example import example_hotel
from service.setup.process import MOST_WAITING
from tests.examples import shop_files
from tests.servers import ForkedService, eventually
from tests.service.setup.test_setup import export

LINES = {"Accept": "application/x-ndjson"}
TERMS = {"commissions": {"Booking.com": 0.17, "Expedia": 0.22}}


def upload(*contents, **answers):
    files = [
        {"name": f"file{n}.csv", "content": base64.b64encode(content).decode()}
        for n, content in enumerate(contents)
    ]
    return {"files": files, "answers": answers}


def ids(http):
    return [product["id"] for product in http.get("/products").json()["products"]]


def test_an_upload_asks_stores_as_the_command_does_and_then_asks_no_more(
    client, cli, tmp_path, monkeypatch
):
    def with_guests(path):
        header, *rows = path.read_text().replace("Booked on", "Zzz").splitlines()
        rows = [f"{row},Guest Wexford{n},w{n}@example.com" for n, row in enumerate(rows)]
        return "\n".join([f"{header},Guest name,Email", *rows]).encode()

    def questions(body):
        report = client.post("/setup/preview", json=body).json()
        assert not report["stored"]
        assert "--" not in json.dumps(report)
        assert "Wexford" not in json.dumps(report)
        return [(question["answer"], question["key"]) for question in report["questions"]]

    data, answers = with_guests(path := export(tmp_path)), {"columns": {"booked_at": "Zzz"}}
    assert questions(upload(data)) == [("columns", "booked_at")]
    asked = [("commissions", "Booking.com"), ("commissions", "Expedia")]
    assert questions(upload(data, **answers)) == asked
    refused = client.post("/setup", json=upload(data, **answers))
    assert refused.status_code == 422
    assert refused.json()["errors"][0]["field"] == "answers.commissions.Booking.com"
    assert questions(upload(data, **answers, **TERMS)) == []
    assert len(client.get("/backup").text.splitlines()) == 2

    answer = client.post("/setup", json=upload(data, **answers, **TERMS), headers=LINES)
    *progress, last = map(json.loads, answer.text.splitlines())
    assert {"Reading", "Fitting", "Storing"} <= {line["stage"] for line in progress}
    double, loft, _ = last["result"]["products"]
    assert (double["capacity"], double["guessed"], double["rate"]) == (6, True, 100)
    assert loft["skipped"].startswith("Too thin to fit")
    stored = client.get("/products/Double").json()

    later = with_guests(export(tmp_path, date(2024, 5, 2)))
    assert client.post("/setup", json=upload(later)).json()["accepted"] > 0
    backup = client.get("/backup").text
    assert backup == cli("export").out
    kept = b"".join(file.read_bytes() for file in (tmp_path / "data").iterdir())
    assert b"Wexford" not in kept
    assert b"example.com" not in kept

    monkeypatch.setenv("SWITCHPOINT_DATA_DIR", str(tmp_path / "other"))
    flags = ["--commission", "Booking.com=17%", "--commission", "Expedia=22%", "--json"]
    assert cli("setup", path, *flags).json()["products"]["Double"] == stored


def test_the_stored_bookings_give_an_estimate_and_take_new_terms(client, cli, tmp_path):
    assert "holds no bookings" in client.post("/setup/estimate", json={}).json()["detail"]
    client.post("/setup", json=upload(export(tmp_path).read_bytes(), **TERMS)).raise_for_status()
    estimate = client.post("/setup/estimate", json={"acting": "weekly"}).json()
    assert estimate == cli("backtest", "--acting", "weekly", "--json").json()
    assert [own["control"] for own in estimate["controls"]] == ["nights", "stays", "rates"]
    assert (estimate["currency"], estimate["in_use"]) == ("EUR", "nights")
    assert len(estimate["controls"][0]["running_gain"]) == len(estimate["dates"])

    changed = upload(control="rates", capacities={"Double": 7}, channels={"Walk-in": "block"})
    report = client.post("/setup", json=changed).json()
    assert {c["name"]: c["meaning"] for c in report["channels"]}["Walk-in"] == "block"
    double = client.get("/products/Double").json()
    assert (double["control"], double["capacity"], double["r_h"]) == ("rates", 7, approx(100))
    report = client.post("/setup/preview", json=upload(channels={"Walk-in": "partner"})).json()
    assert [question["key"] for question in report["questions"]] == ["Walk-in"]


def test_two_spellings_of_a_partner_are_one_question_and_one_partner(client, tmp_path):
    data = export(tmp_path).read_bytes().replace(b"Booking.com", b"bookingcom")
    data = data.replace(b"Expedia", b"Booking.com")
    report = client.post("/setup/preview", json=upload(data)).json()
    assert [question["key"] for question in report["questions"]] == ["bookingcom"]
    client.post("/setup", json=upload(data, commissions={"bookingcom": 0.2, "Booking.com": 0.2}))
    partners = client.get("/products/Double").json()["partners"]
    assert [partner["name"] for partner in partners] == ["Booking.com"]


@pytest.mark.usefixtures("today")
def test_examples_give_changes_today_and_go_without_a_trace(start, tmp_path):
    http = start()
    for business in ("hotel", "shop"):
        report = http.put(f"/examples/{business}", json={}).json()
        assert (report["business"], report["warnings"]) == (business, [])
    assert all(key.startswith(EXAMPLE) for key in ids(http))
    assert http.delete("/examples/shop").status_code == 204
    assert ids(http) == [f"{EXAMPLE}{room}" for room in ("Double", "Suite", "Twin")]

    def changes():
        listed = http.get("/actions").json()
        assert not listed["warnings"]
        return [(a["product"], a["partner"], a["do"], a["from"]) for a in listed["actions"]]

    before = changes()
    assert before
    http.post("/actions/done", json={"actions": http.get("/actions").json()["actions"]})
    plan = {"params": {"from": before[0][3]}, "json": {"capacity": 99}}
    http.patch(f"/products/{before[0][0]}/seasons", **plan).raise_for_status()
    http.delete("/examples/hotel")
    assert (ids(http), http.get("/unclaimed").json()["rooms"]) == ([], [])
    assert len(http.get("/backup").text.splitlines()) == 2
    assert http.put("/examples/hotel", json={}).json()["load"] is None
    assert changes() == before

    report = http.post("/setup", json=upload(export(tmp_path).read_bytes(), **TERMS)).json()
    assert "The example is removed." in report["account"]
    assert ids(http) == ["Double", "Twin/Bunk"]
    assert EXAMPLE not in http.get("/backup").text


def test_the_example_of_a_later_day_continues_the_earlier_one():
    early, late = (set(example_hotel(date(2027, 3, day))[0].splitlines()) for day in (1, 2))
    assert 0 < len(late - early) < 50


def test_a_shops_files_are_told_apart_and_its_next_orders_need_no_list(client, today):
    orders, items, answers = shop_files(today)
    answers = answers.model_dump(exclude_unset=True)
    report = client.post("/setup/preview", json=upload(orders)).json()
    assert (report["business"], report["questions"][0]["answer"]) == ("shop", None)
    assert "both lists" in client.post("/setup", json=upload(items, items)).json()["detail"]
    first = client.post("/setup", json=upload(items, orders, **answers)).json()
    assert ids(client) == [product["id"] for product in first["products"]] != []
    again = client.post("/setup", json=upload(orders)).json()
    assert (again["stored"], again["accepted"]) == (True, 0)


def test_bad_uploads_get_a_problem_that_names_the_cause(client):
    def problem(body, status):
        answer = client.post("/setup", json=body)
        assert answer.status_code == status
        (line,) = client.post("/setup", json=body, headers=LINES).text.splitlines()[-1:]
        assert json.loads(line) == {"problem": answer.json()}
        return answer.json()["detail"]

    assert "files.0.content" in problem({"files": [{"name": "a", "content": "é!"}]}, 422)
    assert "answers.control" in problem(upload(control="prices"), 422)
    assert "is empty" in problem(upload(b""), 422)
    assert "PDF" in problem(upload(b"%PDF-1.7"), 422)
    assert "holds no bookings" in problem({}, 400)
    headers = {"Content-Type": "application/json"}
    large = client.post("/setup", content=b" " * (MAX_UPLOAD_MB * 10**6 + 1), headers=headers)
    assert large.status_code == 413


@pytest.mark.parametrize(
    ("method", "path"),
    [
        *(("POST", f"/setup{tail}") for tail in ("", "/preview", "/estimate")),
        *((method, "/examples/hotel") for method in ("PUT", "DELETE")),
        ("GET", "/backup"),
    ],
)
def test_each_route_needs_the_key_and_no_form_can_start_a_job(start, method, path):
    assert start(api_key="secret").request(method, path, json={}).status_code == 401
    if method in ("POST", "PUT"):
        assert start().request(method, path, data={"a": "b"}).status_code == 415


def test_decisions_go_on_while_a_job_is_stuck_and_a_lost_job_harms_no_other(tmp_path):
    with ForkedService(tmp_path) as service:
        http, statuses = service.http, []
        assert http.get("/backup").is_success
        (child,) = (
            process
            for process in psutil.Process(service.process.pid).children(recursive=True)
            if "service.setup.jobs" in process.cmdline()
        )
        child.suspend()
        waiting = [
            threading.Thread(target=lambda: statuses.append(http.get("/backup").status_code))
            for _ in range(MOST_WAITING + 2)
        ]
        for thread in waiting:
            thread.start()
        eventually(lambda: 503 in statuses)
        state = {"q": 5, "alpha": 1.25, "beta": 1, "t": 6, "theta_l": 4, "r_l": 0.6}
        assert http.get("/decide", params=state).json()["channel"] == "H"
        child.kill()
        for thread in waiting:
            thread.join()
        assert statuses.count(503) >= 2  # Those that found no place, and the one that was lost.
        assert statuses.count(200) >= MOST_WAITING - 1
        assert set(statuses) == {200, 503}
