"""Lab 02: vector birth–death processes."""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.linalg import inv
from scipy.linalg import expm

from labkit.arguments import Array
from labkit.distributions import Erlang, Exponential, HyperExponential, PhaseType
from labkit.numerics.rate_matrix import drift, iterate
from labkit.queues.kendall import kendall
from labkit.queues.level_blocks import LevelBlocks
from labkit.queues.queue import Queue
from labkit.queues.solvers.phase_type.levels import floor_weights
from labkit.queues.solvers.solution import QueueSolution
from labkit.workbook.slips import formulas
from labkit.workbook.task import Output, Task
from labkit.workbook.variants import Givens, Picker

_PAIRS = ["E2|E2", "E3|E2", "E2|E3", "H2|E2", "H2|E3", "E2|H2", "E3|H2", "H2|H2"]


def _queue(notation: str, load: float) -> Queue:
    cv = 2 if "H2" in notation else None
    return kendall(notation, arrival_rate=1, service_rate=1, cv=cv).with_load(load)


def _blocks(alpha: Array, a: Array, beta: Array, s: Array) -> tuple[Array, Array, Array]:
    return LevelBlocks(PhaseType(alpha, a), PhaseType(beta, s), 1, np.inf).repeating()


def _departures(servers: int, chance: float, rates: Array) -> Array:
    service = HyperExponential([1 - chance, chance], rates)
    return LevelBlocks(Exponential(rate=1), service, servers, np.inf).repeating()[2]


def _state_law(notation: str, load: float) -> Array:
    blocks = LevelBlocks.of(_queue(notation, load))
    law = np.concatenate(_climb(floor_weights(blocks.fold()[0]), blocks.level_matrices()))
    return law / law.sum()


def _climb(floor: Array, steps: list[Array]) -> list[Array]:
    levels = [floor]
    for step in steps:
        levels.append(levels[-1] @ step)
    return levels


@lru_cache(maxsize=32)
def _states(notation: str, load: float) -> list[tuple[int, ...]]:
    blocks = LevelBlocks.of(_queue(notation, load))
    return [state for i in range(int(blocks.capacity) + 1) for state in blocks.states(i)]


def _measures(notation: str, load: float) -> list[float]:
    exact = _queue(notation, load).solve()
    return [exact.mean_in_queue, exact.loss_probability, exact.mean_wait]


def _iterates(notation: str, load: float, steps: int) -> list[Array]:
    blocks = LevelBlocks.of(_queue(notation, load)).repeating()
    return [iterate(*blocks, m, 0, steps).matrix for m in ("natural", "folded", "averaged")]


def _phases(pick: Picker) -> tuple[list[float], list[list[float]]]:
    """Draw the start and the generator of an E2, E3, H2 or H3 law."""
    size, rate = pick.whole(2, 3), pick.decimal(1, 6, 0.5)
    if pick.whole(0, 1):
        return np.eye(size)[0].tolist(), (rate * (np.eye(size, k=1) - np.eye(size)) + 0).tolist()
    first = pick.decimal(0.1, 0.6, 0.1)
    chances = [first, round(1 - first, 1)] if size == 2 else [first, round(0.8 - first, 1), 0.2]
    return chances, np.diag([-rate - 2 * i for i in range(size)]).tolist()


def _two_laws(pick: Picker) -> Givens:
    return dict(zip(("alpha", "a", "beta", "s"), (*_phases(pick), *_phases(pick)), strict=True))


def _model(pick: Picker, finite: bool) -> Givens:
    notation = f"{pick.one_of(_PAIRS)}|{pick.whole(1, 3)}"
    if finite:
        return {"notation": f"{notation}|{pick.whole(1, 5)}", "load": pick.decimal(0.5, 1.4, 0.05)}
    return {"notation": notation, "load": pick.decimal(0.3, 0.95, 0.01)}


def _drawn_blocks(pick: Picker) -> Givens:
    blocks = _blocks(**{name: np.array(value) for name, value in _two_laws(pick).items()})
    return _named_blocks(blocks)


def _named_blocks(blocks: Any) -> Givens:
    rounded = [(np.round(block, 3) + 0).tolist() for block in blocks]
    return dict(zip(("up", "within", "down"), rounded, strict=True))


def _between_pairs(name: str) -> Output:
    return Output(
        name, lambda g, *ends: "{}[{}→{}]".format(name, *(divmod(i, len(g["s"])) for i in ends))
    )


_kron = formulas(
    ends=lambda m: [-m.a.sum(axis=1), -m.s.sum(axis=1)],
    starts=lambda m: [m.alpha, m.beta],
    anew=lambda m: list(map(np.outer, m.ends, m.starts)),
    stays=lambda m: [np.eye(len(m.a)), np.eye(len(m.s))],
    within=lambda m: np.kron(m.a, m.stays[1]) + np.kron(m.stays[0], m.s),
    result=lambda m: [np.kron(m.anew[0], m.stays[1]), m.within, np.kron(m.stays[0], m.anew[1])],
)
_BLOCK_SLIPS = {
    "The factors are exchanged. In (1) the arrival phase is the left factor of each product.": (
        lambda alpha, a, beta, s: _blocks(beta, s, alpha, a)[::-1]
    ),
    "The next time starts in the phase where the last ended. Draw its phase afresh, by α or β.": (
        _kron(anew=lambda m: list(map(np.diag, m.ends)))
    ),
    "The outer product is transposed. The column a₀ or s₀ comes first, then the row α or β.": (
        _kron(anew=lambda m: list(map(np.outer, m.starts, m.ends)))
    ),
    "The diagonal also counts moves to another phase. Finishing has the rates −A1 and −S1.": (
        _kron(ends=lambda m: [-m.a.diagonal(), -m.s.diagonal()])
    ),
    "The rates of finishing come from column sums. −A1 and −S1 sum each row: `axis=1`.": (
        _kron(ends=lambda m: [-m.a.sum(axis=0), -m.s.sum(axis=0)])
    ),
    "The minus sign of a₀ = −A1 or s₀ = −S1 is missing, so the rates are negative.": (
        _kron(ends=lambda m: [m.a.sum(axis=1), m.s.sum(axis=1)])
    ),
    "The next time always starts in phase 0 here. Draw its phase by α or β.": (
        _kron(starts=lambda m: [same[0] for same in m.stays])
    ),
    "The starting row is left out. Share each rate of finishing among the phases by α or β.": (
        _kron(starts=lambda m: [m.alpha**0, m.beta**0])
    ),
    "I is the identity, `np.eye`, not a matrix of ones: the other phase stays as it is.": (
        _kron(stays=lambda m: [m.a**0, m.s**0])
    ),
    "This is A ⊗ S. One phase moves at a time, so V is a sum of two products, each with an I.": (
        _kron(within=lambda m: np.kron(m.a, m.s))
    ),
    "V lacks I ⊗ S: the service phase also moves within a level.": (
        _kron(within=lambda m: np.kron(m.a, m.stays[1]))
    ),
    "V lacks A ⊗ I: the arrival phase also moves within a level.": (
        _kron(within=lambda m: np.kron(m.stays[0], m.s))
    ),
}

_crew = formulas(
    j=lambda m: np.arange(m.servers + 1),
    busy=lambda m: [m.servers - m.j, m.j],
    leave=lambda m: m.rates[:, None] * m.busy,
    draws=lambda m: [1 - m.chance, m.chance],
    same=lambda m: m.draws @ m.leave,
    moves=lambda m: (
        np.diag(m.leave[0, :-1] * m.draws[1], 1) + np.diag(m.leave[1, 1:] * m.draws[0], -1)
    ),
    result=lambda m: np.diag(m.same) + m.moves,
)
_DEPARTURE_SLIPS = {
    "The diagonal is empty. If the newcomer draws the leaver's branch, j stays: W counts that.": (
        _crew(same=lambda m: 0 * m.j)
    ),
    "The branches' chances are exchanged. `chance` is that of branch 1, which j counts.": (
        _crew(draws=lambda m: [m.chance, 1 - m.chance])
    ),
    "These are the rates of one server. Multiply μ₀ and μ₁ by the number on each branch.": (
        _crew(busy=lambda m: [m.j < m.servers, m.j > 0])
    ),
    "The counts are exchanged: j servers are on branch 1, and m − j on branch 0.": (
        _crew(busy=lambda m: [m.j, m.servers - m.j])
    ),
    "Here j counts the servers on branch 0. It must count those on branch 1.": (
        lambda **g: np.flip(_departures(**g))
    ),
    "The rates are exchanged: the j servers on branch 1 work at `rates[1]`.": (
        _crew(leave=lambda m: m.rates[::-1, None] * m.busy)
    ),
    "The diagonal lacks the case where branch 0 follows branch 0. Add both cases, with `+=`.": (
        _crew(same=lambda m: m.leave[1] * m.chance)
    ),
    "The diagonal lacks the case where branch 1 follows branch 1. Add both cases, with `+=`.": (
        _crew(same=lambda m: m.leave[0] * (1 - m.chance))
    ),
    "Two cases keep j, and one overwrites the other on the diagonal. Add them, with `+=`.": (
        _crew(same=lambda m: np.where(m.j, m.leave[1] * m.chance, m.leave[0] * (1 - m.chance)))
    ),
    "W is one block, so its rows do not sum to 0. Its diagonal holds departures that keep j.": (
        _crew(same=lambda m: -m.moves.sum(axis=1))
    ),
    "The newcomer's draw is left out, so j never rises. Split each departure by `chance`.": (
        _crew(draws=lambda m: [1, 0])
    ),
    "Each case has the full rate of leaving. Multiply it by the chance of the newcomer's branch.": (
        _crew(draws=lambda m: [1, 1])
    ),
    "The row j = m is empty. Let j run from 0 to m inclusive.": (
        _crew(busy=lambda m: [m.servers - m.j, m.j % m.servers])
    ),
}


def _null_row(matrix: Array, transposed: bool = True) -> Array:
    """Solve xM = 0 as the lab's hint does."""
    matrix = np.column_stack([np.ones(len(matrix)), matrix[:, 1:]])
    return np.linalg.solve(matrix.T if transposed else matrix, np.eye(len(matrix))[0])


def _steps(m: Any, sign: int = -1, folds: bool = True) -> list[Array]:
    """Return D₁, D₂, … up to the level `m.top`, by (2)."""
    steps: list[Array] = []
    returns = m.above
    for i in range(m.top, 0, -1):
        steps.insert(0, sign * m.q(i - 1, i) @ inv(m.q(i, i) + returns))
        returns = folds * steps[0] @ m.q(i, i - 1)
    return steps


_RECURSION: dict[str, Callable[[Any], Any]] = {
    "blocks": lambda m: LevelBlocks.of(_queue(m.notation, m.load)),
    "q": lambda m: m.blocks.block,
    "d": _steps,
    "bottom": lambda m: m.q(0, 0) + m.d[0] @ m.q(1, 0),
    "floor": lambda m: _null_row(m.bottom),
    "levels": lambda m: _climb(m.floor, m.d),
    "law": lambda m: np.concatenate(m.levels),
}
_finite = formulas(
    **_RECURSION,
    top=lambda m: int(m.blocks.capacity),
    above=lambda m: 0,
    result=lambda m: m.law / m.law.sum(),
)
_unlimited = formulas(
    **_RECURSION,
    top=lambda m: m.blocks.servers,
    r=lambda m: m.blocks.rate_matrix(),
    above=lambda m: m.r @ m.q(m.top + 1, m.top),
    series=lambda m: inv(np.eye(len(m.r)) - m.r),
    last=lambda m: m.levels[-1],
    below=lambda m: m.law.sum() - m.last.sum(),
    total=lambda m: m.below + (m.last @ m.series).sum(),
    weights=lambda m: m.r @ m.series @ m.series,
    result=lambda m: (m.last @ m.weights).sum() / m.total,
)
_NO_TRANSPOSE = (
    "NumPy's `solve` finds a column, but the unknown is a row. Pass the transpose, `M.T`."
)


def _recursion_slips(but: Callable[..., Any]) -> dict[str, Callable[..., Any]]:
    return {
        "The minus sign in front of Dᵢ in (2) is missing.": but(d=lambda m: _steps(m, sign=1)),
        "The bottom equation lacks D₁Q₁₀, the returns from level 1. Add it to Q₀₀.": (
            but(bottom=lambda m: m.q(0, 0))
        ),
        "The states of level 0 are not equally likely. Solve π(0)(Q₀₀ + D₁Q₁₀) = 0 for the row.": (
            but(floor=lambda m: np.ones(len(m.bottom)))
        ),
        _NO_TRANSPOSE: but(floor=lambda m: _null_row(m.bottom, transposed=False)),
        "The inverse in (2) lacks Dᵢ₊₁Qᵢ₊₁,ᵢ. Carry that term down from each level to the next.": (
            but(d=lambda m: _steps(m, folds=False))
        ),
    }


_LAW_SLIPS = {
    "Only level 0 sums to 1. Divide by the sum over all levels.": _finite(result=lambda m: m.law),
    "Each level sums to 1 by itself. Join the levels first, then divide by one common sum.": (
        _finite(result=lambda m: np.concatenate([x / x.sum() for x in m.levels]))
    ),
    "These are the totals of the levels. Return every state: join the rows π(i) end to end.": (
        _finite(law=lambda m: np.array([x.sum() for x in m.levels]))
    ),
    "The top level is missing. The levels run from 0 to N inclusive.": (
        _finite(law=lambda m: np.concatenate(m.levels[:-1]))
    ),
    "The recursion starts one level too low. The top is N = `blocks.capacity` itself.": (
        _finite(top=lambda m: int(m.blocks.capacity) - 1)
    ),
    "Level 0 is missing. Begin the array with π(0).": (
        _finite(law=lambda m: np.concatenate(m.levels[1:]))
    ),
    "The top block is not V, since arrivals there are lost. Use `blocks.block(N, N)`.": (
        _finite(above=lambda m: -m.blocks.repeating()[0])
    ),
} | _recursion_slips(_finite)

_post = formulas(
    blocks=_RECURSION["blocks"],
    law=lambda m: _state_law(m.notation, m.load),
    level=lambda m: np.array([state[0] for state in _states(m.notation, m.load)]),
    full=lambda m: m.law[m.level == m.blocks.capacity],
    offered=lambda m: m.blocks.servers * m.load,
    waiting=lambda m: m.law @ np.maximum(m.level - m.blocks.servers, 0),
    lost=lambda m: m.full @ m.blocks.repeating()[0].sum(axis=1),
    loss=lambda m: m.lost / m.offered,
    wait=lambda m: m.waiting / (m.offered * (1 - m.loss)),
    result=lambda m: [m.waiting, m.loss, m.wait],
)
_MEASURE_SLIPS = {
    "The loss is taken as the share of time at level N. Weight its states by U1; divide by λ.": (
        _post(loss=lambda m: m.full.sum())
    ),
    "Little's law needs the rate of accepted lorries: λ less the rate of lost ones.": (
        _post(wait=lambda m: m.waiting / m.offered)
    ),
    "This also counts the lorries in service. At level i only max(i − m, 0) are waiting.": (
        _post(waiting=lambda m: m.law @ m.level)
    ),
    "Levels below m count as a negative queue here. Use max(i − m, 0).": (
        _post(waiting=lambda m: m.law @ (m.level - m.blocks.servers))
    ),
    "Only one lorry is taken to be in service. With m servers, max(i − m, 0) are waiting.": (
        _post(waiting=lambda m: m.law @ np.maximum(m.level - 1, 0))
    ),
    "Lost lorries occupy no server, so Lq is not L − mρ. Average max(i − m, 0) over the law.": (
        _post(waiting=lambda m: m.law @ m.level - m.offered)
    ),
    "The load ρ is used as the arrival rate. With m servers, λ = mρ.": (
        _post(offered=lambda m: m.load)
    ),
    "Little's law is used with ρ in place of the arrival rate λ = mρ.": (
        _post(wait=lambda m: m.waiting / (m.load * (1 - m.loss)))
    ),
    "π(N)U1 is the rate of lost lorries. Divide it by λ = mρ to get a probability.": (
        _post(loss=lambda m: m.lost)
    ),
    "A probability is subtracted from a rate. Lorries are accepted at the rate λ(1 − loss).": (
        _post(wait=lambda m: m.waiting / (m.offered - m.loss))
    ),
    "U1 holds the sums of the rows of U, not of its columns. Use `axis=1`.": (
        _post(lost=lambda m: m.full @ m.blocks.repeating()[0].sum(axis=0))
    ),
    "Only the last state is counted as full. Take all the states of level N, weighted by U1.": (
        _post(loss=lambda m: m.law[-1])
    ),
}

_drift = formulas(
    phases=lambda m: m.up + m.within + m.down,
    theta=lambda m: _null_row(m.phases),
    result=lambda m: [m.theta @ block.sum(axis=1) for block in (m.up, m.down)],
)
_DRIFT_SLIPS = {
    "The phases have equal weights, as if θ were a column. Solve θ(U + V + W) = 0 for a row.": (
        _drift(theta=lambda m: np.full(len(m.up), 1 / len(m.up)))
    ),
    "This adds up all the rates of a block. Weight each row by θ, where θ(U + V + W) = 0.": (
        _drift(theta=lambda m: np.ones(len(m.up)))
    ),
    _NO_TRANSPOSE: _drift(theta=lambda m: _null_row(m.phases, transposed=False)),
    "The ones replace the first row of U + V + W. They belong in its first column.": (
        _drift(theta=lambda m: _null_row(m.phases.T, transposed=False))
    ),
    "θ is found from V alone. Arrivals and departures also change the phase: use U + V + W.": (
        _drift(phases=lambda m: m.within)
    ),
    "θ has length 1, like an eigenvector from NumPy. Divide it by the sum of its entries.": (
        _drift(theta=lambda m: (x := _null_row(m.phases)) / np.linalg.norm(x))
    ),
    "θ weights the columns here. θU1 weights the sum of each row: use `axis=1`.": (
        _drift(result=lambda m: [m.theta @ block.sum(axis=0) for block in (m.up, m.down)])
    ),
    "These are the rows θU and θW. The column of ones in (4) adds each up to one number.": (
        _drift(result=lambda m: [m.theta @ m.up, m.theta @ m.down])
    ),
}


def _sequences(
    natural: Callable[..., Array] = lambda r, u, v, w: -(u + r @ r @ w) @ inv(v),
    folded: Callable[..., Array] = lambda r, u, v, w: -u @ inv(v + r @ w),
    start: Callable[[Array], Array] = np.zeros_like,
    shared: bool = False,
) -> Callable[..., Any]:
    """Return an answer that takes these for the right sides of (5), and for the first R."""

    def answer(notation: str, load: float, steps: int) -> list[Array]:
        blocks = LevelBlocks.of(_queue(notation, load)).repeating()
        x = y = z = start(blocks[0])
        for _ in range(steps):
            x, y = natural(z if shared else x, *blocks), folded(z if shared else y, *blocks)
            z = (natural(z, *blocks) + folded(z, *blocks)) / 2
        return [x, y, z]

    return answer


def _mean_of_iterates(notation: str, load: float, steps: int) -> list[Array]:
    natural, folded, _ = _iterates(notation, load, steps)
    return [natural, folded, (natural + folded) / 2]


_ITERATE_SLIPS: dict[str, Callable[..., Any]] = {
    "That is one step too many. R = 0 is the start, and `steps` steps follow.": (
        lambda steps, **g: _iterates(steps=steps + 1, **g)
    ),
    "That is one step too few. R = 0 is the start, and `steps` steps follow.": (
        lambda steps, **g: _iterates(steps=steps - 1, **g)
    ),
    "This is the first iterate. Put each new R back into the right side, `steps` times in all.": (
        lambda steps, **g: _iterates(steps=1, **g)
    ),
    "The averaged iterate is the mean of the other two. Put its own R into both right sides.": (
        _mean_of_iterates
    ),
    "All three sequences share the averaged R here. Keep a separate R for each.": (
        _sequences(shared=True)
    ),
    "R is squared entry by entry, as `r**2` and `r * r` do. The matrix R² is `r @ r`.": (
        _sequences(natural=lambda r, u, v, w: -(u + r**2 @ w) @ inv(v))
    ),
    "The products are taken entry by entry. Multiply matrices with `@`, not `*`.": _sequences(
        lambda r, u, v, w: -(u + r * r * w) * inv(v), lambda r, u, v, w: -u * inv(v + r * w)
    ),
    "The inverse is on the left, where `solve` puts it. In (5) it multiplies from the right.": (
        _sequences(
            lambda r, u, v, w: -inv(v) @ (u + r @ r @ w), lambda r, u, v, w: -inv(v + r @ w) @ u
        )
    ),
    "W stands to the left of R here. The order matters: (5) has R²W and RW.": _sequences(
        lambda r, u, v, w: -(u + w @ r @ r) @ inv(v), lambda r, u, v, w: -u @ inv(v + w @ r)
    ),
    "The minus sign in front of the right side of (5) is missing.": _sequences(
        lambda r, u, v, w: (u + r @ r @ w) @ inv(v), lambda r, u, v, w: u @ inv(v + r @ w)
    ),
    "The natural step has RW here, where (5) has R²W.": (
        _sequences(natural=lambda r, u, v, w: -(u + r @ w) @ inv(v))
    ),
    "The folded step has R²W here, where (5) has RW.": (
        _sequences(folded=lambda r, u, v, w: -u @ inv(v + r @ r @ w))
    ),
    "The iteration starts from the identity. Start from R = 0.": (
        _sequences(start=lambda up: np.eye(len(up)))
    ),
}

_QUEUE_SLIPS = {
    "This is L. Leave out the lorries in service: level m + j has j waiting.": (
        lambda **g: _queue(**g).solve().mean_in_system
    ),
    "This is the mean wait, Lq/λ. Return Lq itself.": lambda **g: _queue(**g).solve().mean_wait,
    "This is the chance that there is a queue. Lq needs (I − R)⁻¹ twice.": (
        _unlimited(weights=lambda m: m.r @ m.series)
    ),
    "The factor R before (I − R)⁻² is missing, so level m counts as one waiting.": (
        _unlimited(weights=lambda m: m.series @ m.series)
    ),
    "(I − R)⁻¹ is squared entry by entry, as `**2` does. Multiply it by itself with `@`.": (
        _unlimited(weights=lambda m: m.r @ m.series**2)
    ),
    "I − R is squared entry by entry, as `**2` does. Multiply it by itself with `@`.": (
        _unlimited(weights=lambda m: m.r @ inv((np.eye(len(m.r)) - m.r) ** 2))
    ),
    "Only level 0 sums to 1. Divide by the total of all levels, those from m up included.": (
        _unlimited(total=lambda m: 1)
    ),
    "The total leaves out the levels below m. Add them to π(m)(I − R)⁻¹1.": (
        _unlimited(below=lambda m: 0)
    ),
    "The total counts level m twice: π(m)(I − R)⁻¹1 already holds it.": (
        _unlimited(below=lambda m: m.law.sum())
    ),
    "The total leaves out level m. The levels from m up hold π(m)(I − R)⁻¹1.": (
        _unlimited(below=lambda m: m.law.sum() - 2 * m.last.sum())
    ),
    "The total stops at level m. The levels from m up hold π(m)(I − R)⁻¹1.": (
        _unlimited(total=lambda m: m.law.sum())
    ),
    "The recursion starts with nothing above level m. Begin it with Dₘ₊₁ = R.": (
        _unlimited(above=lambda m: 0)
    ),
} | _recursion_slips(_unlimited)

_FINITE = {
    "one server and one place": {"notation": "M|E2|1|1", "load": 0.5},
    "exponential times": {"notation": "M|M|2|1", "load": 0.75},
    "two stages in a gap": {"notation": "E2|M|2|1", "load": 0.75},
    "an overloaded post": {"notation": "H2|E3|3|5", "load": 1.4},
}


_seen = formulas(
    exact=lambda m: _queue(m.notation, m.load).solve(),
    blocks=_RECURSION["blocks"],
    levels=lambda m: np.arange(m.blocks.capacity + 1),
    found=lambda m: m.exact.arrival_pmf(m.levels),
    number=lambda m: m.exact.mean_in_system,
    at_once=lambda m: m.found[: m.blocks.servers].sum(),
    waits=lambda m: m.found[m.blocks.servers : -1].sum(),
    result=lambda m: [m.number, m.at_once, m.waits],
)
_SEEN_SLIPS = {
    "These are shares of time. Weight each state by the rate of arrivals in it.": (
        _seen(found=lambda m: m.exact.pmf(m.levels))
    ),
    "Lorries that find level N are counted as waiting, but they are lost.": (
        _seen(waits=lambda m: 1 - m.at_once)
    ),
    "Only an empty post serves at once here. Any level below m has a free server.": (
        _seen(at_once=lambda m: m.found[0])
    ),
    "This is Lq. L also counts the lorries in service.": (
        _seen(number=lambda m: m.exact.mean_in_queue)
    ),
    "This is the mean number that a lorry finds. L is the average over time.": (
        _seen(number=lambda m: m.found @ m.levels)
    ),
}

_late = formulas(
    blocks=_RECURSION["blocks"],
    uvw=lambda m: m.blocks.repeating(),
    places=lambda m: int(m.blocks.capacity - m.blocks.servers),
    law=lambda m: _state_law(m.notation, m.load),
    rows=lambda m: m.law[-(m.places + 1) * len(m.uvw[0]) :].reshape(m.places + 1, -1),
    offered=lambda m: m.blocks.servers * m.load,
    accepted=lambda m: m.offered - (m.rows[-1] @ m.uvw[0]).sum(),
    start=lambda m: m.rows[:-1] @ m.uvw[0] / m.accepted,
    stay=lambda m: m.uvw[0] + m.uvw[1],
    fall=lambda m: np.eye(m.places, k=-1),
    g=lambda m: np.kron(np.eye(m.places), m.stay) + np.kron(m.fall, m.uvw[2]),
    moves=lambda m: expm(m.g * m.t),
    result=lambda m: (m.start.ravel() @ m.moves).sum(),
)
_LATE_SLIPS = {
    "This is a share of all lorries. Divide by the rate of the accepted ones, not by λ.": (
        _late(accepted=lambda m: m.offered)
    ),
    "The wait starts from the time averages. Lorries meet level i at the rates π(i)U.": (
        _late(start=lambda m: m.rows[:-1] / (1 - m.rows[-1].sum()))
    ),
    "The diagonal blocks are V alone, so the next arrival ends the wait. Use U + V.": (
        _late(stay=lambda m: m.uvw[1])
    ),
    "W stands above the diagonal. A departure leads one level down: `np.eye(n, k=-1)`.": (
        _late(fall=lambda m: np.eye(m.places, k=1))
    ),
    "`np.exp` works entry by entry. The exponential of a matrix is `expm`.": (
        _late(moves=lambda m: np.exp(m.g * m.t))
    ),
}


@lru_cache(maxsize=256)
def _crossing(
    bays: int, share: float, short: float, long: float, booths: int, checks: int, minutes: float
) -> QueueSolution:
    gaps = HyperExponential([share, 1 - share], [60 / short, 1 / long])
    return Queue(gaps, Erlang(checks, mean=checks * minutes), booths, bays).solve()


_border = formulas(
    gaps=lambda m: (m.short_share, m.short_seconds, m.long_minutes),
    service=lambda m: (m.checks, m.check_minutes),
    post=lambda m: lambda bays: _crossing(bays, *m.gaps, m.booths, *m.service),
    loss=lambda m: lambda bays: m.post(bays).loss_probability,
    bays=lambda m: next((n for n in range(20) if m.loss(n) <= m.allowed), 20),
    late=lambda m: 1 - m.post(m.bays).wait_cdf(m.long_wait),
    mean_gap=lambda m: m.short_share * m.short_seconds / 60 + (1 - m.short_share) * m.long_minutes,
    result=lambda m: [m.bays, m.loss(m.bays), m.late],
)


@lru_cache(maxsize=256)
def _allowed_loss(*post: Any) -> float:
    """Return a round limit some way above this post's loss; one bay fewer misses it clearly."""
    return math.ceil(1030 * _crossing(*post).loss_probability) / 1000


def _draw_border(pick: Picker) -> Givens:
    share, short, long = pick.one_of([(0.6, 30, 6), (0.7, 40, 8), (0.75, 60, 9), (0.8, 45, 10)])
    booths, checks, minutes = pick.one_of(
        [(1, 2, 0.75), (1, 3, 0.5), (2, 2, 1.5), (2, 3, 1.1), (3, 2, 2.25)]
    )
    allowed = _allowed_loss(pick.whole(4, 9), share, short, long, booths, checks, minutes)
    return {
        "short_share": share,
        "short_seconds": short,
        "long_minutes": long,
        "booths": booths,
        "checks": checks,
        "check_minutes": minutes,
        "allowed": round(allowed + pick.decimal(0, 0.06 * allowed, 0.001), 3),
        "long_wait": pick.decimal(2, 8, 0.5),
    }


def _border_givens(*values: float) -> Givens:
    names = "short_share short_seconds long_minutes booths checks check_minutes allowed long_wait"
    return dict(zip(names.split(), values, strict=True))


TASKS = [
    Task(
        "02/1a",
        _blocks,
        returns="the three matrices U, V and W",
        outputs=[_between_pairs(name) for name in "UVW"],
        worked={
            "alpha": [0.3, 0.7],
            "a": [[-0.5, 0], [0, -3]],
            "beta": [1, 0],
            "s": [[-4, 4], [0, -4]],
        },
        draw=_two_laws,
        corners=[{"alpha": [1], "a": [[-2]], "beta": [0.4, 0.6], "s": [[-1, 0], [0, -4]]}],
        examples={
            2: {
                "Erlang gaps and hyperexponential service": {
                    "alpha": [1, 0],
                    "a": [[-2, 2], [0, -2]],
                    "beta": [0.25, 0.75],
                    "s": [[-4, 0], [0, -8]],
                },
                "hyperexponential gaps and Erlang service": {
                    "alpha": [0.25, 0.75],
                    "a": [[-4, 0], [0, -8]],
                    "beta": [1, 0],
                    "s": [[-3, 3], [0, -3]],
                },
            }
        },
        slips=_BLOCK_SLIPS,
    ),
    Task(
        "02/1b",
        _departures,
        returns="a matrix with m + 1 rows and columns",
        outputs=Output("W", "W[{0}→{1}]"),
        worked={"servers": 2, "chance": 0.6, "rates": [1, 4]},
        draw=lambda pick: {
            "servers": pick.whole(2, 4),
            "chance": pick.decimal(0.1, 0.9, 0.05),
            "rates": [pick.decimal(0.4, 1.4, 0.2), pick.decimal(2, 6, 0.5)],
        },
        corners=[{"servers": 1, "chance": 0.5, "rates": [1, 2]}],
        examples={
            2: {
                "two servers": {"servers": 2, "chance": 0.25, "rates": [4, 12]},
                "four servers": {"servers": 4, "chance": 0.75, "rates": [0.5, 3]},
            }
        },
        slips=_DEPARTURE_SLIPS,
        core=False,
    ),
    Task(
        "02/1c",
        _state_law,
        returns="one array: the probabilities of level 0, then of level 1, and so on",
        outputs=Output("the law", lambda g, i: f"the chance of state {_states(**g)[i]}"),
        worked={"notation": "H2|E2|1|2", "load": 0.8},
        draw=lambda pick: _model(pick, finite=True),
        corners=[{"notation": "E2|H2|2|0", "load": 1.0}],
        examples={2: _FINITE},
        slips=_LAW_SLIPS,
    ),
    Task(
        "02/1d",
        _measures,
        returns="three numbers: Lq, the loss probability and the mean wait",
        outputs=("Lq", "the loss probability", "the mean wait"),
        worked={"notation": "H2|E2|2|3", "load": 0.8},
        draw=lambda pick: _model(pick, finite=True),
        examples={2: _FINITE},
        slips=_MEASURE_SLIPS,
    ),
    Task(
        "02/1e",
        lambda up, within, down: drift(up, within, down),
        returns="two numbers: the mean rates up and down",
        outputs=("the rate up", "the rate down"),
        worked={
            "up": [[0, 0], [4, 0]],
            "within": [[-3.5, 1], [0, -6.5]],
            "down": [[2.5, 0], [0, 2.5]],
        },
        draw=_drawn_blocks,
        examples={
            2: {
                "two phases": {
                    "up": [[0, 1], [2, 2]],
                    "within": [[-4, 0], [4, -14]],
                    "down": [[2, 1], [0, 6]],
                }
            }
        },
        slips=_DRIFT_SLIPS,
        core=False,
    ),
    Task(
        "02/1f",
        _iterates,
        returns="three matrices: the natural, the folded and the averaged iterate",
        outputs=[
            Output(f"the {name} iterate", name + " R[{0}, {1}]")
            for name in ("natural", "folded", "averaged")
        ],
        worked={"notation": "M|E2|1", "load": 0.9, "steps": 5},
        draw=lambda pick: _model(pick, finite=False) | {"steps": pick.whole(2, 6)},
        examples={2: {"two steps for M|E₂|1": {"notation": "M|E2|1", "load": 0.5, "steps": 2}}},
        slips=_ITERATE_SLIPS,
        core=False,
    ),
    Task(
        "02/1g",
        lambda notation, load: _queue(notation, load).solve().mean_in_queue,
        returns="one number, Lq",
        outputs="Lq",
        worked={"notation": "H2|E2|2", "load": 0.8},
        draw=lambda pick: _model(pick, finite=False),
        corners=[{"notation": "M|E2|1", "load": 0.999}],
        examples={
            2: {
                "M|M|2": {"notation": "M|M|2", "load": 0.75},
                "M|E₂|1": {"notation": "M|E2|1", "load": 0.5},
                "three servers": {"notation": "H2|E3|3", "load": 0.95},
            }
        },
        slips=_QUEUE_SLIPS,
        core=False,
    ),
    Task(
        "02/1h",
        _seen(),
        returns="three numbers: L, the chance of service at once, and the chance of waiting",
        outputs=("L", "the chance of service at once", "the chance of waiting"),
        worked={"notation": "H2|E2|2|3", "load": 0.8},
        draw=lambda pick: _model(pick, finite=True),
        examples={2: _FINITE},
        slips=_SEEN_SLIPS,
        edition=2,
        core=False,
    ),
    Task(
        "02/1i",
        lambda t, **given: 1 - _queue(**given).solve().wait_cdf(t),
        returns="one number, the chance that an accepted lorry waits longer than t",
        outputs="P(wait > t)",
        worked={"notation": "H2|E2|2|3", "load": 0.8, "t": 1},
        draw=lambda pick: _model(pick, finite=True) | {"t": pick.decimal(0.2, 1.2, 0.2)},
        examples={2: {words: given | {"t": 1} for words, given in _FINITE.items()}},
        slips=_LATE_SLIPS,
        edition=2,
        core=False,
    ),
    Task(
        "02/case",
        _border(),
        returns="three numbers: the bays, the share sent away, and the share with a long wait",
        outputs=("the number of bays", "the share sent away", "the share with a long wait"),
        story=(
            "A {booths}-booth border post is being planned. Lorries come in clumps: each gap "
            "between two of them, whatever the gaps before, is a short one with a chance of "
            "{short_share:.0%} and a long one otherwise. Short gaps average {short_seconds} "
            "seconds and long ones {long_minutes} minutes. A lorry keeps its booth for {checks} "
            "checks in a row, of {check_minutes:g} minutes each on average. "
            "Checks and both kinds of gap have no memory: how long one has lasted says nothing "
            "of when it will end. Lorries wait for a booth in parking bays, in order of arrival, "
            "and one that finds every bay taken is sent to another crossing. The ministry allows "
            "that for at most {allowed:.1%} of the lorries. **How few bays will do, and what "
            "share of the admitted lorries will then wait over {long_wait:g} minutes for a booth?**"
        ),
        worked=_border_givens(0.75, 60, 9, 2, 3, 1.4, 0.055, 6),
        draw=_draw_border,
        examples={
            2: {
                "gaps of one kind": _border_givens(0.5, 120, 2, 1, 1, 1, 0.1, 1),
                "a loose limit": _border_givens(0.6, 30, 6, 1, 2, 0.75, 0.06, 3),
                "a tight limit": _border_givens(0.6, 30, 6, 1, 2, 0.75, 0.028, 3),
            }
        },
        slips={
            "This is the planner's M|M|m|n. Keep the two kinds of gap and the row of checks.": (
                _border(
                    gaps=lambda m: (0.5, 60 * m.mean_gap, m.mean_gap),
                    service=lambda m: (1, m.checks * m.check_minutes),
                )
            ),
            "The loss is taken as the share of time with a full post. Clumps meet it more often.": (
                _border(loss=lambda m: lambda bays: m.post(bays).pmf(m.booths + bays))
            ),
            "The whole inspection has the mean of one check here. Multiply by the checks.": (
                _border(service=lambda m: (m.checks, m.check_minutes / m.checks))
            ),
            "The short gaps are read as minutes, but they are given in seconds.": (
                _border(gaps=lambda m: (m.short_share, 60 * m.short_seconds, m.long_minutes))
            ),
            "This is the share that waits no longer than the given time. Take it from 1.": (
                _border(late=lambda m: m.post(m.bays).wait_cdf(m.long_wait))
            ),
        },
        allows_solvers=True,
        edition=2,
    ),
]
