"""Finding a chain's states and rates from a rule that says what can happen next."""

import math
from collections.abc import Callable, Hashable, Mapping
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from labkit.errors import ArgumentError, ModelError
from labkit.labels import is_pandas
from labkit.progress import progress

Rule = Callable[[Any], Mapping[Any, float]]

_LONGEST_STATE = 2_000  # characters
_NUMBERS = (float, int, np.integer, np.bool_, Real)  # the last is slow to check


class Moves(NamedTuple):
    """The moves of a chain, as three lists with an entry for each move.

    Attributes
    ----------
    sources, targets : list of int
        The indices of the state left and of the state entered.
    rates : list of float
        The rate of the move, above 0.
    """

    sources: list[int]
    targets: list[int]
    rates: list[float]


def explore_rule(start: Hashable, rule: Rule, max_states: int) -> tuple[list[Any], Moves]:
    """Find all states that a rule reaches, by breadth-first search.

    Parameters
    ----------
    start : hashable
        The first state.
    rule : callable
        `rule(state)` returns `{next state: rate}`.
    max_states : int
        The most states to accept.

    Returns
    -------
    states : list
        The states, nearest to `start` first.
    moves : Moves
        The rates between them.

    Raises
    ------
    ModelError
        If the rule returns something else, a rate is impossible, or the states do not end.
    """
    if not callable(rule):
        raise ArgumentError(f"rule must be a function of a state, not {rule!r:.80}.")
    try:
        states, indices = [start], {start: 0}
    except TypeError:
        raise ArgumentError(
            f"start must be a number, a string or a tuple, not {start!r:.80}: write (0, 0), "
            "not [0, 0]."
        ) from None
    moves = sources, targets, rates = Moves([], [], [])
    for index, state in enumerate(progress(iter(states), "states")):  # the list grows as it is read
        measured = index < 64 or not index % 64  # a state that doubles is caught in its first steps
        if len(states) > max_states or (measured and len(repr(state)) > _LONGEST_STATE):
            raise ModelError(
                f"The rule has produced {len(states):,} states, such as {state!r:.80}, and "
                "shows no sign of stopping. Bound every count that it can raise or lower, or, if "
                f"the chain is finite, raise max_states above {max_states:,}."
            )
        ahead = rule(state)
        if not (type(ahead) is dict or isinstance(ahead, Mapping) or is_pandas(ahead, "Series")):
            raise ArgumentError(
                f"The rule must return a dict of next states and their rates ({{}} if none), but "
                f"for {state!r:.80} it returned {ahead!r:.80}."
            )
        for target, rate in ahead.items():
            if not (isinstance(rate, _NUMBERS) and 0 <= rate < math.inf):
                raise ModelError(
                    f"The rate from {state!r:.80} to {target!r:.80} must be a finite number, "
                    f"0 or more, not {rate!r:.80}."
                )
            if rate:
                other = indices.setdefault(target, len(states))
                if other == len(states):
                    states.append(target)
                sources.append(index)
                targets.append(other)
                rates.append(rate)
    return states, moves
