"""The cycles of a token bucket, and its measures as ratios of their sums."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from labkit import arguments
from labkit.arguments import Array
from labkit.errors import ModelError
from labkit.simulation.columns import quotient, require_index
from labkit.simulation.cycles import Ratio, Regeneration, Simulator, cut_into_cycles
from labkit.simulation.models.token_bucket.loop import TokenBucketState
from labkit.simulation.models.token_bucket.parameters import TokenBucketParameters
from labkit.simulation.relaxation import Relaxation, of_line

_SLOTS, _CELLS, _SENT, _LOST, _DELAYED, _WAITING, _TOKENS, _BURSTS, _PROBED = range(9)
_RATIOS = {
    "loss_probability": (_LOST, _CELLS),
    "wait_probability": (_DELAYED, _CELLS),
    "throughput": (_SENT, _SLOTS),
    "mean_in_queue": (_WAITING, _SLOTS),
    "mean_wait": (_WAITING, _SENT),
    "mean_tokens": (_TOKENS, _SLOTS),
    "mean_burst": (_SENT, _BURSTS),
}
_STEP = 16_384


class TokenBucketSimulator(Simulator):
    """Cuts the run after a slot that sends nothing and leaves the bucket full.

    Above load 1 a full bucket is rare, so a full buffer takes its place.

    Parameters
    ----------
    parameters : TokenBucketParameters
        The chances and sizes of a stable bucket.
    """

    measures = tuple(_RATIOS)

    def __init__(self, parameters: TokenBucketParameters) -> None:
        self._parameters = parameters
        self._cut_at = parameters.bucket if parameters.load <= 1 else -int(parameters.buffer)
        words = f"cut after a silent slot that leaves the balance at {self._cut_at}"
        self.regeneration = Regeneration(words, state=self._cut_at)

    def stream(self, seed: int, probe: Any) -> Iterator[tuple[Array, int]]:
        return ((rows, 0) for rows in cut_into_cycles(self._slots(seed, probe)))

    def _slots(self, seed: int, probe: int | None) -> Iterator[tuple[Array, Array]]:
        """Yield a row for each slot, and where cycles end. A probe is a number of waiting cells."""
        parameters, rng = self._parameters, np.random.default_rng(seed)
        state = TokenBucketState(parameters.bucket, parameters.buffer, self._cut_at)
        chances = [[parameters.cell_chance], [parameters.token_chance]]
        last_sent = 0
        while True:
            cells, tokens = (rng.random((2, _STEP)) < chances).astype(np.int64)
            sent, lost, balance = state.advance(cells, tokens)
            waiting, spare = np.maximum(-balance, 0), np.maximum(balance, 0)
            delayed = cells * (balance < 0) - lost * (parameters.buffer > 0)
            bursts = sent * (np.append(last_sent, sent[:-1]) == 0)  # counted where they start
            sums = [np.ones(_STEP), cells, sent, lost, delayed, waiting, spare, bursts]
            if probe is not None:
                sums.append(waiting == probe)
            yield np.column_stack(sums), (balance == self._cut_at) & (sent == 0)
            last_sent = sent[-1]

    def relaxations(self) -> list[Relaxation]:
        token, cell = self._parameters.token_chance, self._parameters.cell_chance
        room = self._parameters.bucket + self._parameters.buffer
        away, back = sorted((cell * (1 - token), token * (1 - cell)))  # the chances of a move
        load = away / back
        line = of_line(load, 2, room)
        at_cut = max(1 - load, 1 / (room + 1))
        silent = 1 - min(token, cell)
        cycles = line.length / away * at_cut * silent
        return [Relaxation(cycles, "the balance of tokens and cells rises and falls slowly")]

    def ratio(self, measure: str, index: tuple[float, ...]) -> Ratio:
        if measure == "pmf":
            require_index(measure, index, indexed=True)
            return Ratio(quotient(_PROBED, _SLOTS), probe=arguments.whole("k", index[0]))
        if measure not in _RATIOS or index:
            raise ModelError(f"The measures are {', '.join(_RATIOS)}, with no index: {measure!r}.")
        return Ratio(quotient(*_RATIOS[measure]))
