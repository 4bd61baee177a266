"""A chain's balance or forward equations, as text and as typeset mathematics."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

MAX_SHOWN = 40

Flows = tuple[str, list[tuple[str, str]]]  # the rate out; the rates in, each with its source


@dataclass(frozen=True, repr=False)
class Equations:
    """Equations that print as plain text, and that a notebook typesets.

    Attributes
    ----------
    text : str
        One equation to a line.
    latex : str
        The same equations as an `aligned` environment.
    """

    text: str
    latex: str

    @classmethod
    def of(
        cls,
        states: Sequence[Any],
        label: Callable[[Any], str],
        flows: Callable[[int], Flows],
        forward: bool,
    ) -> "Equations":
        """Write an equation for each of the first 40 states.

        Parameters
        ----------
        states : sequence
            All states of the chain.
        label : callable
            Gives the text for a state.
        flows : callable
            For a state's index, gives the total rate out and a list of (rate in, source), as text.
        forward : bool
            True for the forward equations, False for the balance equations.

        Returns
        -------
        Equations
            The balance equations end with the condition that the probabilities sum to 1.
        """
        rows = [(label(state), *flows(index)) for index, state in enumerate(states[:MAX_SHOWN])]
        more = len(states) - len(rows)
        text = [_line(*row, forward, typeset=False) for row in rows]
        latex = [_line(*row, forward, typeset=True) for row in rows]
        if more:
            text.append(f"… and {more:,} more")
            latex.append(rf"&\ldots \text{{ and {more:,} more}}")
        if not forward:
            text.append("Σ π(s) = 1")
            latex.append(r"\textstyle\sum_s \pi_s &= 1")
        body = " \\\\\n".join(latex)
        return cls("\n".join(text), f"\\begin{{aligned}}\n{body}\n\\end{{aligned}}")

    def __repr__(self) -> str:
        return self.text

    def _repr_latex_(self) -> str:
        return f"$${self.latex}$$"


def _line(name: str, out: str, inflow: list[tuple[str, str]], forward: bool, typeset: bool) -> str:
    """Write the equation of one state, in LaTeX if `typeset`."""

    def chance(state: str, prime: str = "") -> str:
        pi = r"\pi" if typeset else "π"
        letter = "p" + prime if forward else pi
        return f"{letter}_{{{_math(state)}}}" if typeset else f"{letter}({state})"

    def term(rate: str, state: str) -> str:
        if rate in ("0", "1"):
            return chance(state) if rate == "1" else "0"
        is_sum = re.search("[+−]", re.sub(r"\([^()]*\)|e\+", "", rate))
        rate = f"({rate})" if is_sum else rate
        return rf"{_math(rate)}\,{chance(state)}" if typeset else f"{rate} {chance(state)}"

    equals = " &= " if typeset else " = "
    arriving = " + ".join(term(rate, source) for rate, source in inflow)
    if not forward:
        return term(out, name) + equals + (arriving or "0")
    change = arriving + (f" - {term(out, name)}" if out != "0" else "")
    return chance(name, "'") + equals + (change.strip() or "0")


def _math(text: str) -> str:
    """Typeset a rate or a state. Words stay upright, and no character acts as a command."""
    text = re.sub(r"[\\{}$%&#^~<>]", " ", text).replace("_", " ")
    pieces = re.split(r"(\d(?:\.\d+)?e[+-]\d+|[A-Za-z ]{2,}|[₀-₉]+)", text)
    for i in range(1, len(pieces), 2):
        if pieces[i][0] in "₀₁₂₃₄₅₆₇₈₉":
            digits = "".join(str(ord(digit) - ord("₀")) for digit in pieces[i])
            pieces[i] = f"{{}}_{{{digits}}}"
        elif pieces[i][0].isdigit():
            front, power = pieces[i].split("e")
            pieces[i] = rf"{front} \cdot 10^{{{int(power)}}}"
        else:
            pieces[i] = rf"\text{{{pieces[i]}}}"
    return "".join(pieces).replace("−", "-")
