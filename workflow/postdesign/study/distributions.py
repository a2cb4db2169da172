"""The probability distributions that a study can name, for priors, truths and covariates.

They are built on `scipy.special`, since importing `scipy.stats` would cost every job a second.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import product
from math import inf, isfinite, log, pi

import numpy as np
from numpy.random import Generator
from scipy import special as sp

from postdesign.arrays import Floats


def _normal_log_density(x: Floats, mean: float, sd: float) -> Floats:
    return -0.5 * ((x - mean) / sd) ** 2 - log(sd) - 0.5 * log(2 * pi)


def _draw_normal(rng: Generator, size: int | tuple[int, ...], mean: float, sd: float) -> Floats:
    values = rng.standard_normal(size)
    values *= sd
    values += mean
    return values


def _truncated_quantile(u: Floats, mean: float, sd: float, lower: float, upper: float) -> Floats:
    """Return the u-quantiles of a normal distribution truncated to (lower, upper).

    The probabilities are combined as logarithms, so that an interval far out in a tail still works.
    """
    if lower > mean:  # mirrored, because only the left tail keeps its precision
        return -_truncated_quantile(1 - u, -mean, sd, -upper, -lower)
    below, up_to = sp.log_ndtr((lower - mean) / sd), sp.log_ndtr((upper - mean) / sd)
    z = sp.ndtri_exp(np.logaddexp(below + np.log1p(-u), up_to + np.log(u)))
    return np.clip(mean + sd * z, lower, upper)


def _truncated_log_density(x: Floats, mean: float, sd: float, lower: float, upper: float) -> Floats:
    """Return the log density of a truncated normal distribution, for x within its limits."""
    ends = np.array([lower - mean, upper - mean]) / sd
    below, up_to = sp.log_ndtr(-ends[::-1] if lower > mean else ends)
    return _normal_log_density(x, mean, sd) - up_to - np.log1p(-np.exp(below - up_to))


def _t_log_density(x: Floats, df: float, mean: float, scale: float) -> Floats:
    kernel = -(df + 1) / 2 * np.log1p(((x - mean) / scale) ** 2 / df)
    return kernel - sp.betaln(df / 2, 0.5) - log(scale) - 0.5 * log(df)


def _half_t_log_density(x: Floats, df: float, scale: float) -> Floats:
    return log(2) + _t_log_density(x, df, 0, scale)


def _gamma_log_density(x: Floats, shape: float, rate: float) -> Floats:
    return shape * log(rate) - sp.gammaln(shape) + sp.xlogy(shape - 1, x) - rate * x


@dataclass(frozen=True)
class Form:
    """A kind of distribution, such as the normal, with no values yet for its parameters.

    Each function takes the parameters as its last arguments, in the order of `parameters`.

    Attributes
    ----------
    parameters
        The names of the parameters, as a study writes them.
    quantile
        The quantile function, called as `quantile(u, *arguments)`.
    positive
        The names of the parameters that must be above 0.
    support
        A function that returns the lowest and the highest possible value.
    log_density
        The log density within the support, called as `log_density(x, *arguments)`. It is None for a
        discrete distribution.
    draw
        A sampler, called as `draw(rng, size, *arguments)`. If it is None, uniform random numbers
        are passed through the quantile function.
    """

    parameters: tuple[str, ...]
    quantile: Callable[..., Floats]
    positive: tuple[str, ...] = ()
    support: Callable[..., tuple[float, float]] = lambda *_: (-inf, inf)
    log_density: Callable[..., Floats] | None = None
    draw: Callable[..., Floats] | None = None


FORMS = {
    "normal": Form(
        ("mean", "sd"),
        positive=("sd",),
        quantile=lambda u, mean, sd: mean + sd * sp.ndtri(u),
        log_density=_normal_log_density,
        draw=_draw_normal,
    ),
    "truncated_normal": Form(
        ("mean", "sd", "lower", "upper"),
        positive=("sd",),
        support=lambda mean, sd, lower, upper: (lower, upper),
        quantile=_truncated_quantile,
        log_density=_truncated_log_density,
    ),
    "half_normal": Form(
        ("sd",),
        positive=("sd",),
        support=lambda *_: (0, inf),
        quantile=lambda u, sd: sd * sp.ndtri((1 + u) / 2),
        log_density=lambda x, sd: log(2) + _normal_log_density(x, 0, sd),
        draw=lambda rng, size, sd: sd * np.abs(rng.standard_normal(size)),
    ),
    "student_t": Form(
        ("df", "mean", "scale"),
        positive=("df", "scale"),
        quantile=lambda u, df, mean, scale: mean + scale * sp.stdtrit(df, u),
        log_density=_t_log_density,
        draw=lambda rng, size, df, mean, scale: mean + scale * rng.standard_t(df, size),
    ),
    "half_student_t": Form(
        ("df", "scale"),
        positive=("df", "scale"),
        support=lambda *_: (0, inf),
        quantile=lambda u, df, scale: scale * np.abs(sp.stdtrit(df, (1 - u) / 2)),
        log_density=_half_t_log_density,
        draw=lambda rng, size, df, scale: scale * np.abs(rng.standard_t(df, size)),
    ),
    "cauchy": Form(
        ("location", "scale"),
        positive=("scale",),
        quantile=lambda u, location, scale: location + scale * np.tan(pi * (u - 0.5)),
        log_density=lambda x, location, scale: _t_log_density(x, 1, location, scale),
    ),
    "half_cauchy": Form(
        ("scale",),
        positive=("scale",),
        support=lambda *_: (0, inf),
        quantile=lambda u, scale: scale * np.tan(pi * u / 2),
        log_density=lambda x, scale: _half_t_log_density(x, 1, scale),
    ),
    "exponential": Form(
        ("rate",),
        positive=("rate",),
        support=lambda *_: (0, inf),
        quantile=lambda u, rate: -np.log1p(-u) / rate,
        log_density=lambda x, rate: log(rate) - rate * x,
    ),
    "uniform": Form(
        ("a", "b"),
        support=lambda a, b: (a, b),
        quantile=lambda u, a, b: a + (b - a) * u,
        log_density=lambda x, a, b: np.full_like(x, -log(b - a)),
    ),
    "beta": Form(
        ("a", "b"),
        positive=("a", "b"),
        support=lambda *_: (0, 1),
        quantile=lambda u, a, b: sp.betaincinv(a, b, u),
        log_density=lambda x, a, b: sp.xlogy(a - 1, x) + sp.xlog1py(b - 1, -x) - sp.betaln(a, b),
        draw=lambda rng, size, a, b: rng.beta(a, b, size),
    ),
    "gamma": Form(
        ("shape", "rate"),
        positive=("shape", "rate"),
        support=lambda *_: (0, inf),
        quantile=lambda u, shape, rate: sp.gammaincinv(shape, u) / rate,
        log_density=_gamma_log_density,
        draw=lambda rng, size, shape, rate: rng.standard_gamma(shape, size) / rate,
    ),
    "inverse_gamma": Form(
        ("shape", "scale"),
        positive=("shape", "scale"),
        support=lambda *_: (0, inf),
        quantile=lambda u, shape, scale: scale / sp.gammainccinv(shape, u),
        log_density=lambda x, shape, scale: _gamma_log_density(1 / x, shape, scale) - 2 * np.log(x),
        draw=lambda rng, size, shape, scale: scale / rng.standard_gamma(shape, size),
    ),
    "lognormal": Form(
        ("meanlog", "sdlog"),
        positive=("sdlog",),
        support=lambda *_: (0, inf),
        quantile=lambda u, mean, sd: np.exp(mean + sd * sp.ndtri(u)),
        log_density=lambda x, mean, sd: _normal_log_density(np.log(x), mean, sd) - np.log(x),
        draw=lambda rng, size, mean, sd: rng.lognormal(mean, sd, size),
    ),
    "bernoulli": Form(
        ("p",),
        support=lambda *_: (0, 1),
        quantile=lambda u, p: (u >= 1 - p).astype(float),
    ),
}
# The distributions that are a Student t: a normal has infinite degrees of freedom, a Cauchy one.
STUDENT_T_FORMS = ("normal", "student_t", "cauchy")
_CONSTANT = Form(
    ("value",),
    support=lambda value: (value, value),
    quantile=lambda u, value: np.full_like(u, value),
    draw=lambda rng, size, value: np.full(size, value),
)


def _number(value: float) -> str:
    return f"{value:.8g}"


@dataclass(frozen=True)
class Distribution:
    """A distribution with given parameters, a constant, or a mixture of distributions.

    Attributes
    ----------
    name
        A key of `FORMS`, or "constant", or "mixture".
    arguments
        The values of the parameters, in order. A constant has its one value here, and a mixture has
        its weights.
    components
        The distributions that a mixture combines. It is empty for any other kind.
    """

    name: str
    arguments: tuple[float, ...]
    components: tuple["Distribution", ...] = ()

    def __post_init__(self) -> None:
        """Raise a ValueError, worded for the user, if a parameter has an impossible value."""
        if self.components:
            return
        for parameter, value in zip(self._form.parameters, self.arguments, strict=True):
            if parameter in self._form.positive and not value > 0:
                raise ValueError(f"the {parameter} of {self.name} must be above 0, not {value:g}.")
            if not isfinite(value) and parameter not in ("lower", "upper"):
                raise ValueError(f"needs a finite number where it has {value:g}.")
        if self.name == "bernoulli" and not 0 <= self.arguments[0] <= 1:
            raise ValueError("the p of bernoulli must lie between 0 and 1.")
        if not self.is_constant and not self.support[0] < self.support[1]:
            raise ValueError(f"the lower limit of {self.name} must be below the upper.")

    @classmethod
    def constant(cls, value: float) -> "Distribution":
        """Return the distribution that puts all of its probability on one value."""
        return cls("constant", (float(value),))

    @property
    def _form(self) -> Form:
        return _CONSTANT if self.is_constant else FORMS[self.name]

    @property
    def is_constant(self) -> bool:
        """Whether this is a fixed number."""
        return self.name == "constant"

    @property
    def parts(self) -> list[tuple[float, "Distribution"]]:
        """Each component with its weight. A plain distribution is one component of weight 1."""
        if not self.components:
            return [(1.0, self)]
        return list(zip(self.arguments, self.components, strict=True))

    @property
    def heaviest(self) -> "Distribution":
        """The component with the largest weight. A plain distribution is its own."""
        return max(self.parts, key=lambda part: part[0])[1]

    @property
    def is_continuous(self) -> bool:
        """Whether the distribution has a density, which a mixture has if all its components do."""
        return all(part._form.log_density for _, part in self.parts)

    @property
    def support(self) -> tuple[float, float]:
        """The lowest and the highest possible value. Either may be infinite."""
        ends = [part._form.support(*part.arguments) for _, part in self.parts]
        return min(low for low, _ in ends), max(high for _, high in ends)

    @property
    def as_student_t(self) -> tuple[float, ...]:
        """The degrees of freedom, centre and scale of a normal, t or Cauchy distribution."""
        assert not self.components, "a mixture has these for each of its components"
        return (*{"normal": [inf], "cauchy": [1.0]}.get(self.name, []), *self.arguments)

    def moved(self, shift: float, factor: float) -> "Distribution":
        """Return the distribution of shift + factor × X, where X is normal, t, Cauchy or a mix."""
        if self.components:
            return replace(self, components=tuple(c.moved(shift, factor) for c in self.components))
        *others, centre, scale = self.arguments
        return replace(self, arguments=(*others, shift + factor * centre, abs(factor) * scale))

    def from_uniform(self, u: Floats) -> Floats:
        """Transform uniform numbers between 0 and 1 into values with this distribution.

        Except for a mixture, this is the quantile function. For a mixture, the unit interval is cut
        into one piece for each component, whose length is that component's weight. The position of
        u within its piece gives a quantile of the component. The result need not increase with u.
        """
        if not self.components:
            with np.errstate(divide="ignore", over="ignore"):
                return self._form.quantile(u, *self.arguments)
        values = np.empty_like(u)
        start = 0.0
        for weight, part in self.parts:
            reached = u >= start  # later components overwrite those that lie beyond this piece
            # A quantile at exactly 0 or 1 could be infinite.
            within = np.clip((u[reached] - start) / weight, 1e-12, 1 - 1e-12)
            values[reached] = part.from_uniform(within)
            start += weight
        return values

    def draw(self, rng: Generator, size: int | tuple[int, ...]) -> Floats:
        """Draw an array of independent values, of the shape `size`."""
        if self.components or self._form.draw is None:
            return self.from_uniform(rng.random(size))
        return self._form.draw(rng, size, *self.arguments)

    def log_density(self, x: Floats) -> Floats:
        """Return the log density at each x, or −∞ outside the support.

        The distribution must be continuous, so neither a constant nor a Bernoulli.
        """
        if self.components:
            return sp.logsumexp([log(w) + part.log_density(x) for w, part in self.parts], axis=0)
        assert self._form.log_density is not None
        low, high = self.support
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            inside = self._form.log_density(x, *self.arguments)
        # At 0, the formulas of the lognormal and the inverse gamma give ∞ − ∞ for a density of 0.
        return np.where((x >= low) & (x <= high) & ~np.isnan(inside), inside, -inf)

    def __str__(self) -> str:
        """Write the distribution as a study would, with up to eight significant digits."""
        if self.is_constant:
            return _number(self.arguments[0])
        if self.components:
            terms = (f"constant({c})" if c.is_constant else c for c in self.components)
            return " + ".join(map("{} * {}".format, map(_number, self.arguments), terms))
        return f"{self.name}({', '.join(map(_number, self.arguments))})"


@dataclass(frozen=True)
class Factor:
    """A covariate with several levels: its `name`, its `levels`, and the share at each of them."""

    name: str
    levels: tuple[str, ...]
    shares: tuple[float, ...]

    @property
    def is_named(self) -> bool:
        """Whether the study names the levels, which are otherwise numbered from 1."""
        return self.levels != tuple(map(str, range(1, len(self.levels) + 1)))

    @property
    def indicators(self) -> dict[str, "Indicator"]:
        """The indicator of each level after the first, by its name as a covariate."""
        return {
            f"{self.name}[{level}]": Indicator("bernoulli", (self.shares[k],), factor=self, level=k)
            for k, level in enumerate(self.levels)
            if k
        }

    def __str__(self) -> str:
        """Write the covariate's distribution as a study would."""
        names = [f"{level}=" if self.is_named else "" for level in self.levels]
        shares = (name + _number(share) for name, share in zip(names, self.shares, strict=True))
        return f"categorical({', '.join(shares)})"


@dataclass(frozen=True, kw_only=True)
class Indicator(Distribution):
    """The distribution of whether a subject is at one `level` of a `factor`, counted from 0.

    A subject is at one level only, so a factor's indicators must be made from the same uniform
    numbers. `draw_together` and `spread` see to that.
    """

    factor: Factor
    level: int

    def from_uniform(self, u: Floats) -> Floats:
        """Return 1 where u lies in this level's piece of the unit interval, and otherwise 0."""
        starts = np.cumsum(self.factor.shares[:-1])
        return (np.searchsorted(starts, u, side="right") == self.level).astype(float)

    def __str__(self) -> str:
        return f"level {self.factor.levels[self.level]} of {self.factor}"


def combinations_of(priors: Sequence[Distribution]) -> Iterator[tuple[float, list[Distribution]]]:
    """Yield each way to take one component from each of independent priors, with its log weight."""
    for parts in product(*(prior.parts for prior in priors)):
        yield sum(log(weight) for weight, _ in parts), [component for _, component in parts]


def draw_together(
    distributions: Mapping[str, Distribution], rng: Generator, size: int | tuple[int, ...]
) -> dict[str, Floats]:
    """Draw an array from each distribution in turn: independently, but for a factor's levels."""
    uniforms = cache(lambda factor: rng.random(size))
    return {
        name: each.from_uniform(uniforms(each.factor))
        if isinstance(each, Indicator)
        else each.draw(rng, size)
        for name, each in distributions.items()
    }


@cache
def log_share_below(distribution: Distribution, value: float) -> float:
    """Return log P(X < value), found by bisection on the quantile function.

    A vague gamma prior has nearly all of its mass near 0, below any grid on which it is integrated,
    and this function gives that mass. A probability under 2⁻⁵⁰ is returned as −∞. A mixture does
    not suit it, since `from_uniform` is then no quantile function.
    """
    low, high = 0.0, 1.0
    for _ in range(50):
        middle = (low + high) / 2
        is_below = distribution.from_uniform(np.array([middle]))[0] < value
        low, high = (middle, high) if is_below else (low, middle)
    return log(low) if low else -inf


def spread(distributions: Mapping[str, Distribution], count: int) -> dict[str, Floats]:
    """Return `count` evenly spread points from independent distributions, as an array by name.

    A mean over the points approximates an expectation, with no random numbers and so no seed. Every
    distribution contributes its quantiles at (i + 0.5) / count. To make the distributions nearly
    independent, each one that varies after the first has its values put in the order of a Kronecker
    sequence: the fractional parts of i √p, with a different prime p each time.
    """
    index = np.arange(count)
    primes = (p for p in range(2, 10_000) if all(p % d for d in range(2, int(p**0.5) + 1)))
    points: dict[str, Floats] = {}
    ranks, ranks_of_factor = index, dict[Factor, Floats]()
    for name, distribution in sorted(distributions.items()):
        own = ranks
        if isinstance(distribution, Indicator):
            own = ranks_of_factor.setdefault(distribution.factor, ranks)
        points[name] = distribution.from_uniform((own + 0.5) / count)
        if not distribution.is_constant:
            ranks = np.argsort(np.argsort(index * next(primes) ** 0.5 % 1))
    return points
