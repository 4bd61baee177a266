"""Frozen laws of `scipy.stats`, as laws of labkit.

A family that labkit has becomes labkit's own law, so the special methods apply to it. Any other
is integrated numerically, from one table of its survival function that serves all scales.
"""

import math
import sys
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from labkit.arguments import Array
from labkit.distributions.base import Distribution
from labkit.distributions.gamma_mixtures import Erlang, Exponential, Gamma
from labkit.distributions.lognormal import LogNormal
from labkit.distributions.survival_table import SurvivalTable, gauss_rule
from labkit.distributions.uniform import Uniform
from labkit.errors import ArgumentError, ModelError
from labkit.numerics.marks import Marks
from labkit.numerics.poisson import log_poisson_pmf
from labkit.progress import progress

_ROUNDING = 1e-14  # a support that starts this near 0, relative to loc, starts at 0


def require_law(name: str, value: Any) -> Distribution:
    """Return the law that an argument stands for. The caller must keep the result.

    Parameters
    ----------
    name : str
        The argument's name, for messages.
    value : Distribution or frozen scipy.stats law
        A SciPy law must be continuous, never below 0, and of finite mean.

    Returns
    -------
    Distribution
        `value` itself, or labkit's form of the SciPy law.

    Raises
    ------
    ModelError
        If `value` is not such a law.
    """
    if isinstance(value, Distribution):
        return value
    stats = sys.modules.get("scipy.stats")  # whoever holds a SciPy law has imported this
    family: Any = getattr(value, "dist", value)
    if stats and isinstance(family, stats.rv_discrete):
        raise ArgumentError(
            f"{name} must be a continuous law, but scipy.stats.{family.name} is discrete. "
            "For a list of possible times, use Empirical."
        )
    if stats and isinstance(value, stats.rv_continuous):
        shapes = f"{value.shapes}, " if value.shapes else ""
        raise ArgumentError(
            f"{name} is the whole family scipy.stats.{value.name}. Freeze it by giving its "
            f"parameters: {value.name}({shapes}scale=…)."
        )
    if stats and isinstance(family, stats.rv_continuous):
        return _converted(name, value)
    example = value if isinstance(value, int | float) else 2
    raise ArgumentError(
        f"{name} must be a distribution, not {value!r:.80}. Write, for instance, "
        f"Exponential(rate={example}) or Exponential(mean={example})."
    )


def _converted(name: str, frozen: Any) -> Distribution:
    """Check a frozen continuous law, and return labkit's form of it."""
    from scipy import stats

    family: Any = frozen.dist
    names = [*(family.shapes or "").replace(",", " ").split(), "loc", "scale"]
    given = {"loc": 0, "scale": 1} | dict(zip(names, frozen.args, strict=False)) | frozen.kwds
    if any(np.ndim(value) for value in given.values()):
        raise ArgumentError(f"{name} must be one law, but {family.name} has arrays as parameters.")
    shapes = tuple(float(given[key]) for key in names[:-2])
    loc, scale = float(given["loc"]), float(given["scale"])
    standard: Any = getattr(stats, str(family.name), None)
    if isinstance(standard, stats.rv_continuous) and type(family) is type(standard):
        family = family.name  # each frozen law has its own copy of the family
    written = _written(family, shapes, loc, scale)

    low = float(_quietly(frozen.support)[0])
    if not (math.isfinite(loc) and math.isfinite(scale)) or math.isnan(low):
        raise ModelError(f"{name} is {written}, and SciPy does not allow these parameters.")
    if low < -_ROUNDING * abs(loc):
        raise ModelError(
            f"{name} is {written}, which reaches down to {low:g}, but a time is never below 0. "
            "Take a law that starts at 0 or later, such as a truncnorm that is cut there."
        )
    law = _own_law(family, shapes, loc, scale) or ScipyLaw(family, shapes, loc, scale)
    if law.mean == math.inf:
        raise ModelError(f"{name} is {written}, whose mean is infinite. Take a lighter tail.")
    return law


def _own_law(
    family: Any, shapes: tuple[float, ...], loc: float, scale: float
) -> Distribution | None:
    """Return the same law in closed form, if labkit has it."""
    if family == "uniform":
        return Uniform(loc, loc + scale)
    if loc != 0:
        return None
    shape = shapes[0] if shapes else 1.0
    if family == "lognorm":
        return LogNormal(scale * math.exp(shape**2 / 2), math.sqrt(math.expm1(shape**2)))
    if family in ("expon", "gamma", "erlang", "weibull_min") and shape == 1:
        return Exponential(mean=scale)
    if family in ("gamma", "erlang"):
        mean = shape * scale
        return Erlang(int(shape), mean=mean) if shape.is_integer() else Gamma(shape, mean)
    return None


def _written(family: Any, shapes: tuple[float, ...], loc: float, scale: float) -> str:
    """Write a law as the call that freezes it."""
    name = family if isinstance(family, str) else type(family).__name__
    parts = [f"{shape:.6g}" for shape in shapes]
    if loc != 0:
        parts.append(f"loc={loc:.6g}")
    if scale != 1:
        parts.append(f"scale={scale:.6g}")
    return f"{name}({', '.join(parts)})"


class _StandardForm:
    """A SciPy law with loc 0 and scale 1, measured from the start of its support."""

    def __init__(self, family: Any, shapes: tuple[float, ...]) -> None:
        from scipy import stats

        self.frozen = (getattr(stats, family) if isinstance(family, str) else family)(*shapes)
        self.start, end = map(float, self.frozen.support())
        self.length = end - self.start

    @cached_property
    def table(self) -> SurvivalTable:
        median = float(self.frozen.median()) - self.start
        return SurvivalTable(self._survival, median, self.length, self.start)

    @cached_property
    def mean(self) -> float:
        found = self.table.moment(1)
        formula = float(_quietly(self.frozen.mean)) - self.start
        return formula if math.isclose(formula, found, rel_tol=1e-13) else found

    def _survival(self, t: Array) -> Array:
        """Return P(X > t). Many families compute 1 − cdf, so a far tail comes from the density."""
        values = np.nan_to_num(_quietly(self.frozen.sf, self.start + t)).clip(0, 1)
        if self.length == math.inf:
            far = values < 1e-3
            step = 0.15  # of the trapezoid rule in the logarithm of the distance from t
            distances = np.outer(t[far], np.exp(step * np.arange(-300, 250)))
            density = _quietly(self.frozen.pdf, self.start + t[far, None] + distances)
            values[far] = step * (np.nan_to_num(density, posinf=0) * distances).sum(axis=1)
        return values


_standard_form = lru_cache(maxsize=64)(_StandardForm)


def _quietly(function: Callable[..., Any], *values: Array) -> Any:
    """Call SciPy, whose formulas warn of harmless overflow at the ends of a support."""
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        return function(*values)


@dataclass(frozen=True, repr=False)
class ScipyLaw(Distribution):
    """A continuous law of `scipy.stats`. Models make it themselves from a frozen law.

    Moments that do not exist are `inf`. The transform is defined for Re s ≥ 0.

    Parameters
    ----------
    family : str or scipy.stats.rv_continuous
        A name in `scipy.stats`, or a family that the user has defined.
    shapes : tuple of float
        The family's shape parameters.
    loc, scale : float
        The law is that of loc + scale·Y, where Y has the family's standard form.
    """

    family: Any
    shapes: tuple[float, ...]
    loc: float
    scale: float

    def __post_init__(self) -> None:
        self._freeze(mean=self.low + self.scale * self._standard.mean)

    def __repr__(self) -> str:
        return _written(self.family, self.shapes, self.loc, self.scale)

    @property
    def _standard(self) -> _StandardForm:
        return _standard_form(self.family, self.shapes)

    @property
    def low(self) -> float:
        """The start of the support."""
        low = self.loc + self.scale * self._standard.start
        return 0.0 if low < _ROUNDING * abs(self.loc) else low

    @property
    def variance(self) -> float:
        return self.scale**2 * (self._standard.table.moment(2) - self._standard.mean**2)

    def _standardized(self, t: Array) -> Array:
        return (t - self.low) / self.scale

    def _moment(self, k: int) -> float:
        if k == 1:
            return self.mean
        table = self._standard.table
        if table.moment(k) == math.inf:
            return math.inf
        return math.fsum(
            math.comb(k, i) * self.low ** (k - i) * self.scale**i * table.moment(i)
            for i in range(k + 1)
        )

    def _cdf(self, t: Array) -> Array:
        values = 1 - self._survival(t)
        early = values < 0.5  # SciPy keeps the digits of a small chance
        x = self._standard.start + self._standardized(t[early])
        values[early] = _quietly(self._standard.frozen.cdf, x)
        return values

    def _survival(self, t: Array) -> Array:
        return self._standard.table.survival(self._standardized(np.asarray(t)))

    def _overrun(self, t: Array) -> Array:
        beyond_start = self._standard.table.overrun(self._standardized(t).clip(0))
        return self.scale * beyond_start + np.maximum(self.low - t, 0)

    def _underrun(self, t: Array) -> Array:
        values = super()._underrun(t)
        early = t < self.mean  # here the difference above would cancel, so integrate the cdf
        times = np.maximum(t[early], self.low)
        edges = np.union1d(self._edges[self._edges < self.mean], times)
        nodes, weights = gauss_rule(edges[:-1], edges[1:])
        areas = np.append(0, np.cumsum((self._cdf(nodes) * weights).sum(axis=1)))
        values[early] = areas[np.searchsorted(edges, times)]
        return values

    @property
    def _edges(self) -> Array:
        return self.low + self.scale * self._standard.table.edges

    @property
    def _kinks(self) -> Marks:
        form = self._standard
        ends = np.array([0, form.length])
        sizes = _quietly(form.frozen.pdf, form.start + ends) * [1, -1] / self.scale
        places = self.low + self.scale * ends
        inside = (places < math.inf) & (self.low > 0 or form.length < math.inf)
        # An end where the density is 0 or infinite has size 0, and still marks a rough point.
        return Marks(places[inside], np.where(np.isfinite(sizes), sizes, 0)[inside])

    def _lst_complement(self, s: Array) -> Array:
        if (s.real < 0).any():
            raise ModelError(f"The transform of {self} is known only where Re s is 0 or more.")
        unshifted = s * self.scale * self._standard.table.transform(s * self.scale)
        return np.exp(-s * self.low) * unshifted - np.expm1(-s * self.low)

    def _lst(self, s: Array) -> Array:
        values = 1 - self._lst_complement(s)
        if not np.iscomplexobj(s):
            for i in np.flatnonzero(values < 1e-3):  # the subtraction has lost digits
                values[i] = self._poisson_integrals(self._cdf, s[i], np.zeros(1))[0]
        return values

    def _poisson_counts(self, rate: float, k: Array) -> Array:
        # Subtract in whichever tail is the smaller.
        more = self._poisson_integrals(self._survival, rate, k)
        counts = -np.diff(more, prepend=1)
        early = k[: np.count_nonzero(more > 0.5) + 1]
        counts[: len(early)] = np.diff(self._poisson_integrals(self._cdf, rate, early), prepend=0)
        return counts.clip(0)

    def _poisson_tail(self, rate: float, k: int) -> float:
        return float(self._poisson_integrals(self._survival, rate, np.array([k]))[0])

    def _poisson_integrals(
        self, function: Callable[[Array], Array], rate: float, k: Array
    ) -> Array:
        """Return E[function(T)], where T is the time of event k + 1 of a Poisson stream.

        Of the survival function this is P(more than k events during X); of the cdf, P(at most k).
        """
        # In x = rate·t, Poisson probabilities vary on the scale √x.
        squares = np.arange(math.sqrt(k[-1]) + 30) ** 2
        edges = np.union1d(squares, np.minimum(rate * self._edges, squares[-1]))
        x, weights = (part.ravel() for part in gauss_rule(edges[:-1], edges[1:]))
        weights = weights * function(x / rate)
        x, logs = x[weights > 0], np.log(weights[weights > 0])
        if not len(x):
            return np.zeros(len(k))
        blocks = []
        for block in progress(np.array_split(k, len(k) // 128 + 1), "blocks"):
            # The nodes that matter move to the right as k grows.
            ends = log_poisson_pmf(block[[0, -1], None], x) + logs
            matter = np.flatnonzero((ends > ends.max(axis=1, keepdims=True) - 45).any(axis=0))
            near = slice(matter[0], matter[-1] + 1)
            blocks.append(np.exp(log_poisson_pmf(block[:, None], x[near]) + logs[near]).sum(axis=1))
        return np.concatenate(blocks)

    def _sample(self, size: int, rng: np.random.Generator) -> Array:
        draws = self._standard.frozen.rvs(size=size, random_state=rng)
        return self.low + self.scale * (draws - self._standard.start)

    def _with_mean(self, mean: float) -> "ScipyLaw":
        factor = mean / self.mean
        return replace(self, loc=self.loc * factor, scale=self.scale * factor)
