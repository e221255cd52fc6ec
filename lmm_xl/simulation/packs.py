"""Packs: a Numba type for one number on WIDTH paths, which the processor holds in its vector registers.

Compiled code does arithmetic on packs as on floats, and may mix the two. The compiler's own vectorising takes only an
innermost loop, so a sum over factors would go through memory at every term. With packs it stays in registers.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.typeconv import Conversion
from numba.extending import intrinsic, lower_builtin, lower_cast, models, register_model, type_callable

WIDTH = 16  # several registers, so that one can be worked on while another's result is awaited

Pack = Any  # or a float
Packs = Any  # an array of them

_DOUBLES = ir.VectorType(ir.DoubleType(), WIDTH)


class _PackType(types.Type):
    def can_convert_from(self, typing: Any, other: types.Type) -> Any:
        return Conversion.safe if isinstance(other, types.Float | types.Integer) else None


_PACK = _PackType("pack")


@register_model(_PackType)
class _PackModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, pack: types.Type) -> None:
        super().__init__(manager, pack, _DOUBLES)


def _pick(builder: Any, vector: Any, places: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.Constant(ir.VectorType(ir.IntType(32), len(places)), places))


def _on_every_path(context: Any, builder: Any, source: types.Type, target: types.Type, value: Any) -> Any:
    number = context.cast(builder, value, source, types.float64)
    return _pick(builder, builder.insert_element(_DOUBLES(ir.Undefined), number, ir.IntType(32)(0)), [0] * WIDTH)


lower_cast(types.Number, _PackType)(_on_every_path)


def _define(function: Callable[..., Any], build: Callable[..., Any]) -> None:
    """Let a function of two numbers take a pack for either. `build` writes its instructions."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values, signature.args, strict=True)
        return build(builder, *(context.cast(builder, value, kind, _PACK) for value, kind in pairs))

    type_callable(function)(lambda _: lambda a, b: _PACK if _PACK in (a, b) else None)
    for kinds in ((_PackType, _PackType), (_PackType, types.Number), (types.Number, _PackType)):
        lower_builtin(function, *kinds)(lower)


for _name, _instruction in (("add", "fadd"), ("sub", "fsub"), ("mul", "fmul"), ("truediv", "fdiv")):
    for _prefix in ("", "i"):
        _define(getattr(operator, _prefix + _name), getattr(ir.IRBuilder, _instruction))
_define(min, lambda builder, a, b: builder.select(builder.fcmp_ordered("<", b, a), b, a))
_define(max, lambda builder, a, b: builder.select(builder.fcmp_ordered(">", b, a), b, a))


def below(a: Pack, b: Pack) -> Pack:
    """By path, 1 where a is less than b, and otherwise 0."""
    return float(a < b)


_define(below, lambda builder, a, b: builder.uitofp(builder.fcmp_ordered("<", a, b), _DOUBLES))


def _intrinsic(function: Callable[..., Any]) -> Callable[..., Any]:
    """From the types of its arguments, `function` gives a signature and what writes the instructions."""
    made: Callable[..., Any] = intrinsic(function)
    return made


@_intrinsic
def packed(typing: Any, array: Any) -> Any:
    """A view, as packs, of a contiguous array of floats whose last axis is a multiple of WIDTH paths."""
    if array.layout != "C" or array.dtype != types.float64:
        return None
    result = types.Array(_PACK, array.ndim, "C", aligned=False)

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        source, view = (
            context.make_array(array)(context, builder, values[0]),
            context.make_array(result)(context, builder),
        )
        *shape, paths = cgutils.unpack_tuple(builder, source.shape)
        size, data = paths.type(8 * WIDTH), builder.bitcast(source.data, view.data.type)
        shape.append(builder.udiv(paths, paths.type(WIDTH)))
        strides = [*cgutils.unpack_tuple(builder, source.strides)[:-1], size]
        context.populate_array(view, data=data, shape=shape, strides=strides, itemsize=size, meminfo=source.meminfo)
        if context.enable_nrt:
            context.nrt.incref(builder, array, values[0])
        return view._getvalue()

    return result(array), build


@_intrinsic
def total(typing: Any, pack: Any) -> Any:
    """The sum over a pack's paths. It is folded in halves, so its order is the same on every processor."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        (left,) = values
        while half := left.type.count // 2:
            left = builder.fadd(*(_pick(builder, left, list(range(start, start + half))) for start in (0, half)))
        return builder.extract_element(left, ir.IntType(32)(0))

    return types.float64(_PACK), build


@_intrinsic
def beyond(typing: Any, pack: Any, limit: Any) -> Any:
    """Whether a pack is further than `limit` from 0 on any path."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = ir.FunctionType(_DOUBLES, [_DOUBLES])
        sizes = builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.fabs.v{WIDTH}f64"), values[:1])
        flags = builder.bitcast(builder.fcmp_ordered(">", sizes, values[1]), ir.IntType(WIDTH))
        return builder.icmp_unsigned("!=", flags, flags.type(0))

    return types.boolean(_PACK, _PACK), build


@_intrinsic
def doubled(typing: Any, x: Any, times: Any) -> Any:
    """x doubled as often as the lowest bits of `times` say, or halved. x is a pack only if `times` is."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        words = ir.VectorType(ir.IntType(64), WIDTH) if times == _PACK else ir.IntType(64)
        bits, count = (builder.bitcast(value, words) for value in values)
        exponent = builder.shl(count, words([52] * WIDTH if times == _PACK else 52))
        return builder.bitcast(builder.add(bits, exponent), values[0].type)

    return times(times, times), build
