"""/decide, /decide/batch and /frontier."""

import itertools
import json
import math
import re

import pytest
from pytest import approx

from tests.brute_force import extrapolated_induction
from tests.samples import PHI, STATE, decide, faults, metric
from tests.solvers.reference import DECISIONS


def test_the_example(client):
    expected = {
        "channel": "H",
        "phi": -0.412014,
        "hurdle": 0.878681,
        "switching_time": 1.695582,
        "time_to_switch": 1.596842,
        "expected_revenue": 3.977953,
        "method": "exact",
        "source": "solved",
    }
    assert decide(client).json() == approx(expected, abs=1e-6)
    assert client.post("/decide", json=STATE).json() == approx(
        expected | {"source": "memory"}, abs=1e-6
    )


def test_phi_has_the_sign_of_the_channel_even_where_it_underflows(client):
    states = [dict(zip(STATE, row[0], strict=True)) for row in DECISIONS]
    results = client.post("/decide/batch", json={"states": states}).json()["results"]
    assert [r["channel"] for r in results] == [row[1] for row in DECISIONS]
    assert [r["phi"] >= 0 for r in results] == [row[1] == "L" for row in DECISIONS]


def test_units_of_time_and_money_change_nothing(client):
    plain, scaled = decide(client).json(), decide(client, beta=24, t=144, r_l=120, r_h=200).json()
    factors = {"phi": 200, "expected_revenue": 200, "switching_time": 24, "time_to_switch": 24}
    assert {k: scaled[k] for k in factors} == approx({k: plain[k] * f for k, f in factors.items()})


@pytest.mark.parametrize("r_l", [60, 20])
@pytest.mark.parametrize("t", [1e-300, 0.3, 6, 1e9])
def test_the_hurdle_of_one_unit_is_its_value_plus_what_waiting_teaches(client, r_l, t):
    """h = v + τv′/α, with v′ from the equation for v."""
    state = {"q": 1, "t": t, "r_l": r_l, "r_h": 100}
    answer = decide(client, **state).json()
    hurdle = answer["hurdle"]
    theta, r = (4, r_l) if answer["channel"] == "L" else (1, 100)
    slope = theta * (r - answer["expected_revenue"]) / (1 + theta * t)
    assert hurdle == approx(answer["expected_revenue"] + t * slope, abs=1e-9)
    assert 0 <= hurdle <= 100


def test_the_switch_comes_after_time_to_switch(client):
    wait = decide(client).json()["time_to_switch"]
    before, after = (decide(client, beta=1 + w, t=6 - w).json() for w in (wait - 1e-9, wait + 1e-9))
    assert (before["channel"], after["channel"], after["time_to_switch"]) == ("H", "L", None)


@pytest.mark.parametrize(
    "query",
    [
        "q=5&α=1.25&β=1&t=6&θ_L=4&r_L=0.6",
        "q=5.0&alpha=1.25&beta=1e+0&t=6&theta_L=4&r_l=.6&",
        f"q=5&mean=1.25&cv={1.25**-0.5}&t=6&theta_l=4&r_l=0.6",
    ],
)
def test_other_spellings(client, query):
    assert client.get(f"/decide?{query}").json()["phi"] == approx(PHI)


def test_curl_d_needs_no_content_type(client):
    form = {"content-type": "application/x-www-form-urlencoded"}
    body = json.dumps(STATE | {"q": 5.0})
    assert client.post("/decide", content=body, headers=form).json()["phi"] == approx(PHI)


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"q": 0}, {"channel": "closed", "hurdle": None, "phi": None, "switching_time": None}),
        ({"t": 0}, {"channel": "closed", "time_to_switch": None, "expected_revenue": 0}),
        ({"q": 1}, {"method": "closed_form", "source": None}),
        ({"r_l": 0.25}, {"channel": "H", "switching_time": 0, "time_to_switch": None}),
        ({"t": 1, "horizon": 1.5}, {"channel": "L", "switching_time": 1.5}),
        ({"method": "heuristic"}, {"method": "heuristic", "expected_revenue": None}),
        (
            {"method": "fluid", "explain": True},
            {"phi": None, "hurdle": None, "value_of_learning": None},
        ),
    ],
)
def test_special_answers(client, changes, expected):
    assert expected.items() <= decide(client, **changes).json().items()


@pytest.mark.parametrize("q", [1, 2, 4])
def test_explain_gives_the_terms_of_equations_4_and_5(client, q):
    def value(q, alpha, beta=2.0):
        return extrapolated_induction(q, alpha, beta, 3, 3, 0.7)[0] if q else 0

    slope = (value(q, 1.5, 2.02) - value(q, 1.5, 1.98)) / 0.04
    answer = decide(client, q=q, alpha=1.5, beta=2, t=3, theta_l=3, r_l=7, r_h=10, explain=1).json()
    expected = {
        "value_of_learning": 2 / 1.5 * slope + value(q - 1, 2.5) - value(q - 1, 1.5),
        "value_of_capacity": value(q, 1.5) - value(q - 1, 1.5),
        "opportunity_cost": value(q, 1.5) - value(q - 1, 2.5),
    }
    assert {name: answer[name] / 10 for name in expected} == approx(expected, abs=2e-4)


@pytest.mark.parametrize("fallback", ["heuristic", "fluid"])
def test_above_the_limit_auto_falls_back_and_exact_is_refused(start, fallback):
    client = start(exact_max_q=20, fallback=fallback)
    for q in (21, 10**9):
        answer = decide(client, q=q).json()
        assert (answer["method"], answer["source"]) == (fallback, None)
        assert "q is above" in answer["reason"]
        assert faults(decide(client, q=q, method="exact")) == ["q"]
    assert metric(client, "fallbacks_total", reason="too_large") == 2


def test_a_precomputed_grid_is_used_above_the_limit(start):
    client = start(exact_max_q=20)
    chain = {"q": 30, "alpha": 1.25, "theta_l": 4, "r_l": 0.6}
    assert client.post("/grids", json=chain).json()["stored"] == ["memory"]
    answer = decide(client, q=28, alpha=3.25, explain=True).json()
    assert (answer["method"], answer["source"]) == ("exact", "memory")
    assert answer["value_of_capacity"] is None
    assert "explain" in answer["reason"]
    assert faults(client.post("/grids", json=chain | {"q": 10_001})) == ["q"]


@pytest.mark.parametrize(
    ("field", "text"),
    [
        ("q", "-1"),
        ("q", "1.5"),
        ("q", "true"),
        ("q", "1000000001"),
        ("q", "1e999"),
        ("alpha", "0"),
        ("alpha", "NaN"),
        ("alpha", "null"),
        ("alpha", "1" + "0" * 400),
        ("beta", "Infinity"),
        ("beta", "true"),
        ("t", "-1"),
        ("t", '"6"'),
        ("t", "1e101"),
        ("theta_l", "1"),
        ("theta_l", "1001"),
        ("r_l", "1"),
        ("horizon", "5"),
        ("mean", "2"),
        ("method", '"best"'),
        ("colour", "1"),
        ("α", "1"),
    ],
)
def test_a_bad_field_is_named(client, field, text):
    body = json.dumps(STATE | {field: "?"}).replace('"?"', text)
    assert faults(client.post("/decide", content=body)) == [field]


@pytest.mark.parametrize("body", [b"", b"[]", b"\xff\xfe", b'{"q": "\\ud800"}', b"[" * 100_000])
def test_a_bad_body_is_refused(client, body):
    assert faults(client.post("/decide", content=body)) == ["body"]


@pytest.mark.parametrize(
    ("extra", "field"), [("q=6", "q"), ("%ff=1", "\ufffd"), ("x" * 5000, "query")]
)
def test_a_bad_query_is_refused(client, extra, field):
    query = "&".join(f"{name}={value}" for name, value in STATE.items())
    assert faults(client.get(f"/decide?{query}&{extra}")) == [field]


def test_the_corners_of_the_limits_give_finite_answers(client):
    ends = [1e-100, 1, 1e100]
    markets = [(1 + 3e-16, 1e-100, 1e100), (1000, 0.999e100, 1e100), (1.5, 1 - 1e-16, 1)]
    states = [
        {"q": q, "alpha": a, "beta": b, "t": t, "theta_l": theta, "r_l": r_l, "r_h": r_h}
        | {"method": method, "explain": True}
        for q, a, b, t, (theta, r_l, r_h), method in itertools.product(
            [1, 2, 40, 10**9], ends, ends, [5e-324, *ends], markets, ["auto", "heuristic"]
        )
    ]
    for result in client.post("/decide/batch", json={"states": states}).json()["results"]:
        assert all(math.isfinite(x) for x in result.values() if isinstance(x, float))
        assert (result["phi"] >= 0) == (result["channel"] == "L")


def test_a_batch_keeps_its_order_and_solves_a_chain_once(client):
    states = [STATE | {"q": 3, "alpha": 3.25}, STATE | {"q": -1}, 7, STATE]
    states.append(STATE | {"q": 5000, "method": "exact"})
    results = client.post("/decide/batch", json={"states": states}).json()["results"]
    assert [r["error"]["errors"][0]["field"] for r in results if "error" in r] == ["q", "body", "q"]
    assert [r.get("source") for r in results] == ["memory", None, None, "solved", None]
    assert results[3]["phi"] == approx(PHI)
    assert faults(client.post("/decide/batch", json={"states": [STATE] * 10_001})) == ["states"]


def test_a_batch_cannot_cause_endless_solving(client):
    states = [STATE | {"q": 2000, "r_l": 0.1, "alpha": 1 + i / 100} for i in range(52)]
    results = client.post("/decide/batch", json={"states": states}).json()["results"]
    assert [r["method"] for r in results] == ["exact"] * 50 + ["heuristic"] * 2
    assert "too many new grids" in results[-1]["reason"]


@pytest.mark.parametrize("method", ["auto", "fluid"])
def test_the_frontier_is_what_decide_says_at_each_level(client, method):
    levels = client.get("/frontier", params=STATE | {"method": method}).json()["levels"]
    assert [(x["q"], x["alpha"]) for x in levels] == [(k, 6.25 - k) for k in range(1, 6)]
    for level in levels:
        for name, rule in (("switching_time", method), ("heuristic", "heuristic")):
            answer = decide(client, q=level["q"], alpha=level["alpha"], method=rule).json()
            assert level[name] == approx(answer["switching_time"])


def test_the_frontier_of_a_huge_stock_is_a_sample(client):
    frontier = client.get("/frontier", params=STATE | {"q": 10**9}).json()
    assert (frontier["method"], len(frontier["levels"])) == ("heuristic", 1000)
    assert frontier["levels"][-1]["q"] == 10**9


def test_docs_load_nothing_from_another_host(client):
    links = re.findall(r'(?:src|href)="([^"]+)"', client.get("/docs").text)
    assert len(links) >= 2
    assert all(link.startswith("/") and client.get(link).is_success for link in links)


def test_unknown_routes_and_methods_are_problems(client):
    assert client.get("/nothing").json()["status"] == 404
    refused = client.delete("/decide")
    assert (refused.json()["status"], refused.headers["allow"]) == (405, "GET, POST")
