"""Lets a transition rule be the answer to a task."""

import inspect
from collections.abc import Callable, Hashable, Mapping
from functools import update_wrapper
from typing import Any

import numpy as np

from labkit.chains import ContinuousChain

_MAX_CHECKED = 300  # states; a checked rule that passes this has lost a bound


class TransitionRule:
    """A function `rule(state, …) -> {next state: rate}`, with the state that it starts from.

    Called with the rule's other arguments, it returns the sorted moves, which a task can check.
    """

    def __init__(self, rule: Callable[..., Mapping[Any, float]], start: Hashable) -> None:
        update_wrapper(self, rule)
        self._rule, self._start = rule, start
        self.__signature__ = inspect.Signature([*inspect.signature(rule).parameters.values()][1:])

    def chain(self, *args: Any, **parameters: Any) -> ContinuousChain:
        """Return the chain that the rule makes with these arguments."""
        return ContinuousChain.from_rules(self._start, self._bound(args, parameters))

    def __call__(self, *args: Any, **parameters: Any) -> list[list[float]]:
        """Return a row for each move: the entries of both states, then the rate."""
        chain = ContinuousChain.from_rules(self._start, self._bound(args, parameters), _MAX_CHECKED)
        states, rates = [np.ravel(state).tolist() for state in chain.states], chain.generator
        return sorted([*states[i], *states[j], rates[i, j]] for i, j in np.argwhere(rates > 0))

    def _bound(self, args: Any, parameters: Any) -> Callable[[Any], Mapping[Any, float]]:
        return lambda state: self._rule(state, *args, **parameters)


def transition_rule(start: Hashable) -> Callable[[Callable[..., Any]], TransitionRule]:
    """Return a decorator that makes a function a `TransitionRule` from this state."""
    return lambda rule: TransitionRule(rule, start)
