"""A SIMD number for kernels: eight float64 lanes, one for each node of a tile.

Left alone, the compiler cannot vectorise across nodes, and it has no vector exponential. With
`Lanes` a kernel reads like scalar code and is vector code by construction; LLVM maps it onto
AVX-512, AVX2 or NEON. Arithmetic mixes lanes with plain numbers. ``a < b`` and ``a > b`` give an
integer with one bit for each lane, which `where` takes. Nothing here runs outside a kernel.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

from lmecurv.arrays import Floats
from lmecurv.jit import inlined

LANES = 8
ALL = (1 << LANES) - 1

Lanes = Any  # in annotations: one vector
Rows = Any  # in annotations: a pointer to vectors, indexed like an array

_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_INTEGERS = ir.VectorType(ir.IntType(64), LANES)
_BITS = ir.VectorType(ir.IntType(1), LANES)
_FUSE = ("contract",)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_lanes = _LanesType()
_rows = types.CPointer(_lanes)


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, front_end_type: Any) -> None:
        super().__init__(manager, front_end_type, _VECTOR)


def _vectors(context: Any, builder: Any, kinds: Any, values: Any) -> list[Any]:
    """The arguments as vectors: a plain number is copied to every lane."""
    vectors = []
    for kind, value in zip(kinds, values, strict=True):
        if kind != _lanes:
            number = context.cast(builder, value, kind, types.float64)
            first = builder.insert_element(_VECTOR(ir.Undefined), number, ir.IntType(32)(0))
            value = builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))
        vectors.append(value)
    return vectors


def _binary(emit: Callable[..., Any], *operators: Any, result: Any = _lanes) -> Any:
    """An operation on two vectors, and the Python operators that stand for it."""

    @intrinsic
    def operation(_: Any, a: Any, b: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return emit(builder, *_vectors(context, builder, signature.args, values))

        return result(a, b), generate

    def choose(a, b):  # type: ignore[no-untyped-def]  # numba compares it with the lambda
        return (lambda a, b: operation(a, b)) if _lanes in (a, b) else None

    for symbol in operators:
        overload(symbol, jit_options={"forceinline": True})(choose)
    return operation


def _less(builder: Any, a: Any, b: Any) -> Any:
    bits = builder.bitcast(builder.fcmp_ordered("<", a, b), ir.IntType(LANES))
    return builder.zext(bits, ir.IntType(64))


_binary(lambda code, a, b: code.fadd(a, b, flags=_FUSE), operator.add, operator.iadd)
_binary(lambda code, a, b: code.fsub(a, b, flags=_FUSE), operator.sub, operator.isub)
_binary(lambda code, a, b: code.fmul(a, b, flags=_FUSE), operator.mul, operator.imul)
_binary(lambda code, a, b: code.fdiv(a, b), operator.truediv)
_binary(_less, operator.lt, result=types.int64)
_binary(lambda code, a, b: _less(code, b, a), operator.gt, result=types.int64)
maximum = _binary(lambda code, a, b: code.select(code.fcmp_ordered(">", a, b), a, b))
minimum = _binary(lambda code, a, b: code.select(code.fcmp_ordered("<", a, b), a, b))


@intrinsic
def where(_: Any, mask: Any, a: Any, b: Any) -> Any:
    """`a` in the lanes whose bit is set in `mask`, and `b` in the others."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        bits = builder.bitcast(builder.trunc(values[0], ir.IntType(LANES)), _BITS)
        return builder.select(bits, *_vectors(context, builder, signature.args[1:], values[1:]))

    return _lanes(types.int64, a, b), generate


@inlined
def splat(value: float) -> Lanes:
    return where(ALL, value, value)


@intrinsic
def _power_of_two(_: Any, rounded: Any) -> Any:
    """2**n, for the whole number n that sits in the low bits of ``n + _ROUND``."""

    def generate(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        biased = builder.add(builder.bitcast(values[0], _INTEGERS), _INTEGERS([1023] * LANES))
        return builder.bitcast(builder.shl(biased, _INTEGERS([52] * LANES)), _VECTOR)

    return _lanes(_lanes), generate


_ROUND = 1.5 * 2.0**52  # adding this rounds to a whole number
_LOG2_E = math.log2(math.e)
_EXP2 = tuple(
    np.polynomial.Chebyshev.interpolate(np.exp2, 8, domain=[-0.5, 0.5])
    .convert(kind=np.polynomial.Polynomial)
    .coef
)


@inlined
def exp(x: Lanes) -> Lanes:
    """The exponential, to 2e-12 relative. The argument must lie within ±700."""
    rounded = x * _LOG2_E + _ROUND
    f = x * _LOG2_E - (rounded - _ROUND)
    square = f * f
    even = (((_EXP2[8] * square + _EXP2[6]) * square + _EXP2[4]) * square + _EXP2[2]) * square
    odd = ((_EXP2[7] * square + _EXP2[5]) * square + _EXP2[3]) * square + _EXP2[1]
    return (odd * f + (even + _EXP2[0])) * _power_of_two(rounded)


def scratch(rows: int) -> Floats:
    """Memory for `rows` vectors, aligned as vector loads need it. Call it from Python."""
    memory = np.zeros((rows + 1) * LANES)
    skip = -memory.ctypes.data % (8 * LANES) // 8
    return memory[skip : skip + rows * LANES].reshape(rows, LANES)


@intrinsic
def rows_of(_: Any, memory: Any, first: Any) -> Any:
    """The rows of a `scratch` array from `first` on, as vectors."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, values[0]).data
        return builder.gep(builder.bitcast(data, _VECTOR.as_pointer()), [values[1]])

    return _rows(memory, types.int64), generate


def _monomial(
    builder: Any, terms: dict[tuple[int, int], Any], exponent: tuple[int, int], u: Any, v: Any
) -> Any:
    """w u**i v**j, by one multiplication of a lower term."""
    if exponent not in terms:
        i, j = exponent
        lower = _monomial(builder, terms, (i, j - 1) if j else (i - 1, 0), u, v)
        terms[exponent] = builder.fmul(lower, v if j else u, flags=_FUSE)
    return terms[exponent]


def moment_sums(exponents: list[tuple[int, int]], first: int) -> Any:
    """Make ``add(sums, w, u, v, count)``, which sums w u**i v**j over `count` rows.

    The sums for the given (i, j) are added to ``sums[first:]``. The loop is emitted unrolled
    over the exponents, so that up to about 24 sums stay in registers.
    """

    def generate(_context: Any, builder: Any, _signature: Any, values: Any) -> None:
        sums, *columns, count = values
        targets = [builder.gep(sums, [count.type(first + k)]) for k in range(len(exponents))]
        totals = [cgutils.alloca_once_value(builder, builder.load(place)) for place in targets]
        with cgutils.for_range(builder, count) as loop:
            w, u, v = (builder.load(builder.gep(rows, [loop.index])) for rows in columns)
            terms = {(0, 0): w}
            for total, exponent in zip(totals, exponents, strict=True):
                term = _monomial(builder, terms, exponent, u, v)
                builder.store(builder.fadd(builder.load(total), term, flags=_FUSE), total)
        for place, total in zip(targets, totals, strict=True):
            builder.store(builder.load(total), place)

    @intrinsic
    def add(_: Any, sums: Any, w: Any, u: Any, v: Any, count: Any) -> Any:
        return types.void(_rows, _rows, _rows, _rows, types.int64), generate

    return add
