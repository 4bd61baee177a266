"""Lab A4: building Markov models from transition rules."""

from collections.abc import Callable
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from labkit.arguments import Array
from labkit.chains import ContinuousChain
from labkit.workbook.checking.transition_rules import BrokenRule, TransitionRule
from labkit.workbook.task import Arrows, Output, Task
from labkit.workbook.variants import Givens, Picker

Move = tuple[tuple[int, ...], tuple[int, ...], float]
Triple = tuple[int, int, int]
_MOVES = "every move of the story and no other, as {next state: rate}"


def _rows(moves: Callable[..., list[Move]]) -> Callable[..., list[list[float]]]:
    return lambda **given: sorted([*a, *b, rate] for a, b, rate in moves(**given) if rate)


def _loss(lam: float, mu: float, servers: int) -> list[Move]:
    up: list[Move] = [((k,), (k + 1,), lam) for k in range(servers)]
    return up + [((k + 1,), (k,), mu * (k + 1)) for k in range(servers)]


def _groups(lam: float, mu: float, size: int, capacity: int) -> list[Move]:
    up: list[Move] = [((k,), (min(k + size, capacity),), lam) for k in range(capacity)]
    return up + [((k + 1,), (k,), mu) for k in range(capacity)]


def _unequal(lam: float, mu1: float, mu2: float, phi: float, places: int) -> list[Move]:
    empty, first, second, both = (0, 0, 0), (1, 0, 0), (0, 1, 0), (1, 1, 0)
    pairs = [(empty, first, phi * lam, mu1), (empty, second, (1 - phi) * lam, mu2)]
    pairs += [(first, both, lam, mu2), (second, both, lam, mu1)]
    pairs += [((1, 1, q), (1, 1, q + 1), lam, mu1 + mu2) for q in range(places)]
    return [move for a, b, up, down in pairs for move in ((a, b, up), (b, a, down))]


def _priority(
    lam1: float, lam2: float, mu1: float, mu2: float, places1: int, places2: int
) -> list[Move]:
    moves: list[Move] = [((0, 0, 0), (1, 0, 0), lam1), ((0, 0, 0), (2, 0, 0), lam2)]
    for state in product((1, 2), range(places1 + 1), range(places2 + 1)):
        served, urgent, routine = state
        after = (
            (1, urgent - 1, routine) if urgent else (2, 0, routine - 1) if routine else (0, 0, 0)
        )
        moves += [
            (state, (served, urgent + 1, routine), lam1 * (urgent < places1)),
            (state, (served, urgent, routine + 1), lam2 * (routine < places2)),
            (state, after, mu1 if served == 1 else mu2),
        ]
    return moves


def _wrong_rules(rule: Callable[..., Any], start: Any, **sentences: str) -> dict[str, Any]:
    """Return a slip for each sentence: the moves of the rule, with the keyword as its `flaw`."""

    def moves(flaw: str, **given: Any) -> list[list[float]]:
        try:
            return TransitionRule(rule, start)(flaw=flaw, **given)
        except BrokenRule as error:  # the check compares the first moves of an endless rule
            return error.moves

    return {words: partial(moves, flaw) for flaw, words in sentences.items()}


def _has_room(count: int, places: int, flaw: str) -> bool:
    return flaw == "endless" or count < places + {"one_more": 1, "one_less": -1}.get(flaw, 0)


def _loss_rule(k: int, lam: float, mu: float, servers: int, flaw: str) -> dict[int, float]:
    busy = {
        "one_rate": 1,
        "all_busy": servers,
        "next": k + 1,
        "previous": k - 1,
        "idle": servers - k,
        "divided": 1 / max(k, 1),
        "stuck": k * (k < servers),
        "full_one": k if k < servers else 1,
    }.get(flaw, k)
    up = lam * _has_room(k, servers, flaw) * (servers - k if flaw == "sources" else 1)
    return {k + 1: up, k - 1: mu if flaw == "negative" else mu * busy * (k > 0)}


def _group_rule(
    k: int, lam: float, mu: float, size: int, capacity: int, flaw: str
) -> dict[int, float]:
    top = capacity + {"one_more": 1, "one_less": -1}.get(flaw, 0)
    fitting = min(k + size, top)
    up = {
        "whole": k + size if k + size <= top else k,
        "strict": k + size if k + size < top else k,
        "overflow": k + size if k < top else k,
        "endless": k + size,
        "single": min(k + 1, top),
        "spread": min(k + 1, top),
    }.get(flaw, fitting)
    arriving = lam * {"spread": size, "times_size": size, "by_size": 1 / size}.get(flaw, 1)
    down = max(k - size, 0) if flaw == "together" else k - 1
    busy = {"all_served": k, "negative": 1, "stuck": 0 < k < top}.get(flaw, k > 0)
    return {up: arriving, down: mu * busy}


def _clerk_rule(
    state: Triple, lam: float, mu1: float, mu2: float, phi: float, places: int, flaw: str
) -> dict[Triple, float]:
    first, second, waiting = state
    if first and second:
        room = _has_room(waiting + 2 * (flaw == "all_places"), places, flaw)
        moves = {(1, 1, waiting + 1): lam * room}
    elif first or second:
        share = (phi if second else 1 - phi) if flaw == "always_picks" else 1
        moves = {(1, 1, waiting): lam * share}
    else:
        picks = {
            "both_full": (1, 1),
            "other": (1 - phi, phi),
            "no_lam": (phi / lam, (1 - phi) / lam),
        }
        one, two = picks.get(flaw, (phi, 1 - phi))
        moves = {(1, 0, waiting): lam * one, (0, 1, waiting): lam * two}
    if (waiting or (flaw == "negative" and first and second)) and flaw != "idle":
        rate = {"last_key": mu2, "first_key": mu1, "mean": (mu1 + mu2) / 2}.get(flaw, mu1 + mu2)
        return moves | {(1, 1, waiting - 1): rate}
    if flaw == "crossed" and first and second:
        mu1, mu2 = mu2, mu1
    if flaw == "joint" and first and second:
        mu1 = mu2 = mu1 + mu2
    ends = {(0, second, waiting): mu1 * first, (first, 0, waiting): mu2 * second}
    return moves | ends


def _clinic_rule(
    state: Triple,
    lam1: float,
    lam2: float,
    mu1: float,
    mu2: float,
    places1: int,
    places2: int,
    flaw: str,
) -> dict[Triple, float]:
    treated, urgent, routine = state
    if not treated:
        seated, chair = int(flaw == "seated"), flaw in ("needs_chair", "keeps_chair")
        return {
            (1, urgent + seated, routine): lam1 * (places1 > 0 or not chair),
            (2, urgent, routine + seated): lam2 * (places2 > 0 or not chair),
        }
    calls = [(1, urgent - 1, routine)] * (urgent > 0) + [(2, urgent, routine - 1)] * (routine > 0)
    backwards = flaw == "routine_first" or (flaw == "same_first" and treated == 2)
    called = calls[-backwards] if calls else (0, 0, 0)
    after = {
        "same_class": (treated, *called[1:]) if calls else called,
        "stays_seated": (called[0], urgent, routine),
        "rests": (0, urgent, routine),
        "never_free": called if calls else state,
        "cleared": (1, urgent - 1, 0) if urgent else called,
    }.get(flaw, called)
    kind = (called[0] or treated) if flaw == "next_rate" else treated
    rate = mu1 + mu2 if flaw == "both_rates" else mu1 if kind == 1 else mu2
    taken = {
        "keeps_chair": (urgent + (treated == 1), routine + (treated == 2)),
        "counts_both": (urgent + routine,) * 2,
        "shared": (urgent + routine - places2, urgent + routine - places1),
    }.get(flaw, (urgent, routine))
    joined = (treated, urgent + 1, routine)
    if flaw == "interrupts" and treated == 2:
        joined = (1, urgent, min(routine + 1, places2))
    return {
        joined: lam1 * _has_room(taken[0], places1, flaw),
        (treated, urgent, routine + 1): lam2 * _has_room(taken[1], places2, flaw),
        **dict.fromkeys(calls if flaw == "both_called" and calls else [after], rate),
    }


def _clinic_law(**clinic: Any) -> tuple[Array, Array]:
    """Return the stationary law, and the states as three rows."""
    moves = _priority(**clinic)
    chain = ContinuousChain.from_rules((0, 0, 0), lambda s: {b: r for a, b, r in moves if a == s})
    return chain.stationary(), np.transpose(chain.states)


def _class_measures(**clinic: float) -> Array:
    law, (served, *lines) = _clinic_law(**clinic)
    rates = np.array([clinic["lam1"], clinic["lam2"]])
    done = np.array([clinic[f"mu{c}"] * law[served == c].sum() for c in (1, 2)])
    return np.transpose([1 - done / rates, lines @ law / done])


def _by_step_five(flaw: str, **clinic: float) -> Array:
    law, states = _clinic_law(**clinic)
    lam, mu, places = (
        np.array([clinic[f"{x}1"], clinic[f"{x}2"]]) for x in ("lam", "mu", "places")
    )
    lines, limits = states[:2] if flaw == "entries" else states[1:], places[:, None]
    present, full = lines + (states[0] == [[1], [2]]), lines == limits
    blocked = {
        "both_full": full.all(axis=0),
        "either_full": full.any(axis=0),
        "busy": states[0] > 0,
        "never": lines > limits,
        "one_early": lines >= limits - 1,
        "other_chairs": lines == limits[::-1],
        "with_treated": present >= limits,
        "own_treated": present > limits,
    }.get(flaw, full)
    loss = np.broadcast_to(blocked, lines.shape) @ law
    counts = {
        "sojourn": present,
        "any_treated": lines + (states[0] > 0),
        "both_lines": lines.sum(0),
    }
    accepted = lam * (1 - loss)
    rate = {
        "offered": lam,
        "lost": lam * loss,
        "queue": 1,
        "by_service": mu,
        "all_accepted": accepted.sum(),
        "all_arrivals": lam.sum() * (1 - loss),
        "precedence": lam / (1 - loss),
        "product": 1 / accepted,
    }.get(flaw, accepted)
    wait = counts.get(flaw, lines) @ law / rate - (flaw == "less_service") / mu
    table = np.array([lam * loss if flaw == "loss_rate" else loss, wait])
    return table if flaw == "transposed" else table.T


_MEASURE_FLAWS = {
    "offered": "Little's law needs the rate of accepted patients, λ(1 − loss), not λ.",
    "lost": "Lq is divided by the rate of lost patients. Use that of the accepted, λ(1 − loss).",
    "precedence": "Lq is multiplied by 1 − loss. Divide by the whole of λ(1 − loss), in brackets.",
    "product": "Lq is multiplied by the throughput. Little's law divides: W = Lq/X.",
    "queue": "This is Lq, the mean number waiting. Divide it by the rate of accepted patients.",
    "by_service": "Lq is divided by μ. Little's law takes the rate of accepted patients.",
    "all_accepted": "Lq is divided by the throughput of both classes. Use the class's own.",
    "all_arrivals": "The throughput is made from λ₁ + λ₂. Use the class's own arrival rate.",
    "both_lines": "Lq counts both classes. Apply Little's law to each class's own chairs.",
    "sojourn": "That is the sojourn. The wait leaves out the patient under treatment.",
    "any_treated": "Lq counts the patient under treatment. Count only those on the chairs.",
    "less_service": "A treatment is subtracted, but the state counts only those who wait.",
    "both_full": "The loss asks for all chairs to be taken. "
    "A patient is lost when those of that class are.",
    "either_full": "The loss counts a full line of either class. "
    "Only the patient's own line matters.",
    "busy": "The loss is the share of time that the doctor is busy. "
    "Only those who find no chair are lost.",
    "never": "The loss is 0, as if its condition never held. "
    "A class is shut out when its number waiting equals its places.",
    "one_early": "The loss counts states in which one of the class's chairs is still free.",
    "other_chairs": "Each line is compared with the other class's places.",
    "with_treated": "The patient under treatment is counted against the chairs, but needs none.",
    "own_treated": "The loss asks that the same class be under treatment. "
    "Full chairs shut it out whoever is treated.",
    "entries": "The state's first entry is the class under treatment. "
    "Those waiting are `state[1]` and `state[2]`.",
    "loss_rate": "This is the rate of lost patients. Return their share, without the factor λ.",
    "transposed": "This is transposed: a row holds the loss and the wait of one class.",
}


def _clinic(pick: Picker) -> Givens:
    rates = {name: pick.decimal(0.2, 0.9, 0.1) for name in ("lam1", "lam2")}
    speeds = {name: pick.decimal(1, 2, 0.25) for name in ("mu1", "mu2")}
    return rates | speeds | {"places1": pick.whole(1, 2), "places2": pick.whole(1, 3)}


_CLINIC = {"lam1": 0.4, "lam2": 0.6, "mu1": 1.5, "mu2": 1.0, "places1": 2, "places2": 3}
_ROUND = {"lam1": 1.0, "lam2": 2.0, "mu1": 4.0, "mu2": 3.0}
_CLERKS = {"lam": 4.0, "mu1": 5.0, "mu2": 2.0, "phi": 0.75}
_CHAIRS = {
    "one chair for each class": _ROUND | {"places1": 1, "places2": 1},
    "more urgent chairs than routine ones": _ROUND | {"places1": 2, "places2": 1},
    "equal treatment rates": _ROUND | {"mu1": 1.5, "mu2": 1.5, "places1": 2, "places2": 3},
}
_NO_FLOOR = "The rule goes on below 0. Nobody can leave an empty system."
_NO_WAY_BACK = "Nobody leaves the full system. Only the arrivals stop there."


def _counter(bell: int, given: Givens, flaw: str = "") -> list[float]:
    """Return the mean wait in minutes, and the pharmacist's share of time at the counter."""
    lam, mu, places = given["customers"] / 60, 1 / given["assistant_minutes"], given["places"]
    nu = mu if flaw == "same_speed" else 1 / given["pharmacist_minutes"]
    states = [(0, 0, 0), (0, 1, 0), *product([1], (0, 1), range(places + 1))]
    q = np.zeros((len(states),) * 2)
    for row, (first, second, line) in zip(q, states, strict=True):
        called = not second and line + (flaw != "late") >= bell
        arrival = (1, 1, line) if called else (1, second, min(line + 1, places))
        stays = line >= (bell if flaw == "no_memory" else 1)
        row[states.index(arrival if first else (1, second, 0))] += lam
        row[states.index((1, second, line - 1) if line else (0, second, 0))] += mu * first
        row[states.index((1, 1, line - 1) if stays else (first, 0, line))] += nu * second
    q -= np.diag(q.sum(axis=1))
    q[:, 0] = 1
    assistant, pharmacist, waiting = np.linalg.solve(q.T, np.eye(len(q))[0]) @ states
    flow = lam if flaw == "offered" else mu * assistant + nu * pharmacist
    return [(waiting + (flaw == "sojourn") * (assistant + pharmacist)) / flow, pharmacist]


def _bell(flaw: str = "", **given: Any) -> list[float]:
    rows = [[bell, *_counter(bell, given, flaw)] for bell in range(1, given["places"] + 1)]
    best = max((row for row in rows if row[1] <= given["promise_minutes"]), default=rows[0])
    return [best[0], best[1] / (60 if flaw == "hours" else 1), best[2]]


def _pharmacy(*values: float) -> Givens:
    names = "customers", "assistant_minutes", "pharmacist_minutes", "places", "promise_minutes"
    return dict(zip(names, values, strict=True))


def _draw_pharmacy(pick: Picker) -> Givens:
    while True:
        times = pick.decimal(3, 4, 0.25), pick.decimal(4.25, 6, 0.25)
        shop = _pharmacy(pick.whole(14, 20), *times, pick.whole(6, 8), 0)
        bell = pick.whole(2, 5)
        kept, broken = (_counter(n, shop)[0] for n in (bell, bell + 1))
        promise = round(kept + broken) / 2
        if 1.03 * kept < promise < broken / 1.03:
            return shop | {"promise_minutes": promise}


TASKS = [
    Task(
        "A4/1",
        _rows(_loss),
        returns=_MOVES,
        worked={"lam": 2.0, "mu": 1.0, "servers": 3},
        draw=lambda pick: {
            "lam": pick.decimal(1, 6, 0.25),
            "mu": pick.decimal(0.5, 2, 0.1),
            "servers": pick.whole(2, 5),
        },
        corners=[{"lam": 1.0, "mu": 2.0, "servers": 1}],
        outputs=Arrows(),
        examples={
            2: {
                "two servers": {"lam": 5.0, "mu": 2.0, "servers": 2},
                "five servers": {"lam": 1.5, "mu": 1.5, "servers": 5},
            }
        },
        slips=_wrong_rules(
            _loss_rule,
            0,
            one_rate="Services end at the rate μ in every state. "
            "Any of the k busy servers may finish, so their rates add.",
            all_busy="Services end at the rate of all m servers. Only the k busy ones can finish.",
            next="Services end at the rate (k + 1)·μ. "
            "Count the busy servers of the state that is left.",
            previous="Services end at the rate (k − 1)·μ. "
            "Count the busy servers before one finishes.",
            idle="The rate down counts the free servers. It is the k busy ones that finish.",
            divided="μ is divided by k. "
            "Each busy server works at the full rate μ, so the rates add.",
            full_one="In the full state services end at the rate μ. All m servers are busy there.",
            stuck=_NO_WAY_BACK,
            negative=_NO_FLOOR,
            one_more="An arrival is let in when all servers are busy. "
            "There is room only while k < m.",
            one_less="The last server is never used. An arrival is let in as long as k < m.",
            endless="Arrivals never stop. "
            "One who finds all m servers busy is lost, and makes no arrow.",
            sources="The arrival rate is multiplied by the free servers. "
            "There is one stream, of rate λ.",
        ),
    ),
    Task(
        "A4/2",
        _rows(_groups),
        returns=_MOVES,
        worked={"lam": 0.3, "mu": 1.0, "size": 3, "capacity": 6},
        draw=lambda pick: {
            "lam": pick.decimal(0.1, 0.8, 0.05),
            "mu": pick.decimal(0.8, 2, 0.1),
            "size": pick.whole(2, 3),
            "capacity": pick.whole(4, 7),
        },
        corners=[{"lam": 0.5, "mu": 1.0, "size": 1, "capacity": 3}],
        outputs=Arrows(),
        examples={
            2: {
                "pairs, with room for three": {"lam": 2.0, "mu": 5.0, "size": 2, "capacity": 3},
                "threes, with room for four": {"lam": 2.0, "mu": 5.0, "size": 3, "capacity": 4},
                "threes, with room for six": {"lam": 0.8, "mu": 0.8, "size": 3, "capacity": 6},
            }
        },
        slips=_wrong_rules(
            _group_rule,
            0,
            whole="When a group does not fit, those who do fit still come in.",
            strict="A group comes in only if it leaves a place free. "
            "As many come in as there is room for.",
            overflow="A whole group comes in even if only some fit. "
            "Stop the next state at `capacity`.",
            endless="Groups come in without limit. Stop the next state at `capacity`.",
            one_more="The system holds one too many. `capacity` includes the customer in service.",
            one_less="The system holds one too few. The state may reach `capacity` itself.",
            single="An arrival brings one customer. A group raises k by `size` in one jump.",
            spread="Customers come singly, at the rate size·λ. "
            "A group comes in one jump, at the rate λ.",
            times_size="The arrival rate is multiplied by the size. "
            "λ is the rate of groups, and a group is one arrow.",
            by_size="The arrival rate is divided by the size. λ is the rate of groups already.",
            together="A whole group leaves at once. The server takes the customers one by one.",
            all_served="Services end at the rate k·μ. There is only one server.",
            stuck=_NO_WAY_BACK,
            negative=_NO_FLOOR,
        ),
        core=False,
    ),
    Task(
        "A4/3",
        _rows(_unequal),
        returns=_MOVES,
        worked={"lam": 2.0, "mu1": 2.0, "mu2": 1.0, "phi": 0.7, "places": 2},
        draw=lambda pick: {
            "lam": pick.decimal(1, 3, 0.25),
            "mu1": pick.decimal(2, 4, 0.5),
            "mu2": pick.decimal(0.5, 1.5, 0.25),
            "phi": pick.decimal(0.6, 0.9, 0.1),
            "places": pick.whole(1, 3),
        },
        corners=[{"lam": 1.0, "mu1": 3.0, "mu2": 1.0, "phi": 1.0, "places": 0}],
        outputs=Arrows(),
        examples={
            2: {
                "one waiting place": _CLERKS | {"places": 1},
                "three waiting places": _CLERKS | {"places": 3},
            }
        },
        slips=_wrong_rules(
            _clerk_rule,
            (0, 0, 0),
            last_key="With people waiting, both servers lead to the same state: add their rates. "
            "Only μ₂ is there, as a dictionary keeps the last value of a key.",
            first_key="With people waiting, the line moves at the rate μ₁ alone. "
            "Either clerk may finish: add their rates.",
            mean="With people waiting, the line moves at the mean of the two rates. "
            "Both clerks work: add them.",
            idle="A clerk who finishes goes idle while people wait. "
            "The next customer is taken at once.",
            negative="The number waiting goes below 0. "
            "When nobody waits, a clerk who finishes becomes free.",
            crossed="From (1, 1, 0) the rates are crossed. "
            "At the rate μ₁ the first clerk finishes, and the second stays busy.",
            joint="From (1, 1, 0) each arrow has the rate μ₁ + μ₂. "
            "They lead to different states, each at one clerk's rate.",
            both_full="From the empty state both arrows have the rate λ. Split it by φ and 1 − φ.",
            other="φ is the chance of picking the first clerk, not the second.",
            no_lam="From the empty state the arrows carry the bare chances. Multiply them by λ.",
            always_picks="φ is applied when only one clerk is free. "
            "Then there is no choice, and the rate is all of λ.",
            one_more="One too many may wait. An arrival joins only while `waiting < places`.",
            one_less="The last place is never used. "
            "An arrival joins as long as `waiting < places`.",
            all_places="The two in service are counted against `places`, which are for waiting "
            "only.",
            endless="The line has no end. An arrival who finds all `places` taken is lost.",
        ),
        core=False,
    ),
    Task(
        "A4/4",
        _rows(_priority),
        returns=_MOVES,
        worked=_CLINIC,
        draw=_clinic,
        outputs=Arrows(),
        examples={
            2: _CHAIRS
            | {
                "a clinic with no chairs": _ROUND | {"places1": 0, "places2": 0},
                "no urgent chairs": _ROUND | {"places1": 0, "places2": 1},
            }
        },
        slips=_wrong_rules(
            _clinic_rule,
            (0, 0, 0),
            next_rate="A treatment ends at the rate of the class under treatment, whoever comes "
            "next.",
            both_rates="A treatment ends at the rate μ₁ + μ₂. There is one doctor: "
            "use the rate of the class under treatment.",
            routine_first="The doctor calls a routine patient while an urgent one waits. "
            "Test `urgent` first.",
            both_called="When both classes wait, each gets an arrow. "
            "Only the urgent patient is called: use `elif` for the routine one.",
            same_first="After a routine treatment the doctor stays with that class. "
            "An urgent patient who waits always goes first.",
            interrupts="An urgent arrival interrupts a routine treatment. "
            "Here nobody is interrupted: the newcomer takes a chair.",
            same_class="The first entry stays as it was when a patient is called. "
            "It must become that patient's class.",
            stays_seated="The patient who is called still counts as waiting. "
            "Lower that number by 1.",
            cleared="The routine patients vanish when an urgent one is called. "
            "They keep their chairs.",
            rests="The doctor becomes free while patients wait. "
            "The next one is called in the same move.",
            never_free="The last treatment never ends. When nobody waits, it leads to (0, 0, 0).",
            seated="One who finds the doctor free is also counted as waiting. "
            "That patient needs no chair.",
            needs_chair="A class with no chairs is lost even when the doctor is free. "
            "Such a patient needs no chair.",
            keeps_chair="The patient under treatment is counted against the chairs. "
            "They are for those who wait.",
            shared="The chairs are pooled. Each class has only its own.",
            counts_both="All who wait are counted against a class's chairs. Count only that class.",
            one_more="One too many of each class may wait. "
            "A patient sits down only while fewer wait than there are chairs.",
            one_less="The last chair of each class is never used.",
            endless="The lines have no end. A patient who finds the class's chairs taken is lost.",
        ),
    ),
    Task(
        "A4/5",
        _class_measures,
        returns="a row for each class, with its loss probability and its mean wait",
        worked=_CLINIC,
        draw=_clinic,
        outputs=[
            Output("the loss probability", "the loss of class {n}", np.s_[:, 0]),
            Output("the mean wait", "the wait of class {n}", np.s_[:, 1]),
        ],
        allows_solvers=True,
        examples={2: _CHAIRS},
        slips={words: partial(_by_step_five, flaw) for flaw, words in _MEASURE_FLAWS.items()},
    ),
    Task(
        "A4/case",
        _bell,
        returns="the line at which to ring, the mean wait, and the pharmacist's share of time",
        outputs=("the line at which to ring", "the mean wait", "the share of time at the counter"),
        story="A pharmacy gets {customers} customers an hour, at random. An assistant serves one "
        "in {assistant_minutes:g} minutes. There is room for {places} to wait, and whoever finds "
        "no room goes elsewhere. The pharmacist works in the back. When a newcomer brings the "
        "waiting line to an agreed length, the assistant rings. The pharmacist comes at once, "
        "takes the first in line, and needs {pharmacist_minutes:g} minutes a customer. Both then "
        "serve the one line, and she goes back only when she finishes with a customer and finds "
        "nobody waiting. No customer is handed over. Both times are exponential, with these "
        "means.\n\n"
        "The owners want those who stay to wait at most {promise_minutes:g} minutes on average "
        "before their service begins. The pharmacist wants to be called as late as that allows. "
        "At what length of the line should the assistant ring?",
        worked=_pharmacy(18, 3.5, 5.0, 7, 5.0),
        draw=_draw_pharmacy,
        examples={2: {"room for three": _pharmacy(15, 4, 6, 3, 3)}},
        slips={
            words: partial(_bell, flaw)
            for flaw, words in {
                "no_memory": "She leaves while people still wait. Once called, she stays until "
                "she finishes and finds no line.",
                "late": "The bell rings one customer late. The newcomer counts towards the line.",
                "same_speed": "Both serve at the assistant's rate. The pharmacist has her own.",
                "offered": "Little's law needs the rate of those who stay, not of all who come.",
                "sojourn": "This includes the service. Count only those who wait.",
                "hours": "The wait is in hours. Give it in minutes.",
            }.items()
        },
        allows_solvers=True,
        edition=2,
    ),
]
