"""Lets a transition rule be the answer to a task."""

import inspect
from collections.abc import Callable, Hashable, Mapping
from functools import cache, update_wrapper
from typing import Any

import numpy as np

from labkit.chains import ContinuousChain
from labkit.errors import ArgumentError, ModelError

_MAX_CHECKED = 300  # states; a checked rule that passes this has lost a bound
_FIRST_STATES = 40  # of a broken rule, whose moves are still compared


class BrokenRule(ModelError):
    """A rule makes no finite chain. `moves` lists those from the states nearest to its start."""

    def __init__(self, message: str, moves: list[list[float]]) -> None:
        super().__init__(message)
        self.moves = moves


class TransitionRule:
    """A function `rule(state, …) -> {next state: rate}`, with the state that it starts from.

    Called with the rule's other arguments, it returns the sorted moves, which a task can check.

    Parameters
    ----------
    rule : callable
        Takes a state and the model's parameters, and returns the rate to each next state.
    start : Hashable
        The state from which all others are reached.
    """

    def __init__(self, rule: Callable[..., Mapping[Any, float]], start: Hashable) -> None:
        update_wrapper(self, rule)
        self._rule, self._start = rule, start
        self.__signature__ = inspect.Signature([*inspect.signature(rule).parameters.values()][1:])

    def chain(self, *args: Any, **parameters: Any) -> ContinuousChain:
        """Build the Markov chain that the rule describes.

        Parameters
        ----------
        *args, **parameters
            The rule's arguments after the state.

        Returns
        -------
        ContinuousChain
            The chain on all the states that can be reached from the start.
        """
        return ContinuousChain.from_rules(self._start, self._bound(args, parameters))

    def __call__(self, *args: Any, **parameters: Any) -> list[list[float]]:
        """Return a row for each move: the entries of both states, then the rate."""
        rule = cache(self._bound(args, parameters))
        seen: list[Any] = []

        def watched(state: Any) -> Mapping[Any, float]:
            seen.append(state)
            return rule(state)

        try:
            ContinuousChain.from_rules(self._start, watched, _MAX_CHECKED)
        except ArgumentError:
            raise
        except ModelError as error:
            raise BrokenRule(str(error), _moves(rule, seen[:_FIRST_STATES])) from None
        return _moves(rule, seen)

    def _bound(self, args: Any, parameters: Any) -> Callable[[Any], Mapping[Any, float]]:
        return lambda state: self._rule(state, *args, **parameters)


def _moves(rule: Callable[[Any], Mapping[Any, float]], states: list[Any]) -> list[list[float]]:
    return sorted(
        [*np.ravel(state).tolist(), *np.ravel(target).tolist(), float(rate)]
        for state in states
        for target, rate in rule(state).items()
        if rate and target != state
    )


def transition_rule(start: Hashable) -> Callable[[Callable[..., Any]], TransitionRule]:
    """Mark a function as the transition rule of a continuous-time Markov chain.

    The function takes a state and the model's parameters, and returns a dict from each next state
    to the rate of that move. Once decorated, it is called without the state and lists all the
    moves, so that a task can check it. Its method `chain` builds the chain.

    Parameters
    ----------
    start : int or tuple of int
        The state from which all others are reached.

    Returns
    -------
    callable
        A decorator that turns the function into a `TransitionRule`.

    Examples
    --------
    A machine fails at rate 1 and is repaired at rate 4, so it works 80% of the time.

    >>> import labkit as lk
    >>> @lk.transition_rule(start=0)
    ... def machine(broken, failure_rate, repair_rate):
    ...     return {0: repair_rate} if broken else {1: failure_rate}
    >>> machine(failure_rate=1, repair_rate=4)
    [[0, 1, 1.0], [1, 0, 4.0]]
    >>> chain = machine.chain(failure_rate=1, repair_rate=4)
    >>> round(float(chain.stationary()[0]), 6)
    0.8
    """
    return lambda rule: TransitionRule(rule, start)
