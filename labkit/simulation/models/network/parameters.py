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
    """Find a node or a class by its name or its number.

    Parameters
    ----------
    kind : str
        "node" or "class", for the message.
    key : str or int
        What the user wrote.
    names : sequence of str
        The names of all nodes, or of all classes.

    Returns
    -------
    int
        Its number, from 0.

    Raises
    ------
    ModelError
        If there is none such.
    """
    if isinstance(key, str) and key in names:
        return names.index(key)
    if isinstance(key, Integral) and not isinstance(key, bool) and 0 <= int(key) < len(names):
        return int(key)
    raise ModelError(f"There is no {kind} {key!r:.40}. Choose from {', '.join(names):.200}.")


def pair_label(node: str, kind: str, multiclass: bool) -> str:
    """Name a node and a class in a message.

    Parameters
    ----------
    node, kind : str
        The names of the node and of the class.
    multiclass : bool
        If false, the class is left out.

    Returns
    -------
    str
        Such as "node cpu, class batch".
    """
    return f"node {node}, class {kind}" if multiclass else f"node {node}"


@dataclass(frozen=True, eq=False)
class NetworkParameters:
    """Any network, as checked arrays. Class r at node i is the *pair* i · classes + r.

    Attributes
    ----------
    service_rates, servers : ndarray
        For each node, the rate of one server and the number of servers, which may be infinite.
    routing : ndarray
        Pairs × pairs: the probability of going from one to the other.
    exits : ndarray
        For each pair, the probability of leaving the network.
    arrivals : ndarray
        Nodes × classes: the rates of arrivals from outside.
    nodes, classes : tuple of str
        The names.
    multiclass : bool
        False if the user gave no classes. Then there is one.
    numbered : bool
        Whether the names of the nodes come from whole-number labels of a pandas table.
    """

    service_rates: Array
    servers: Array
    routing: Array
    exits: Array
    arrivals: Array
    nodes: tuple[str, ...]
    classes: tuple[str, ...]
    multiclass: bool
    numbered: bool = False

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of nodes and of classes."""
        return len(self.nodes), len(self.classes)

    @property
    def public_shape(self) -> tuple[int, ...]:
        """The shape of a table that a user gives or gets: without classes, it has one axis."""
        return self.shape if self.multiclass else self.shape[:1]

    @property
    def is_open(self) -> bool:
        """Whether any customers come from outside."""
        return bool(self.arrivals.any())

    def label(self, pair: int | np.integer) -> str:
        """Name a pair in a message.

        Parameters
        ----------
        pair : int
            Its number, i · classes + r.

        Returns
        -------
        str
            Such as "node cpu, class batch".
        """
        node, kind = divmod(int(pair), len(self.classes))
        return pair_label(self.nodes[node], self.classes[kind], self.multiclass)

    def names(self, node: int, kind: int) -> tuple[str, ...]:
        """Name a node and a class in a table.

        Parameters
        ----------
        node, kind : int
            The numbers of the node and of the class.

        Returns
        -------
        tuple of str
            The node's name and, if the network has classes, the class's.
        """
        return (self.nodes[node], self.classes[kind]) if self.multiclass else (self.nodes[node],)

    def with_outside(self) -> Array:
        """Add the outside to the routing, as a last pair.

        Returns
        -------
        ndarray
            The last column holds the exit probabilities, and the last row the arrival rates.
        """
        return np.block([[self.routing, self.exits[:, None]], [self.arrivals.ravel(), 0]])

    def cumulative_routing(self) -> Array:
        """Prepare the routing for drawing the next pair with one uniform number.

        Returns
        -------
        ndarray
            The running sums of the rows of `with_outside`, each scaled to end at 1.
        """
        sums = self.with_outside().cumsum(axis=1)
        return np.divide(sums, sums[:, -1:], out=np.ones_like(sums), where=sums[:, -1:] > 0)

    def lookup(self, measure: str, index: Sequence[Any]) -> Lookup:
        """Read the index of a measure.

        Parameters
        ----------
        measure : str
            Its name, such as "mean_wait".
        index : sequence
            The node, then the class or the k of `pmf`, as far as the measure has them.

        Returns
        -------
        Lookup
            Where the class is left out, it takes all classes.

        Raises
        ------
        ModelError
            If the measure is unknown, or the index does not fit it.
        """
        known = [*(NETWORK_MEASURES if self.is_open else NODE_MEASURES), "pmf"]
        arguments.require_measure(measure, known)
        needed = [] if measure in TOTALS + PASSAGE_MEASURES else ["node"]
        if measure == "pmf":
            needed.append("k")
        has_classes = self.multiclass and measure in VISIT_MEASURES + PASSAGE_MEASURES
        optional = ["class"] if has_classes else []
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
