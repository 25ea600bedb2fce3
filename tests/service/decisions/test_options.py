"""`options` in a state: routes, commands, and grids in Redis."""

import json
import math

import pytest
from pytest import approx

from service.app import load_kernels
from service.decisions.answers import Question, without_grid
from service.decisions.grids import codec
from service.decisions.grids.shared import redis_key
from solvers import Market, Menu, chain, grid, solve_grid
from tests.samples import PRICES, STATE, decide, faults, listed, written
from tests.servers import ROOT
from tests.solvers.reference import LADDERS

BELIEF = {"q": 5, "alpha": 1.25, "beta": 1, "t": 2}
THREE = [("direct", 1, 100), ("booking", 2, 85), ("all", 4, 60)]
TIMES = {"booking": 2.97302182961, "all": 0.918076236253}
TWO = [("partner", 4, 0.6), ("direct", 1, 1)]


def ask(http, options=THREE, route="/decide", **changes):
    return http.post(route, json=BELIEF | {"options": listed(options)} | changes)


def test_the_example_in_json_and_in_a_query(client):
    answer = ask(client).json()
    query = client.get("/decide", params=BELIEF | {"options": written(THREE[::-1])})
    assert query.json() == answer | {"source": "memory"}
    assert answer.pop("switching_times") == approx(TIMES)
    assert answer == approx(
        {
            "channel": "L",
            "phi": 70 - 60.6599752629,
            "hurdle": 60.6599752629,
            "switching_time": TIMES["booking"],
            "time_to_switch": None,
            "expected_revenue": 288.347975912,
            "method": "exact",
            "source": "solved",
            "option": "booking",
            "next_option": "all",
            "time_to_next": (2 - TIMES["all"]) / (1 + 2 * TIMES["all"]),
        }
    )


def test_reference_states_in_a_batch(client):
    states = [
        dict(zip(BELIEF, state, strict=True))
        | {"options": listed((f"o{i}", *point) for i, point in enumerate(points))}
        for state, points, *_ in LADDERS
    ]
    results = client.post("/decide/batch", json={"states": states}).json()["results"]
    for result, (_, points, option, hurdle, revenue, times) in zip(results, LADDERS, strict=True):
        never = dict.fromkeys(f"o{i}" for i in range(1, len(points)))
        assert (result["option"], result["hurdle"]) == (option, approx(hurdle, abs=1e-6))
        assert result["expected_revenue"] == approx(revenue)
        assert result["switching_times"] == approx(never | times)


@pytest.mark.parametrize("changes", [{}, {"q": 1}, {"method": "fluid"}])
@pytest.mark.parametrize("options", [PRICES, [("free", 1.2, 100), *PRICES]])
def test_waiting_leads_through_each_next_option_on_time(client, options, changes):
    volumes = {name: theta for name, theta, _ in options}
    beta, t, seen = 1.0, 9.0, []
    while (now := ask(client, options, beta=beta, t=t, **changes).json())["next_option"]:
        seen.append(now["option"])
        theta, wait = volumes[now["option"]], now["time_to_next"]
        assert now["time_to_switch"] == (approx(wait) if now["channel"] == "H" else None)
        for late, name in ((-1e-9, now["option"]), (1e-9, now["next_option"])):
            later = {"beta": beta + theta * (wait + late), "t": t - (wait + late)}
            assert ask(client, options, **later, **changes).json()["option"] == name
        beta, t = later["beta"], later["t"]
    assert (seen[0], now["option"], now["time_to_next"]) == (options[0][0], "60off", None)


@pytest.mark.parametrize(
    "changes",
    [{}, {"t": 1, "horizon": 1.5}, {"q": 1}, {"q": 0}, {"q": 5000}, {"method": "heuristic"}],
)
@pytest.mark.parametrize("r_l", [0.6, 0.2])
def test_two_options_give_the_answer_of_two_channels_from_its_grid(client, r_l, changes):
    changes = {"t": 6, "explain": True} | changes
    decide(client, r_l=r_l, **changes)
    plain = decide(client, r_l=r_l, **changes).json()
    named = ask(client, [("partner", 4, r_l), ("direct", 1, 1)], **changes).json()
    assert plain.items() <= named.items()
    assert named["option"] == {"H": "direct", "L": "partner", "closed": None}[plain["channel"]]
    assert named["switching_times"] == {"partner": plain["switching_time"] or None}


def test_options_that_are_never_right_change_nothing(client):
    useless = [("slow", 0.5, 90), ("cheap", 2, 80), ("twin", 4, 60), ("between", 2.5, 75)]
    plain, padded = ask(client).json(), ask(client, THREE + useless).json()
    never = {name: None for name, _, _ in useless}
    assert padded.pop("switching_times") == plain.pop("switching_times") | never
    assert padded == plain | {"source": "memory"}


@pytest.mark.parametrize("q", [1, 5])
@pytest.mark.parametrize("other", [(0.5, 0.9), (1, 1), (1 + 1e-14, 0.5)])
def test_the_hurdle_when_only_the_first_option_is_ever_right(client, q, other):
    answer = ask(client, [("direct", 1, 1), ("other", *other)], q=q).json()
    same = decide(client, q=q, t=2, theta_l=2, r_l=0.4).json()
    assert (answer["option"], answer["next_option"], answer["phi"] < 0) == ("direct", None, True)
    assert answer["hurdle"] == approx(same["hurdle"])


def test_the_horizon_caps_the_times_but_not_the_wait(client):
    capped = ask(client, horizon=2.5).json()
    assert capped["switching_times"] == approx(TIMES | {"booking": 2.5})
    assert capped["time_to_next"] == ask(client).json()["time_to_next"]


def test_explain_gives_the_terms_of_the_hurdle(client):
    def value(**changes):
        return ask(client, **changes).json()["expected_revenue"]

    slope = (value(beta=1.001) - value(beta=0.999)) / 0.002
    answer = ask(client, explain=True).json()
    expected = {
        "value_of_learning": slope / 1.25 + value(q=4, alpha=2.25) - value(q=4),
        "value_of_capacity": value() - value(q=4),
        "opportunity_cost": value() - value(q=4, alpha=2.25),
    }
    assert {name: answer[name] for name in expected} == approx(expected, abs=1e-3)


def test_above_the_limit_the_fluid_rule_answers_unless_a_grid_is_stored(start):
    client = start(exact_max_q=4)
    answer = ask(client).json()
    assert (answer["method"], answer["hurdle"], answer["option"]) == ("fluid", None, "direct")
    times = {"booking": 5 * math.log(2) / 1.75, "all": 5 * math.log(2) / (2 * 1.75)}
    assert answer["switching_times"] == approx(times)
    assert faults(ask(client, method="exact")) == ["q"]
    stored = client.post("/grids", json={"q": 5, "alpha": 1.25, "options": listed(THREE)})
    assert stored.json()["stored"] == ["memory"]
    assert ask(client).json()["switching_times"] == approx(TIMES)


@pytest.mark.parametrize("limit", [2000, 2])
def test_the_frontier_is_what_decide_says_at_each_level(start, limit):
    client = start(exact_max_q=limit)
    frontier = client.get("/frontier", params=BELIEF | {"options": written(PRICES)}).json()
    assert len(frontier["levels"]) == 5
    for level in frontier["levels"]:
        state = {"q": level["q"], "alpha": level["alpha"], "method": frontier["method"]}
        answer = ask(client, PRICES, **state).json()
        assert level["switching_times"] == approx(answer["switching_times"])
        assert level["switching_time"] == approx(answer["switching_time"])
        assert level["heuristic"] is None


def test_compare_takes_two_options_and_says_so(client):
    assert ask(client, TWO, "/compare", t=6).json() == client.post("/compare", json=STATE).json()
    refused = ask(client, THREE, "/compare")
    assert faults(refused) == ["options"]
    assert "two options" in refused.json()["detail"]


@pytest.mark.parametrize(
    ("changes", "field"),
    [
        ({"theta_l": 4}, "theta_l"),
        ({"r_l": 0.6}, "r_l"),
        ({"r_h": 1}, "r_h"),
        ({"method": "heuristic"}, "method"),
        ({"options": None}, "theta_l"),
        ({"options": {"direct": 1}}, "options"),
        ({"options": listed(THREE[:1])}, "options"),
        ({"options": listed((str(i), i + 1, 100 - i) for i in range(13))}, "options"),
        ({"options": listed(THREE[1:])}, "options"),
        ({"options": listed([*THREE, ("all", 5, 50)])}, "options.3.name"),
        ({"options": listed([*THREE, (" ", 5, 50)])}, "options.3.name"),
        ({"options": listed([*THREE, ("a\nb", 5, 50)])}, "options.3.name"),
        ({"options": listed([*THREE, ("x", True, 50)])}, "options.3.theta"),
        ({"options": listed([*THREE, ("x", 1001, 50)])}, "options.3.theta"),
        ({"options": listed([*THREE, ("x", 5, 0)])}, "options.3.r"),
        ({"options": [*listed(THREE), {"name": "x", "theta": 5, "r": 9, "y": 1}]}, "options.3.y"),
        ({"options": "direct:1:100,booking:2"}, "options"),
        ({"options": "direct:1:100,booking:2:nan"}, "options.1.r"),
        ({"options": "direct:1:100,booking:two:85"}, "options.1.theta"),
    ],
)
def test_a_bad_field_is_named(client, changes, field):
    state = BELIEF | {"options": listed(THREE)} | changes
    assert faults(client.post("/decide", json=state)) == [field]


def test_names_are_any_text(client):
    options = "direct:1:1e+2,+Booking.com%2BExpedia:2:85,%20tout+à+midi::4:6e%201"
    answer = client.get(f"/decide?q=5&alpha=1.25&beta=1&t=2&options={options}").json()
    assert list(answer["switching_times"]) == ["Booking.com+Expedia", "tout à midi:"]


def test_a_logged_input_can_be_posted_again(start, tmp_path):
    client = start(decision_log=tmp_path / "log")
    answer = ask(client).json()
    logged = json.loads((tmp_path / "log").read_text())
    assert client.post("/decide", json=logged["input"]).json() == answer | {"source": "memory"}


def test_a_menu_makes_questions():
    decision = without_grid(Question.among(Menu(PRICES), 1, 0.6, 1, 0.5))
    assert (decision["option"], decision["hurdle"]) == ("15off", approx(52.1529186051))


def test_replicas_share_a_grid_whatever_the_names_and_the_money(start, redis_server):
    first, second = (start(redis_url=redis_server.url) for _ in range(2))
    answer = ask(first).json()
    assert decide(second, theta_l=2, r_l=0.85).json()["source"] == "solved"
    other = ask(second, [(name.upper(), theta, r * 2) for name, theta, r in THREE]).json()
    assert (other["source"], other["hurdle"]) == ("redis", answer["hurdle"] * 2)


def test_a_grid_of_version_2_answers_without_a_solve(redis_server, start):
    key = "switchpoint:grid:1:2.0:0.85:26843545600:0.0:4.0:0.6"
    redis_server.client.set(key, (ROOT / "tests/stored/2/grid.bin").read_bytes())
    answer = ask(start(redis_url=redis_server.url)).json()
    assert (answer["source"], answer["hurdle"]) == ("redis", approx(60.6599752629))
    assert answer["switching_times"] == approx(TIMES)


def test_two_channels_are_still_stored_as_version_1():
    stored = (ROOT / "tests/stored/1/grid.bin").read_bytes()
    assert codec.encode(codec.decode(stored)) == stored


def test_the_grid_of_another_ladder_is_solved_again(start, redis_server):
    foreign = codec.encode(solve_grid(Market(2.0, 0.85, ((4.0, 0.61),)), 5, 1.25))
    redis_server.client.set(redis_key(Menu(THREE).market, 5, 1.25), foreign)
    answer = ask(start(redis_url=redis_server.url)).json()
    assert (answer["source"], answer["switching_times"]) == ("solved", approx(TIMES))


def test_options_need_no_kernel_that_was_not_loaded_at_the_start(start, redis_server):
    load_kernels()
    before = [len(kernel.signatures) for kernel in (chain.march_ladder, grid._read)]
    sources = [ask(start(redis_url=redis_server.url)).json()["source"] for _ in range(2)]
    assert sources == ["solved", "redis"]
    assert [len(kernel.signatures) for kernel in (chain.march_ladder, grid._read)] == before


def test_the_commands(cli, start, redis_server, monkeypatch):
    monkeypatch.setenv("SWITCHPOINT_REDIS_URL", redis_server.url)
    flags = ["--q", 5, "--alpha", 1.25, "--options", written(THREE[:2]), "--options", "all:4:60"]
    assert "5/5" in cli("precompute", *flags).err
    flags += ["--beta", 1, "--t", 2]
    lines = cli("decide", *flags).out.splitlines()
    assert lines[0] == "Use booking now. Move to all in 0.381 units of time if nothing sells."
    assert lines[-1].split() == ["time", "left", "for", "all", "0.9180762"]
    assert cli("decide", *flags, "--json").json()["source"] == "redis"
    assert "two options" in cli("compare", *flags).err


def test_partners_are_the_nested_options_that_they_make(client):
    state = {"q": 12, "alpha": 6, "beta": 3, "t": 4}
    partners = [("Expedia", 1.5, 0.22), ("Booking.com", 1.5, 0.17)]
    options = [("direct", 1, 100), ("Booking.com", 2.5, 89.8), ("Expedia", 4, 85.375)]
    by_hand = client.get("/decide", params=state | {"options": written(options)}).json()
    state |= {"r_h": 100}
    own = client.get("/decide", params=state | {"partners": written(partners)}).json()
    named = [{"name": name, "volume": v, "commission": c} for name, v, c in partners]
    assert client.post("/decide", json=state | {"partners": named}).json() == own | {
        "source": "memory"
    }
    assert (own["option"], own["hurdle"]) == (by_hand["option"], approx(by_hand["hurdle"]))
    assert own["open_partners"] == ["Booking.com"]
    floors = {name: own["hurdle"] / (1 - commission) for name, _, commission in partners}
    assert own["floors"] == approx(floors)
    assert faults(client.post("/decide", json=state | {"partners": named, "r_l": 5})) == [
        "partners"
    ]


@pytest.mark.parametrize("route", ["/decide", "/compare"])
def test_salvage_lowers_every_margin_and_comes_back_for_every_unit(client, route):
    state = {"q": 5, "alpha": 1.25, "beta": 1, "t": 2, "theta_l": 4}
    own = client.post(route, json=state | {"r_h": 100, "r_l": 70, "salvage": 20}).json()
    net = client.post(route, json=state | {"r_h": 80, "r_l": 50}).json()
    if route == "/compare":
        assert own["revenue"] == approx({name: v + 100 for name, v in net["revenue"].items()})
    else:
        assert own["hurdle"] == approx(net["hurdle"] + 20)
        assert own["expected_revenue"] == approx(net["expected_revenue"] + 100)
        assert (own["channel"], own["phi"]) == (net["channel"], approx(net["phi"]))
