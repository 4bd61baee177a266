"""Finding a chain's states and rates from a rule that says what can happen next."""

import math
from collections.abc import Callable, Hashable, Mapping
from numbers import Real
from typing import Any

from labkit.errors import ArgumentError, ModelError

Rule = Callable[[Any], Mapping[Any, float]]
Moves = dict[tuple[int, int], float]

_LONGEST_STATE = 2_000  # characters


def explore_rule(start: Hashable, rule: Rule, max_states: int) -> tuple[list[Any], Moves]:
    """Return the states reached from `start`, nearest first, and the rates between their places."""
    if not callable(rule):
        raise ArgumentError(f"rule must be a function of a state, not {rule!r:.80}.")
    try:
        states, places = [start], {start: 0}
    except TypeError:
        raise ArgumentError(
            f"start must be a number, a string or a tuple, not {start!r:.80}: write (0, 0), "
            "not [0, 0]."
        ) from None
    moves: Moves = {}
    for place, state in enumerate(states):  # the list grows as it is read
        if len(states) > max_states or (place % 64 == 63 and len(repr(state)) > _LONGEST_STATE):
            raise ModelError(
                f"The rule has produced {len(states):,} states, such as {states[-1]!r:.80}, and "
                "shows no sign of stopping. Bound every count that it can raise or lower, or, if "
                f"the chain is finite, raise max_states above {max_states:,}."
            )
        targets = rule(state)
        if type(targets) is not dict and not isinstance(targets, Mapping):
            raise ArgumentError(
                f"The rule must return a dict of next states and their rates ({{}} if none), but "
                f"for {state!r:.80} it returned {targets!r:.80}."
            )
        for target, rate in targets.items():
            if not (isinstance(rate, (float, int, Real)) and 0 <= rate < math.inf):
                raise ModelError(
                    f"The rate from {state!r:.80} to {target!r:.80} must be a finite number, "
                    f"0 or more, not {rate!r:.80}."
                )
            if rate:
                other = places.setdefault(target, len(states))
                if other == len(states):
                    states.append(target)
                moves[place, other] = rate
    return states, moves
