"""Lab A5: traffic shaping."""

import math
from bisect import bisect_left
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from labkit.arguments import Array
from labkit.workbook.task import Output, Task
from labkit.workbook.variants import Givens, Picker

_BURSTS = [0, 5, 4, 0, 0, 1, 0, 0, 6, 3, 0, 0]
_GATE = {"a": 0.5, "c": 0.4, "bucket": 3, "buffer": 4}
_SMALL_GATE = {"a": 0.4, "c": 0.25, "bucket": 2, "buffer": 1}  # q = 2
_GATES = {
    "four balances": _SMALL_GATE,
    "an overload": {"a": 0.25, "c": 0.4, "bucket": 1, "buffer": 3},
    "equal chances": {"a": 0.4, "c": 0.4, "bucket": 2, "buffer": 3},
    "a gate with no bucket": _SMALL_GATE | {"bucket": 0, "buffer": 4},
    "a gate with no buffer": _SMALL_GATE | {"bucket": 4, "buffer": 0},
    "a clipper": _SMALL_GATE | {"bucket": 0, "buffer": 0},
}
_LIMITS = {"a": 0.4, "c": 0.25, "max_loss": 0.05}
_LARGEST = 256  # B + K, well above any that the task needs


def _smoother(
    send: Callable[[int, int, int], int] = lambda w, c, r: min(w + c, r),
    keep: Callable[[int, int, int], int] = lambda w, c, r: max(w + c - r, 0),
) -> Callable[..., Any]:
    """Return an answer from a slot's output and backlog, given the backlog, its cells and r."""

    def answer(cells: Array, rate: int) -> list[Any]:
        waiting, sent = 0, []
        for offered in cells.tolist():
            sent.append(send(waiting, offered, rate))
            waiting = keep(waiting, offered, rate)
        return [np.minimum(cells, rate), sent]

    return answer


def _clipper(send: Callable[[Array, int], Array]) -> Callable[..., Any]:
    return lambda cells, rate: [send(cells, rate), _smoother()(cells, rate)[1]]


def _sent(cells: Array, rate: int, bucket: float, buffer: float, slip: str = "") -> list[float]:
    tokens = 0 if slip == "starts empty" else bucket
    waiting = buffer if slip == "starts crowded" else 0
    results = []
    for offered in cells.tolist():
        tokens, waiting = tokens + rate, waiting + offered
        if slip in ("cuts tokens first", "cuts both first"):
            tokens = min(tokens, bucket)
        if slip in ("cuts cells first", "cuts both first"):
            waiting = min(waiting, buffer)
        limits = {"peak rate": rate, "late cells": waiting - offered}
        sent = min(tokens, waiting, limits.get(slip, math.inf))
        tokens, waiting = (
            tokens - sent * (slip != "keeps tokens"),
            waiting - sent * (slip != "keeps cells"),
        )
        lost = waiting * (waiting > buffer) if slip == "drops all" else max(waiting - buffer, 0)
        tokens, waiting = (
            tokens if slip == "endless bucket" else min(tokens, bucket),
            waiting - lost,
        )
        results.append({"lost": lost, "balance": tokens - waiting}.get(slip, sent))
    return results


def _cells(pick: Picker) -> list[int]:
    return [0, pick.whole(4, 7), *(pick.one_of([0, 0, pick.whole(1, 7)]) for _ in range(10))]


def _gate(pick: Picker) -> Givens:
    chances = {"a": pick.decimal(0.3, 0.7, 0.05), "c": pick.decimal(0.2, 0.7, 0.05)}
    return chances | {"bucket": pick.whole(1, 5), "buffer": pick.whole(1, 5)}


def _ratio(a: float, c: float) -> float:
    return a * (1 - c) / (c * (1 - a))


def _law(
    a: float,
    c: float,
    bucket: int,
    buffer: int,
    ratio: Callable[[float, float], float] = _ratio,
    powers: Callable[[Array], Array] = np.asarray,
) -> Array:
    weights = ratio(a, c) ** powers(np.arange(-buffer, bucket + 1))
    return weights / weights.sum()


def _service(
    a: float,
    c: float,
    bucket: int,
    buffer: int,
    lost: Callable[[float, float, float], float] = lambda full, a, c: full * (1 - a),
    waiting: Callable[[Array], Array] = lambda x: np.maximum(-x, 0),
    flow: Callable[[float, float, float], float] = lambda loss, a, c: c * (1 - loss),
    full: Callable[[int], int] = lambda buffer: 0,
    **law_slips: Any,
) -> tuple[float, float]:
    """Return the loss and W by (2). `full` is the place of π₋ₖ in the law."""
    law = _law(a, c, bucket, buffer, **law_slips)
    loss = lost(law[full(buffer)], a, c)
    return loss, law @ waiting(np.arange(-buffer, bucket + 1)) / flow(loss, a, c)


def _design(
    a: float,
    c: float,
    max_loss: float,
    max_wait: float,
    split: Callable[[int, int], tuple[int, int]] = lambda b, total: (b, total - b),
    spare: int = 0,
    **slips: Any,
) -> tuple[int, int]:
    """Size the gate. `split` gives the B and K to try, and `spare` is added to their sum."""
    service: Callable[..., tuple[float, float]] = partial(_service, a, c, **slips)
    totals = range(_LARGEST)
    total = totals[bisect_left(totals, True, key=lambda n: service(n, 0)[0] <= max_loss)] + spare
    gates = (split(bucket, total) for bucket in range(_LARGEST))
    return next(gate for gate in gates if service(*gate)[1] <= max_wait)


def _nearest(a: float, c: float, max_loss: float, max_wait: float) -> tuple[int, int]:
    total = sum(_design(a, c, max_loss, max_wait))
    gates = [(bucket, total - bucket) for bucket in range(total + 1)]
    return min(gates, key=lambda gate: abs(_service(a, c, *gate)[1] - max_wait))


def _sizes(report: Callable[[int, int], tuple[int, int]]) -> Callable[..., Any]:
    """Return an answer that makes something else of the right B and K."""
    return lambda **g: report(*_design(**g))


_WRONG_RATIOS: dict[str, Callable[[float, float], float]] = {
    "The law is back to front. It starts at −K, and q has the token's a(1 − c) on top.": (
        lambda a, c: _ratio(c, a)
    ),
    "A token and a cell in one slot cancel, so the ratio is the q of (1), not a/c.": lambda a, c: (
        a / c
    ),
    "The ratio of neighbours is the q of (1), not the load c/a.": lambda a, c: c / a,
    "q lacks its brackets: all of c(1 − a) stands below the line.": lambda a, c: (
        a * (1 - c) / c * (1 - a)
    ),
    "1 − a and 1 − c are exchanged in q. A token alone has the chance a(1 − c).": lambda a, c: (
        a * (1 - a) / (c * (1 - c))
    ),
}
_WRONG_MEASURES: dict[str, dict[str, Any]] = {
    "A cell that finds the buffer full is saved if a token comes too: (2) has the factor 1 − a.": {
        "lost": lambda full, a, c: full
    },
    "This loss is per slot. The share of cells lost has no factor c.": {
        "lost": lambda full, a, c: full * c * (1 - a)
    },
    "The delay is divided by all cells, c. Little's law needs those accepted, c(1 − loss).": {
        "flow": lambda loss, a, c: c
    },
    "Your delay is Lq, a number of cells. Divide it by c(1 − loss).": {
        "flow": lambda loss, a, c: 1
    },
}


def _contract(
    packets: int, tick: float, credits: int, memory: int, one_in: int, delay: float, slip: str = ""
) -> tuple[int, float, float]:
    """Return the least rate, in tens, that meets both limits, with its loss and its delay."""
    ratio = (lambda a, c: a / c) if slip == "ratio" else _ratio
    bucket = 0 if slip == "no bucket" else credits
    for rate in range(packets // 10 * 10 + 10, int(1000 / tick), 10):
        loss, wait = _service(
            rate * tick / 1000, packets * tick / 1000, bucket, memory, ratio=ratio
        )
        wait *= 1 if slip == "slots" else tick
        if slip == "mean" or (loss * one_in <= 1 and (wait <= delay or slip == "loss only")):
            break
    return rate, loss, wait


def _uplink(pick: Picker) -> Givens:
    while True:
        tick = pick.one_of([2.0, 2.5, 4.0])
        given: Givens = {
            "packets": round(pick.decimal(0.3, 0.5, 0.01) * 1000 / tick),
            "tick": tick,
            "credits": pick.whole(2, 5),
            "memory": pick.whole(6, 14),
            "one_in": pick.one_of([200, 500, 1000, 2000]),
            "delay": pick.whole(2, 8),
        }
        strict, lax = (
            _contract(**given | {"one_in": given["one_in"] * f, "delay": given["delay"] / f})
            for f in (1.03, 0.97)
        )
        if strict == lax and strict[1] > 1e-5:
            return given


TASKS = [
    Task(
        "A5/1",
        _smoother(),
        returns="two arrays: the cells sent in each slot by the clipper, and by the smoother",
        outputs=(
            Output("the clipper's output", "the clipper's slot {n}"),
            Output("the smoother's output", "the smoother's slot {n}"),
        ),
        worked={"cells": _BURSTS, "rate": 2},
        draw=lambda pick: {"cells": _cells(pick), "rate": pick.whole(1, 3)},
        timeline=("slot", "cells"),
        examples={
            2: {
                "a short trace": {"cells": [5, 0, 0, 0, 3, 1], "rate": 2},
                "a trace that ends in a burst": {"cells": [1, 3, 4, 1, 0, 2, 7, 7], "rate": 3},
                "a long backlog": {"cells": [7, 7, *[0] * 14], "rate": 1},
            }
        },
        slips={
            "A clipper drops only the excess, not the whole slot.": _clipper(
                lambda c, r: c * (c <= r)
            ),
            "This is what the clipper drops. Return what it sends.": _clipper(
                lambda c, r: np.maximum(c - r, 0)
            ),
            "The clipper sends the smaller of the slot's cells and r, and you take the larger.": (
                _clipper(np.maximum)
            ),
            "The clipper sends r in every busy slot here. It cannot send more cells than came.": (
                _clipper(lambda c, r: r * (c > 0))
            ),
            "The clipper lets everything through here. It sends at most r in a slot.": _clipper(
                lambda c, r: c
            ),
            "Your smoother only clips. Keep the excess, and send it in later slots.": _smoother(
                keep=lambda w, c, r: 0
            ),
            "This is what stays in the smoother's buffer. Return what leaves it.": _smoother(
                lambda w, c, r: max(w + c - r, 0)
            ),
            "The smoother sends a slot late. Add the slot's cells first: they may leave at once.": (
                _smoother(lambda w, c, r: min(w, r), lambda w, c, r: max(w - r, 0) + c)
            ),
            "The smoother's output is read after r cells have left the buffer. Read it before.": (
                _smoother(lambda w, c, r: min(max(w + c - r, 0), r))
            ),
            "The smoother's buffer goes below 0. Subtract the cells that were sent, not r.": (
                _smoother(keep=lambda w, c, r: w + c - r)
            ),
            "The smoother keeps only the last slot's excess. Add it to what already waits.": (
                _smoother(keep=lambda w, c, r: max(c - r, 0))
            ),
            "Cells that the smoother has sent stay in its buffer. Subtract them.": _smoother(
                keep=lambda w, c, r: w + c
            ),
            "The smoother's buffer takes the excess but never shrinks. Subtract what it sends.": (
                _smoother(keep=lambda w, c, r: w + max(c - r, 0))
            ),
            "The smoother sends a full r even when fewer cells are there. Send the smaller "
            "number.": (_smoother(lambda w, c, r: r * (w + c > 0))),
            "The smoother sends r in every slot here. It can send only the cells that it has.": (
                _smoother(lambda w, c, r: r)
            ),
            "The smoother's two cases are swapped: it sends the smaller of its cells and r.": (
                _smoother(lambda w, c, r: max(w + c, r), lambda w, c, r: min(w + c - r, 0))
            ),
            "The smoother sends from its buffer only in empty slots. It fills up any slot to r.": (
                _smoother(lambda w, c, r: min(c or w, r), lambda w, c, r: w + c - min(c or w, r))
            ),
        },
        core=False,
    ),
    Task(
        "A5/2",
        _sent,
        returns="the cells sent in each slot",
        outputs=Output("the output of the gate", "the number sent in slot {n}"),
        worked={"cells": _BURSTS, "rate": 2, "bucket": 2, "buffer": 2},
        draw=lambda pick: {
            "cells": _cells(pick),
            "rate": pick.whole(1, 2),
            "bucket": pick.whole(1, 4),
            "buffer": pick.whole(1, 4),
        },
        corners=[{"cells": [9, 0, 0, 0, 0, 9], "rate": 1, "bucket": 0, "buffer": 2}],
        timeline=("slot", "cells"),
        examples={
            2: {
                "a burst in the first slot": {
                    "cells": [9, 0, 0, 0, 0, 0, 7],
                    "rate": 2,
                    "bucket": 3,
                    "buffer": 1,
                },
                "a burst after a long silence": {
                    "cells": [0, 0, 0, 9, 0, 0, 1, 4],
                    "rate": 2,
                    "bucket": 1,
                    "buffer": 3,
                },
                "a gate with no buffer": {
                    "cells": [2, 7, 0, 1, 9, 0, 0, 0, 9],
                    "rate": 3,
                    "bucket": 4,
                    "buffer": 0,
                },
                "a clipper": {
                    "cells": [1, 5, 0, 0, 4, 3, 2, 0],
                    "rate": 3,
                    "bucket": 0,
                    "buffer": 0,
                },
                "a large gate": {
                    "cells": [7, 7, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 7],
                    "rate": 1,
                    "bucket": 4,
                    "buffer": 4,
                },
            }
        },
        slips={
            "Tokens pile up without limit. After each slot the bucket keeps only B.": partial(
                _sent, slip="endless bucket"
            ),
            "Cells pile up without limit. After each slot the buffer keeps only K.": (
                lambda buffer, **g: _sent(buffer=math.inf, **g)
            ),
            "No cell leaves after its own slot here. Up to K wait, and take later tokens.": (
                lambda buffer, **g: _sent(buffer=0, **g)
            ),
            "An overfull buffer is emptied here. Drop only the cells beyond K.": (
                partial(_sent, slip="drops all")
            ),
            "The bucket starts full, not empty.": partial(_sent, slip="starts empty"),
            "The buffer starts empty, not full.": partial(_sent, slip="starts crowded"),
            "At most B cells leave in a slot here. Add the slot's tokens, send, and only "
            "then cut.": (partial(_sent, slip="cuts tokens first")),
            "The buffer is cut back to K before the cells leave. Send first, and cut afterwards.": (
                partial(_sent, slip="cuts cells first")
            ),
            "Bucket and buffer are cut back before the pairs leave. Send first, and cut "
            "afterwards.": (partial(_sent, slip="cuts both first")),
            "At most r cells leave in a slot here. Saved tokens let more through.": partial(
                _sent, slip="peak rate"
            ),
            "A slot's cells are added after the sending. Add them first: they may leave at once.": (
                partial(_sent, slip="late cells")
            ),
            "Tokens are never used up. Each cell that leaves takes one.": partial(
                _sent, slip="keeps tokens"
            ),
            "Cells that were sent stay in the buffer. Subtract them.": partial(
                _sent, slip="keeps cells"
            ),
            "These are the cells lost in each slot. Return those sent.": partial(
                _sent, slip="lost"
            ),
            "This is the balance after each slot. Return the cells sent.": partial(
                _sent, slip="balance"
            ),
        },
    ),
    Task(
        "A5/3",
        _law,
        returns="the chances of the balances −K … B",
        outputs=Output("the law π", lambda g, i: f"π_{i - g['buffer']}"),
        worked=_GATE,
        draw=_gate,
        corners=[_GATE | {"c": 0.5}],
        examples={2: _GATES},
        slips={
            **{words: partial(_law, ratio=ratio) for words, ratio in _WRONG_RATIOS.items()},
            "One balance is missing. From −K to B, with 0 and both ends, there are B + K + 1.": (
                partial(_law, powers=lambda x: x[:-1])
            ),
            "There is one balance too many. From −K to B there are B + K + 1.": (
                lambda bucket, **g: _law(bucket=bucket + 1, **g)
            ),
            "The power in (1) is x with its sign, not |x|.": partial(_law, powers=np.abs),
            "The balances below 0, where cells wait, are missing. Start at −K.": partial(
                _law, powers=lambda x: x[x >= 0]
            ),
            "Your balances run from −K to K. The top one is B, a full bucket.": (
                lambda bucket, buffer, **g: _law(bucket=buffer, buffer=buffer, **g)
            ),
            "These are the weights qˣ. Divide them by their sum.": lambda **g: (
                _law(**g) / _law(**g)[g["buffer"]]
            ),
        },
    ),
    Task(
        "A5/4",
        _service,
        returns="two numbers: the loss probability and the mean wait in slots",
        outputs=("the loss", "W"),
        worked=_GATE,
        draw=_gate,
        corners=[_GATE | {"buffer": 0}],
        examples={2: _GATES},
        slips={
            **{words: partial(_service, **parts) for words, parts in _WRONG_MEASURES.items()},
            **{words: partial(_service, ratio=ratio) for words, ratio in _WRONG_RATIOS.items()},
            "A cell is lost when no token comes: the factor is 1 − a, not a.": partial(
                _service, lost=lambda full, a, c: full * a
            ),
            "A cell is lost when no token comes: the factor is 1 − a, not 1 − c.": partial(
                _service, lost=lambda full, a, c: full * (1 - c)
            ),
            "A cell is lost when no token comes: the factor is 1 − a, not c.": partial(
                _service, lost=lambda full, a, c: full * c
            ),
            "The loss is taken at a full bucket. The buffer is full at −K, the law's first "
            "entry.": (partial(_service, full=lambda k: -1)),
            "`law[-buffer]` counts from the end of the array. The balance −K is `law[0]`.": partial(
                _service, full=lambda k: -k
            ),
            "The loss is taken at the balance 0. The buffer is full at −K, the law's first "
            "entry.": (partial(_service, full=lambda k: k)),
            "Lq counts saved tokens too. Sum |x| only over the balances below 0.": partial(
                _service, waiting=np.abs
            ),
            "Lq is negative here. At a balance x below 0, |x| cells wait.": partial(
                _service, waiting=lambda x: np.minimum(x, 0)
            ),
            "Saved tokens are subtracted from Lq. Sum only over the balances below 0.": partial(
                _service, waiting=np.negative
            ),
            "This counts saved tokens. Cells wait at the balances below 0.": partial(
                _service, waiting=lambda x: np.maximum(x, 0)
            ),
            "Your Lq is the chance that cells wait. Weigh each balance by |x|.": partial(
                _service, waiting=lambda x: x < 0
            ),
            "Lq weighs by the place in the array. Its first entry has K cells waiting, not 0.": (
                partial(_service, waiting=lambda x: (x - x[0]) * (x < 0))
            ),
            "The weights in Lq are reversed. The law's first entry has K cells waiting, not 1.": (
                partial(_service, waiting=lambda x: (x - x[0] + 1) * (x < 0))
            ),
            "Lq leaves out the full buffer. The sum includes x = −K.": partial(
                _service, waiting=lambda x: np.maximum(-x, 0) * (x > x[0])
            ),
            "Little's law needs the rate of cells, c(1 − loss), and you have a in place of c.": (
                partial(_service, flow=lambda loss, a, c: a * (1 - loss))
            ),
            "Lq is divided by the tokens' a. Little's law needs the accepted cells, c(1 − loss).": (
                partial(_service, flow=lambda loss, a, c: a)
            ),
            "1 − loss is only a share. The rate of accepted cells is c(1 − loss).": partial(
                _service, flow=lambda loss, a, c: 1 - loss
            ),
            "W lacks its brackets: all of c(1 − loss) stands below the line.": partial(
                _service, flow=lambda loss, a, c: c / (1 - loss)
            ),
            "W takes the chance of a full buffer for the loss. Divide by c(1 − loss).": partial(
                _service, flow=lambda loss, a, c: c * (1 - loss / (1 - a))
            ),
        },
    ),
    Task(
        "A5/5",
        _design,
        returns="two whole numbers: the bucket and the buffer",
        outputs=("the bucket B", "the buffer K"),
        worked={"a": 0.5, "c": 0.45, "max_loss": 0.001, "max_wait": 1.1},
        draw=lambda pick: {
            "a": (a := pick.decimal(0.35, 0.7, 0.01)),
            "c": round(a - pick.decimal(0.03, 0.1, 0.01), 2),
            "max_loss": pick.one_of([0.001, 0.002, 0.005]),
            "max_wait": pick.one_of([0.3, 0.7, 1.1]),
        },
        examples={
            2: {
                "a total of 3": _LIMITS | {"max_wait": 1.1},
                "a delay just within the limit": _LIMITS | {"max_wait": 1.12},
                "a gate that needs no bucket": _LIMITS | {"max_wait": 4.25},
                "a gate that can have no buffer": _LIMITS | {"max_wait": 0.125},
                "a load near 1": {"a": 0.5, "c": 0.495, "max_loss": 0.001, "max_wait": 1},
            }
        },
        slips={
            "Your K is the whole total. The places of the bucket must come out of the buffer.": (
                _sizes(lambda b, k: (b, b + k))
            ),
            "Everything is in the bucket. Give it only as much as the limit on delay needs.": (
                _sizes(lambda b, k: (b + k, 0))
            ),
            "Everything is in the buffer. Move places to the bucket until the delay is low "
            "enough.": (_sizes(lambda b, k: (0, b + k))),
            "The bucket is one too large. Stop at the first B that meets the limit on delay.": (
                _sizes(lambda b, k: (b + 1, k - 1))
            ),
            "The bucket is one too small: this is the last B that breaks the limit on delay.": (
                _sizes(lambda b, k: (b - 1, k + 1))
            ),
            "The search starts at B = 1. A gate may need no bucket at all.": _sizes(
                lambda b, k: (b, k) if b else (1, k - 1)
            ),
            "The search stops before K = 0. The whole total may have to go to the bucket.": _sizes(
                lambda b, k: (b, k) if k else (b - 1, 1)
            ),
            "The total is halved. Split it by the limit on delay instead.": _sizes(
                lambda b, k: ((b + k) // 2, (b + k + 1) // 2)
            ),
            "This delay is the nearest to the limit, even from above. It must not exceed it.": (
                _nearest
            ),
            "The total B + K is one too large. Stop at the first that meets the limit on loss.": (
                partial(_design, spare=1)
            ),
            "The total B + K is one too small: it is the last that breaks the limit on loss.": (
                partial(_design, spare=-1)
            ),
            "The buffer keeps its size while the bucket grows. Move places, so that B + K stays.": (
                partial(_design, split=lambda b, total: (b, total))
            ),
            "The buffer shrinks, but the bucket does not get its places. B + K must stay.": partial(
                _design, split=lambda b, total: (0, total - b)
            ),
            **{words: partial(_design, **parts) for words, parts in _WRONG_MEASURES.items()},
        },
        core=False,
    ),
    Task(
        "A5/case",
        _contract,
        returns="the credits a second, the share lost, and the mean delay in milliseconds",
        outputs=("the rate", "the share lost", "the mean delay"),
        story=(
            "A wind farm sends its readings by satellite. The modem works in ticks of {tick:g} "
            "milliseconds. Each tick brings one packet or none, independently of all else, and "
            "{packets} come in a second on average. A packet needs one credit to leave, which it "
            "may do in the tick in which it comes. The operator grants credits in the same random "
            "way, at an average rate that is sold in steps of 10 a second. From one tick to the "
            "next the modem keeps up to {credits} unused credits, or up to {memory} waiting "
            "packets, and drops the rest. The control room can spare one packet in {one_in:,}, and "
            "wants the others delayed by at most {delay:g} milliseconds on average. What is the "
            "lowest rate that the farm can buy?"
        ),
        worked={"packets": 164, "tick": 2.5, "credits": 3, "memory": 12, "one_in": 500, "delay": 4},
        draw=_uplink,
        examples={
            2: {
                "a small modem": {
                    "packets": 50,
                    "tick": 5.0,
                    "credits": 1,
                    "memory": 2,
                    "one_in": 20,
                    "delay": 10,
                }
            }
        },
        slips={
            words: partial(_contract, slip=slip)
            for slip, words in {
                "mean": "This rate only covers the average traffic. Test it against both limits.",
                "loss only": "This rate meets the limit on loss alone. The delay has a limit too.",
                "no bucket": "Unused credits are not kept here. They are the bucket B.",
                "ratio": "You take q = a/c, as in continuous time. "
                "A tick may bring both, so use (1).",
                "slots": "The delay of (2) is in ticks. "
                "Turn it into milliseconds before you compare.",
            }.items()
        },
        allows_solvers=True,
        edition=2,
    ),
]
