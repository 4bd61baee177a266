"""A network as arrays of numbers, with the names by which its measures are looked up."""

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from labkit import arguments
from labkit.arguments import Array
from labkit.errors import ModelError

VISIT_MEASURES = ("throughput", "mean_in_system", "mean_in_queue", "mean_wait", "mean_sojourn")
TOTALS = ("network_in_system", "network_in_queue")
PASSAGE_MEASURES = ("network_sojourn", "network_wait")
NODE_MEASURES = (*VISIT_MEASURES, "utilization")
NETWORK_MEASURES = (*NODE_MEASURES, *TOTALS, *PASSAGE_MEASURES)


class Lookup(NamedTuple):
    """The nodes and classes that a measure is taken over, and the k of `pmf`."""

    nodes: slice
    classes: slice
    k: int = 0


def position(kind: str, key: object, names: Sequence[str]) -> int:
    """Return the number of the node or class that `key` names or counts."""
    if isinstance(key, str) and key in names:
        return names.index(key)
    if isinstance(key, Integral) and not isinstance(key, bool) and 0 <= int(key) < len(names):
        return int(key)
    raise ModelError(f"There is no {kind} {key!r:.40}. Choose from {', '.join(names):.200}.")


def pair_label(node: str, kind: str, multiclass: bool) -> str:
    """Name a node, and a class if the network has classes, in a message."""
    return f"node {node}" + f", class {kind}" * multiclass


@dataclass(frozen=True, eq=False)
class NetworkParameters:
    """Any network. Class r at node i is the *pair* i · classes + r.

    `routing` is pairs × pairs, `exits` is what each of its rows lacks of 1, and `arrivals` is
    nodes × classes. A network without classes has one, and `multiclass` false.
    """

    service_rates: Array
    servers: Array
    routing: Array
    exits: Array
    arrivals: Array
    nodes: tuple[str, ...]
    classes: tuple[str, ...]
    multiclass: bool
    numbered: bool = False  # whether the nodes' names come from whole-number labels

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of nodes and of classes."""
        return len(self.nodes), len(self.classes)

    @property
    def public_shape(self) -> tuple[int, ...]:
        """The shape of a table that a user gives or gets: without classes, it has one axis."""
        return self.shape[: 1 + self.multiclass]

    @property
    def is_open(self) -> bool:
        """Whether any customers come from outside."""
        return bool(self.arrivals.any())

    def label(self, pair: int | np.integer) -> str:
        """Name a pair in a message."""
        node, kind = divmod(int(pair), len(self.classes))
        return pair_label(self.nodes[node], self.classes[kind], self.multiclass)

    def with_outside(self) -> Array:
        """Return the routing with the outside as a last pair, whose row holds the arrival rates."""
        return np.block([[self.routing, self.exits[:, None]], [self.arrivals.ravel(), 0]])

    def cumulative_routing(self) -> Array:
        """Return the running sums of the rows of `with_outside`, each scaled to end at 1."""
        sums = self.with_outside().cumsum(axis=1)
        return np.divide(sums, sums[:, -1:], out=np.ones_like(sums), where=sums[:, -1:] > 0)

    def lookup(self, measure: str, index: Sequence[Any]) -> Lookup:
        """Read a measure's index. Where the class is left out, all classes are taken together."""
        known = [*(NETWORK_MEASURES if self.is_open else NODE_MEASURES), "pmf"]
        arguments.require_measure(measure, known)
        needed = ["node"] * (measure not in TOTALS + PASSAGE_MEASURES) + ["k"] * (measure == "pmf")
        optional = ["class"] * (self.multiclass and measure in VISIT_MEASURES + PASSAGE_MEASURES)
        if not len(needed) <= len(index) <= len(needed + optional):
            example = ", ".join([f'"{measure}"', *needed, *optional])
            raise ModelError(f"{measure} was given the index {index}. Write ({example}).")
        given = dict(zip(needed + optional, index, strict=False))

        def chosen(kind: str, names: Sequence[str]) -> slice:
            if kind not in given:
                return slice(None)
            place = position(kind, given[kind], names)
            return slice(place, place + 1)

        k = arguments.whole("k", given.get("k", 0))
        return Lookup(chosen("node", self.nodes), chosen("class", self.classes), k)
