"""Parsing the values of a study: numbers, arithmetic, distributions and mixtures.

Examples are `5%`, `log(1.25)` and `0.8 * beta(4, 16) + 0.2 * beta(1, 1)`. Python's parser turns the
text into a syntax tree, and this module evaluates only the few forms that it knows. The text is
never run as code.

A bad value raises a ValueError whose message is worded to follow the name of the key.
"""

import ast
import math
import operator
import re
import warnings
from collections.abc import Callable
from decimal import Decimal
from numbers import Real
from typing import Any

from postdesign.study.distributions import FORMS, Distribution
from postdesign.study.source import suggest

MAX_LENGTH = 2_000  # characters in one value
MAX_LEVELS = 30  # of one covariate

_FUNCTIONS: dict[str, Callable[[float], float]] = {
    "log": math.log,
    "exp": math.exp,
    "sqrt": math.sqrt,
    "logit": lambda p: math.log(p / (1 - p)),
    "expit": lambda x: 1 / (1 + math.exp(-x)),
}
_OPERATORS: dict[type, Callable[[float, float], float]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: math.pow,
}
_CONSTANTS = {"inf": math.inf, "infinity": math.inf}
# Symbols as they are typed or pasted from a document, and how Python writes them.
_TYPOGRAPHY = str.maketrans(
    dict.fromkeys("−–‐‑", "-") | {"×": "*", "·": "*", "^": "**", "∞": "inf"}
)
_COMMA_ADVICE = "Use a point for decimals (0.05) and no comma for thousands (10000)."

# A weighted sum of distributions. It becomes a mixture once its weights have been checked.
_Terms = list[tuple[float, Distribution]]


def parse_number(value: object) -> float:
    """Return the number that a value stands for. It may be infinite, but not NaN."""
    parsed = _parse(value)
    if not isinstance(parsed, float):
        raise ValueError(f"must be a number, not the distribution {value}.")
    return parsed


def parse_distribution(value: object) -> Distribution:
    """Return the distribution that a value stands for, but refuse a mixture with a constant."""
    distribution = parse_outcome(value)
    if any(part.is_constant for part in distribution.components):
        raise ValueError("can mix in a constant only as the model.outcome of family metric.")
    return distribution


def parse_outcome(value: object) -> Distribution:
    """Return any distribution that a value stands for. A number becomes a constant.

    A mixture's weights must add up to 1 within 10⁻⁶, and are then rescaled to a sum of 1.
    Components of weight 0 are dropped.
    """
    if isinstance(value, Distribution):
        return value
    parsed = _parse(value)
    if isinstance(parsed, float):
        return Distribution.constant(parsed)
    total = sum(weight for weight, _ in parsed)
    if any(weight < 0 for weight, _ in parsed) or not abs(total - 1) <= 1e-6:
        weights = ", ".join(f"{weight:g}" for weight, _ in parsed)
        raise ValueError(f"mixture weights must be 0 or more and add up to 1; these are {weights}.")
    weights_used, parts = zip(*((w / total, part) for w, part in parsed if w > 0), strict=True)
    return parts[0] if len(parts) == 1 else Distribution("mixture", weights_used, parts)


def is_categorical(value: object) -> bool:
    """Tell whether a value is written as a covariate with several levels."""
    return isinstance(value, str) and bool(re.match(r"\s*categorical\s*\(", value, re.IGNORECASE))


def parse_categorical(text: str) -> tuple[tuple[str, ...], tuple[float, ...]]:
    """Return the levels and their shares in `categorical(0.7, 0.3)` or `categorical(a=…, b=…)`.

    Levels with no names are numbered from 1.
    """
    inner = re.fullmatch(r"[^(]*\((.*)\)\s*", text, re.DOTALL)
    entries = [entry.rpartition("=") for entry in (inner[1] if inner else "").split(",")]
    names = [" ".join(name.split()) for name, _, _ in entries]
    if not inner or not 2 <= len(entries) <= MAX_LEVELS or any(names) != all(names):
        raise ValueError(
            f"needs the share of each of 2 to {MAX_LEVELS} levels, as in categorical(0.5, 0.5) "
            "or categorical(mild=0.7, severe=0.3)."
        )
    levels = tuple(name or str(k) for k, name in enumerate(names, 1))
    if len({level.casefold() for level in levels}) < len(levels):
        raise ValueError("has two levels with one name. Rename one.")
    shares = [parse_number(share) for _, _, share in entries]
    if min(shares) <= 0 or not abs(sum(shares) - 1) <= 1e-6:
        listed = ", ".join(f"{share:g}" for share in shares)
        raise ValueError(f"the levels' shares must be above 0 and add up to 1; these are {listed}.")
    return levels, tuple(shares)


def _parse(value: object) -> float | _Terms:
    """Evaluate a value to a number or to a weighted sum of distributions."""
    if value is None:
        raise ValueError("has no value. Write one after the colon.")
    if isinstance(value, bool) or not isinstance(value, str | Real):
        raise ValueError("must be one value, such as 0.5, log(2) or normal(0, 10).")
    text = str(value)
    if len(text) > MAX_LENGTH:
        raise ValueError(f"is over the limit of {MAX_LENGTH:,} characters for a value.")
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(_normalise(text), mode="eval").body
        if isinstance(tree, ast.Tuple):
            raise ValueError(f"the comma in '{text}' is ambiguous. {_COMMA_ADVICE}")
        result = _evaluate(tree)
    except (SyntaxError, RecursionError, MemoryError):
        advice = _COMMA_ADVICE if re.search(r"\d[,' ]\d", text) else ""
        raise ValueError(
            f"cannot read '{text}'. Write a number, arithmetic such as log(1.25), or a "
            f"distribution such as normal(0, 10). {advice}".strip()
        ) from None
    except ArithmeticError:
        raise ValueError(f"'{text}' has no numeric value. Check its arithmetic.") from None
    if isinstance(result, float) and math.isnan(result):
        raise ValueError(f"'{text}' has no numeric value. Check its arithmetic.")
    return result


def _normalise(text: str) -> str:
    """Rewrite a value as people type it into a Python expression in lower case.

    Typographic symbols are replaced, YAML's `.inf` becomes `inf`, leading zeros are dropped, and a
    percentage such as `5%` becomes `0.05`.
    """
    text = " ".join(text.translate(_TYPOGRAPHY).lower().split())
    text = text.replace(".inf", "inf")
    text = re.sub(r"(?<![\w.])0+(?=\d)", "", text)
    percentage = r"(?<![\w.])((?:\d+\.?\d*|\.\d+)(?:e[+-]?\d{1,3})?) ?%"
    return re.sub(percentage, lambda match: str(Decimal(match[1]) / 100), text)


def _evaluate(node: ast.expr) -> float | _Terms:
    """Evaluate one node of the syntax tree, and raise a SyntaxError for any unknown form."""
    match node:
        case ast.Constant(value=int() | float() as number):
            return float(number)
        case ast.Name(id=name) if name in _CONSTANTS:
            return _CONSTANTS[name]
        case ast.UnaryOp(op=ast.USub() | ast.UAdd() as sign, operand=operand):
            return _number(operand) * (-1 if isinstance(sign, ast.USub) else 1)
        case ast.BinOp(left=left, op=op, right=right) if type(op) in _OPERATORS:
            return _combine(_evaluate(left), op, _evaluate(right))
        case ast.Call(func=ast.Name(id=name)) if name in _FUNCTIONS:
            if len(node.args) != 1 or node.keywords:
                raise ValueError(f"{name} takes one number. {_COMMA_ADVICE}")
            return _apply(_FUNCTIONS[name], _number(node.args[0]))
        case ast.Call(func=ast.Name(id=name)):
            return [(1.0, _distribution(name, node))]
    raise SyntaxError


def _apply(function: Callable[..., float], *arguments: float) -> float:
    """Call a function, and raise an ArithmeticError if an argument is outside its domain."""
    try:
        return function(*arguments)
    except ValueError:  # how `math` reports log(-1)
        raise ArithmeticError from None


def _number(node: ast.expr) -> float:
    """Evaluate a node that must be a number, and not a distribution."""
    value = _evaluate(node)
    if not isinstance(value, float):
        raise ValueError("has a distribution where only a number can stand.")
    return value


def _combine(left: float | _Terms, op: ast.operator, right: float | _Terms) -> float | _Terms:
    """Apply an operator to two numbers, weight a distribution, or add two weighted sums."""
    match left, op, right:
        case float(a), _, float(b):
            return _apply(_OPERATORS[type(op)], a, b)
        case (float(factor), ast.Mult(), list(terms)) | (list(terms), ast.Mult(), float(factor)):
            return [(factor * weight, part) for weight, part in terms]
        case list(first), ast.Add(), list(second):
            return first + second
    raise ValueError(
        "distributions combine only into a mixture, such as 0.8 * beta(4, 16) + 0.2 * beta(1, 1)."
    )


def _distribution(name: str, call: ast.Call) -> Distribution:
    """Return the distribution in a call such as `normal(0, sd=10)`."""
    if name == "categorical":
        raise ValueError("can be categorical only as the whole value of a covariate.")
    if name == "dirichlet":
        raise ValueError("can be dirichlet only as the whole value of an outcome's probabilities.")
    if name == "constant":
        if len(call.args) != 1 or call.keywords:
            raise ValueError(f"constant takes one number. {_COMMA_ADVICE}")
        return Distribution.constant(_number(call.args[0]))
    if name not in FORMS:
        raise ValueError(f"'{name}' is not known. {suggest(name, [*FORMS, *_FUNCTIONS])}")
    parameters = FORMS[name].parameters
    signature = f"{name}({', '.join(parameters)})"
    if len(call.args) > len(parameters):
        raise ValueError(f"has too many arguments for {signature}. {_COMMA_ADVICE}")
    given = dict(zip(parameters, map(_number, call.args), strict=False))
    for keyword in call.keywords:
        if keyword.arg not in parameters or keyword.arg in given:
            raise ValueError(f"'{keyword.arg}' is unknown or given twice. Write {signature}.")
        given[keyword.arg] = _number(keyword.value)
    if missing := [parameter for parameter in parameters if parameter not in given]:
        raise ValueError(f"lacks the {missing[0]}. Write {signature}.")
    return Distribution(name, tuple(given[parameter] for parameter in parameters))


def check_listed(values: list[object]) -> None:
    """Refuse a list of values that seems to have been split at a comma inside a number.

    Such a split tends to leave a value with a leading zero, as `0,05` does, or the same value
    twice, as `0,1, 0,2` does.
    """
    for k, value in enumerate(values):
        if re.fullmatch(r"0\d+", str(value)):
            raise ValueError(f"has the value {value}, as if after a comma. {_COMMA_ADVICE}")
        if value in values[:k]:
            raise ValueError(f"has the value {value} twice. {_COMMA_ADVICE}")


def rejoined(values: list[Any]) -> list[Any]:
    """Join the pieces that YAML makes by splitting a list such as `[beta(2, 8)]` at the comma."""
    joined: list[Any] = []
    for value in values:
        is_open = joined and str(joined[-1]).count("(") > str(joined[-1]).count(")")
        joined.append(f"{joined.pop()}, {value}" if is_open else value)
    return joined
