"""Successive approximations to a network's transient law, for labs 27 and 28."""

import numpy as np
from scipy.linalg import expm
from scipy.special import factorial

from labkit.arguments import Array


def approximations(generator: Array, start: Array, guess: Array, rounds: int, time: float) -> Array:
    """Compute the successive approximations to a chain's law at one time.

    Each round takes its inflow from the round before. Together the rounds solve one linear
    differential equation, so a matrix exponential gives them all without a series.

    Parameters
    ----------
    generator, start, guess : ndarray
        The matrix Q, the law at time 0, and the constant law that is round 0.
    rounds, time
        The last round, and the time at which all are evaluated.

    Returns
    -------
    ndarray
        A row for each of the rounds 0 … `rounds`.
    """
    staying = np.diag(np.diag(generator))
    system = np.kron(np.diag([0] + [1] * rounds), staying)
    system += np.kron(np.eye(rounds + 1, k=1), generator - staying)
    return (np.concatenate([guess, *[start] * rounds]) @ expm(system * time)).reshape(
        rounds + 1, -1
    )


def series(
    generator: Array, start: Array, guess: Array, rounds: int, time: float, slip: str = ""
) -> Array:
    """Compute the same approximations as the lab does, by power series of 60 terms.

    Parameters
    ----------
    generator, start, guess : ndarray
        The matrix Q, the law at time 0, and the constant law that is round 0.
    rounds, time
        The last round, and the time at which all are evaluated.
    slip : str
        A key of `SERIES_FLAWS`, to make that mistake.

    Returns
    -------
    ndarray
        A row for each of the rounds 1 … `rounds`.
    """
    leaving, powers = -np.diag(generator), np.arange(60)
    kept = {"diagonal": 0, "doubled": -1, "negative": -1}.get(slip, 1)
    moves = generator + kept * np.diag(leaving)
    moves = {"transposed": moves.T, "minus": -moves}.get(slip, moves)
    leaving = -leaving if slip in ("plus", "negative") else leaving
    first = {"from_guess": guess, "from_zero": 0 * guess}.get(slip, start)
    weights = float(time) ** powers / (factorial(powers) if slip == "factorial" else 1)
    old, laws = np.outer((powers == 0) | (slip == "every_power"), guess), []
    old[0] = start if slip == "no_guess" else guess
    for _ in range(rounds):
        new, inflow = np.outer(powers == 0, first).astype(float), old @ moves
        for n in range(1, 60):
            gain = new[n - 1] @ moves if slip == "own" else inflow[n - (slip != "ahead")]
            loss = leaving * (old if slip == "old_outflow" else new)[n - 1]
            by = {"undivided": 1, "by_more": n + 1, "by_less": max(n - 1, 1)}.get(slip, n)
            new[n] = gain - loss / by if slip == "brackets" else (gain - loss) / by
        old = old if slip == "stuck" else new
        laws.append(weights @ new)
    return np.array(laws)


SERIES_FLAWS = {
    "own": "This is the limit. A round takes its inflow from the round before, not from itself.",
    "no_guess": "Round 0 is the guess, not the starting law. Compute a round's inflow before you "
    "put p(0) into its first row.",
    "from_guess": "Every round starts from the guess. Its coefficient of t⁰ must be p(0).",
    "from_zero": "The coefficient of t⁰ is left at 0. In every round it must be p(0).",
    "every_power": "The guess stands at every power of round 0. It is constant, so only t⁰ has it.",
    "stuck": "Every round is round 1. Hand the new coefficients on to the next round.",
    "diagonal": "The inflow uses Q, so Λ is taken off twice. M is Q with zeros on its diagonal.",
    "doubled": "Your M has twice the diagonal of Q. That diagonal is −Λ: add Λ to clear it.",
    "transposed": "The coefficients are rows, so the inflow is `a @ M`, not `M @ a`.",
    "plus": "The term in Λ is added. The diagonal of Q is −Λ, and the outflow is subtracted.",
    "negative": "Λ has the wrong sign, also where you form M. It is minus the diagonal of Q.",
    "minus": "The inflow has the wrong sign: the term in M is added.",
    "old_outflow": "The outflow uses the round before. Λ multiplies the new round's coefficient.",
    "ahead": "The inflow is that of the power l + 1. The new coefficient needs that of power l.",
    "undivided": "The division by l + 1 is missing. It comes from the derivative of t^(l + 1).",
    "by_more": "The divisor is one too large: the coefficient of t¹ is divided by 1, not by 2.",
    "by_less": "The divisor is one too small: the coefficient of t² is divided by 2, not by 1.",
    "brackets": "Only the outflow is divided by l + 1. Divide the whole difference.",
    "factorial": "The powers of t are divided by l!. The coefficients hold that factor already.",
}
