"""A token bucket, slot by slot."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from labkit.arguments import Array
from labkit.errors import ModelError
from labkit.numerics.compiled import compiled
from labkit.simulation.columns import quotient
from labkit.simulation.cycles import Ratio, Regeneration, Simulator
from labkit.simulation.models.chain import cut_into_cycles
from labkit.simulation.relaxation import Relaxation, of_line

_SLOTS, _CELLS, _SENT, _LOST, _DELAYED, _WAITING, _TOKENS, _BURSTS = range(8)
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


@compiled
def shape(cells: Array, tokens: Array, bucket: int, buffer: float, balance: int) -> Array:
    """Return rows of cells sent and lost in each slot, and tokens less waiting cells after it."""
    result = np.zeros((3, len(cells)), np.int64)
    for slot in range(len(cells)):
        offered = cells[slot] + max(-balance, 0)
        result[0, slot] = min(offered, tokens[slot] + max(balance, 0))
        balance = min(balance + tokens[slot] - cells[slot], bucket)
        if balance < -buffer:
            result[1, slot] = -buffer - balance
            balance += result[1, slot]
        result[2, slot] = balance
    return result


@dataclass
class TokenBucketSimulator(Simulator):
    """A cycle ends with a slot in which nothing is sent and the balance is `home`."""

    token_chance: float
    cell_chance: float
    bucket: int
    buffer: float
    home: int

    measures = tuple(_RATIOS)

    def __post_init__(self) -> None:
        words = f"cut after a silent slot that leaves the balance at {self.home}"
        self.regeneration = Regeneration(words, state=self.home)

    def stream(self, seed: int, probe: Any) -> Iterator[tuple[Array, int]]:
        return ((rows, 0) for rows in cut_into_cycles(self._slots(np.random.default_rng(seed))))

    def _slots(self, rng: np.random.Generator) -> Iterator[tuple[Array, Array]]:
        last_balance, last_sent = self.home, 0
        while True:
            cells, tokens = 1 * (rng.random((2, _STEP)) < [[self.cell_chance], [self.token_chance]])
            sent, lost, balance = shape(
                cells, tokens, self.bucket, float(self.buffer), last_balance
            )
            delayed, bursts = cells * (balance < 0) - lost * (self.buffer > 0), sent.copy()
            bursts[np.append(last_sent, sent[:-1]) > 0] = 0
            held = np.maximum(-balance, 0), np.maximum(balance, 0)
            rows = np.column_stack([np.ones(_STEP), cells, sent, lost, delayed, *held, bursts])
            yield rows, (balance == self.home) & (sent == 0)
            last_balance, last_sent = int(balance[-1]), sent[-1]

    def relaxations(self) -> list[Relaxation]:
        token, cell, room = self.token_chance, self.cell_chance, self.bucket + self.buffer
        away, back = sorted((cell * (1 - token), token * (1 - cell)))  # the chances of a move
        load = away / back
        line = of_line(load, 2, room)
        at_home = max(1 - load, 1 / (room + 1))
        silent = 1 - min(token, cell)
        cycles = line.length / away * at_home * silent
        return [Relaxation(cycles, "the balance of tokens and cells rises and falls slowly")]

    def ratio(self, measure: str, index: tuple[float, ...]) -> Ratio:
        if measure not in _RATIOS or index:
            raise ModelError(f"The measures are {', '.join(_RATIOS)}, with no index: {measure!r}.")
        return Ratio(quotient(*_RATIOS[measure]))
