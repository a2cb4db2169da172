"""Exponentials and logarithms of whole arrays in a PyTensor graph, several values at a time.

They are most of what a likelihood costs, and PyTensor calls libm for them value by value.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import Any

import numba
import numpy as np
from pytensor import scalar
from pytensor.graph import Apply, Op, node_rewriter
from pytensor.graph.rewriting.basic import WalkingGraphRewriter
from pytensor.link.numba.dispatch import numba_funcify
from pytensor.tensor.elemwise import Elemwise

from postdesign.arrays import Floats
from postdesign.models.kernels.compiler import inlined
from postdesign.models.kernels.elementary import EXP_LIMIT, exp, log1p
from postdesign.models.sampling.runtime import pt, pytensor

_SHORT = 16  # values, which would not repay a loop of their own
_AFTER_STABILISING = 48.5  # and before fusion, in PyTensor's order of rewrites


@inlined
def _log(x: float) -> float:
    return math.copysign(log1p(abs(x - 1) / min(x, 1.0)), x - 1)


@inlined
def _signed_log1p(x: float) -> float:
    return math.copysign(log1p(abs(x) / min(1 + x, 1.0)), x)


@inlined
def _sigmoid(x: float) -> float:
    return 1 / (1 + exp(-x))


@inlined
def _rounding(x: float) -> float:
    return log1p(exp(-abs(x)))


# The quick form, the open range in which it holds, and libm's form for the rest.
_FUNCTIONS: dict[str, tuple[Any, float, float, Callable[[float], float]]] = {
    "exp": (exp, -EXP_LIMIT, EXP_LIMIT, lambda x: np.exp(x)),
    "log": (_log, 1e-300, 1e300, lambda x: np.log(x)),
    "log1p": (_signed_log1p, -1.0, 1e300, lambda x: np.log1p(x)),
    "sigmoid": (_sigmoid, -EXP_LIMIT, EXP_LIMIT, lambda x: 1 / (1 + np.exp(-x))),
    "rounding": (_rounding, -EXP_LIMIT, EXP_LIMIT, lambda x: np.log1p(np.exp(-abs(x)))),
}
_NAMES = {scalar.Exp: "exp", scalar.Log: "log", scalar.Log1p: "log1p", scalar.Sigmoid: "sigmoid"}


@cache
def _loop(name: str) -> Callable[[Floats], Floats]:
    quick, low, high, by_libm = _FUNCTIONS[name]
    exact = numba.njit(error_model="numpy")(by_libm)

    @numba.njit(error_model="numpy", fastmath={"contract"})
    def loop(array: Floats) -> Floats:
        results = np.empty(array.shape)
        values, flat, in_range = np.ascontiguousarray(array).ravel(), results.ravel(), 0
        for i in range(len(values)):
            flat[i] = quick(values[i])
            in_range += (low < values[i]) & (values[i] < high)
        if in_range < len(values):
            for i in range(len(values)):
                if not low < values[i] < high:
                    flat[i] = exact(values[i])
        return results

    return loop


class _OverArray(Op):
    __props__ = ("function",)

    def __init__(self, function: str) -> None:
        self.function = function

    def make_node(self, array: Any) -> Any:
        return Apply(self, [array], [array.type()])

    def perform(self, node: Any, inputs: list[Floats], outputs: list[list[Any]]) -> None:
        outputs[0][0] = _loop(self.function)(inputs[0])

    def infer_shape(self, *arguments: Any) -> Any:
        return arguments[-1]  # the inputs' shapes; what comes before differs between versions


@numba_funcify.register(_OverArray)
def _(op: _OverArray, **_: Any) -> Any:
    return _loop(op.function)


@node_rewriter([Elemwise])
def _over_arrays(graph: Any, node: Any) -> list[Any] | None:
    kind, x = type(node.op.scalar_op), node.inputs[0]
    is_long = None in x.type.shape or math.prod(x.type.shape) > _SHORT
    if not (is_long and x.dtype == node.outputs[0].dtype == "float64"):
        return None
    if kind is scalar.Softplus:
        # A Bernoulli likelihood has both softplus(x) and softplus(−x), which then share their work.
        rounding = _OverArray("rounding")(x.owner.inputs[0] if _kind(x) is scalar.Neg else x)
        zero = np.zeros((1,) * x.ndim)
        return [pt.switch(x > zero, x, zero) + rounding]
    return [_OverArray(_NAMES[kind])(x)] if kind in _NAMES else None


@node_rewriter([Elemwise])
def _sigmoid_is_a_probability(graph: Any, node: Any) -> list[Any] | None:
    """PyMC checks that it is, at the cost of computing it. Only NaN could fail."""
    end = {scalar.GE: 0, scalar.LE: 1}.get(type(node.op.scalar_op))
    if end is None or _kind(node.inputs[0]) is not scalar.Sigmoid:
        return None
    limit = getattr(node.inputs[1], "data", None)
    if limit is None or np.size(limit) != 1 or limit != end:
        return None
    return [~pt.isnan(node.inputs[0].owner.inputs[0])]


def _kind(variable: Any) -> type | None:
    """The scalar operation that made an array, if one did."""
    is_elementwise = variable.owner and isinstance(variable.owner.op, Elemwise)
    return type(variable.owner.op.scalar_op) if is_elementwise else None


def vectorising_mode() -> Any:
    """PyTensor's mode for numba, with these functions. Loops in place would not vectorise."""
    mode = pytensor.compile.mode.get_mode("NUMBA").excluding("inplace")
    for order, rewrite in enumerate([_sigmoid_is_a_probability, _over_arrays]):
        walk = WalkingGraphRewriter(rewrite, ignore_newtrees=True)
        mode = mode.register((walk, _AFTER_STABILISING + order / 100))
    return mode
