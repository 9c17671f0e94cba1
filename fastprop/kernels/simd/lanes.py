"""SIMD values for Numba: a type over LLVM's vectors, with the operators of a float.

A `Lanes` value holds one float for each of several objects or times. A `Vec3` is three of them,
and adds, subtracts and scales as a vector does. A plain number mixes with either. The IR is
portable: LLVM splits each value over whatever registers the processor has.
"""

import operator
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

from llvmlite import ir
from numba import config, types
from numba.core import cgutils, codegen
from numba.core.typing.templates import AbstractTemplate, infer_global, signature
from numba.extending import intrinsic, lower_builtin, models, register_model

Lanes: TypeAlias = Any
Mask: TypeAlias = Any  # the result of comparing Lanes
Array: TypeAlias = Any  # a C-contiguous NumPy array


def _target_features() -> list[str]:
    chosen = config.CPU_FEATURES
    return (codegen.get_host_cpu_features() if chosen is None else chosen).split(",")


HAS_AVX512 = "+avx512f" in _target_features()
# More than one register a value: a step is a long chain of dependent operations, and several chains
# under way keep the arithmetic units busy. With 32, a window no longer fits the first-level cache.
WIDTH = 16

I32, I64 = ir.IntType(32), ir.IntType(64)


class _Vec3(NamedTuple):
    x: Lanes
    y: Lanes
    z: Lanes


Vec3: Any = _Vec3  # a type checker would take its operators for a tuple's
Vector: TypeAlias = Any


class LanesType(types.Type):
    """`width` values of type `dtype`: float64, float32, or boolean for a mask."""

    def __init__(self, dtype: Any, width: int) -> None:
        self.dtype, self.width = dtype, width
        super().__init__(f"{dtype}x{width}")

    @property
    def llvm(self) -> Any:
        scalars = {types.float64: ir.DoubleType(), types.float32: ir.FloatType()}
        return ir.VectorType(scalars.get(self.dtype, ir.IntType(1)), self.width)

    @property
    def mask(self) -> "LanesType":
        return LanesType(types.boolean, self.width)

    @property
    def vec3(self) -> Any:
        return types.NamedUniTuple(self, 3, Vec3)


@register_model(LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: LanesType) -> None:
        super().__init__(manager, lanes, lanes.llvm)


def shuffle(builder: Any, first: Any, second: Any, picks: list[int]) -> Any:
    """IR for the vector of the picked elements of `first` followed by `second`."""
    return builder.shuffle_vector(first, second, ir.VectorType(I32, len(picks))(picks))


def broadcast(builder: Any, scalar: Any, width: int) -> Any:
    """IR for `scalar` in every lane."""
    one = builder.insert_element(ir.VectorType(scalar.type, 1)(ir.Undefined), scalar, I32(0))
    return shuffle(builder, one, one, [0] * width)


def call_llvm(builder: Any, name: str, result: Any, *args: Any) -> Any:
    """IR for a call of one of LLVM's own functions."""
    prototype = ir.FunctionType(result, [arg.type for arg in args])
    return builder.call(cgutils.get_or_insert_function(builder.module, prototype, name), args)


def _is_vec3(kind: Any) -> bool:
    return isinstance(kind, types.NamedUniTuple) and kind.instance_class is Vec3


def _common_lanes(kinds: Any) -> LanesType | None:
    """The one float Lanes type among operands (or a mask, if all are), if they can be mixed."""
    parts = {kind.dtype if _is_vec3(kind) else kind for kind in kinds}
    lanes = {kind for kind in parts if isinstance(kind, LanesType)}
    if not all(isinstance(kind, types.Integer | types.Float) for kind in parts - lanes):
        return None
    floats = {kind for kind in lanes if kind.dtype != types.boolean}
    return (floats or lanes).pop() if len(floats or lanes) == 1 else None


def _elementwise(emit: Callable[..., Any], compares: bool = False) -> tuple[Any, Any]:
    """The typing and the lowering of an operation, from the IR that it emits for one vector."""

    def typing(kinds: Any) -> Any:
        if (lanes := _common_lanes(kinds)) is None:
            return None
        result = lanes.vec3 if any(map(_is_vec3, kinds)) else lanes
        return signature(lanes.mask if compares else result, *kinds)

    def lowering(context: Any, builder: Any, sig: Any, values: Any) -> Any:
        lanes: Any = _common_lanes(sig.args)

        def operand(value: Any, kind: Any, axis: int) -> Any:
            if isinstance(kind, types.Number):
                scalar = context.cast(builder, value, kind, lanes.dtype)
                return broadcast(builder, scalar, lanes.width)
            return builder.extract_value(value, axis) if _is_vec3(kind) else value

        def along(axis: int) -> Any:
            pairs = zip(values, sig.args, strict=True)
            return emit(builder, *(operand(value, kind, axis) for value, kind in pairs))

        if _is_vec3(sig.return_type):
            return context.make_tuple(builder, sig.return_type, [along(0), along(1), along(2)])
        return along(0)

    return typing, lowering


def _define(function: Any, emit: Callable[..., Any], compares: bool = False) -> None:
    """Teach an operator or a function, of one operand or two, to take Lanes and Vec3."""
    typing, lowering = _elementwise(emit, compares)

    @infer_global(function)
    class _Template(AbstractTemplate):
        def generic(self, args: Any, keywords: Any) -> Any:
            return typing(args)

    ours = (LanesType, types.NamedUniTuple)
    for kind in ours:
        lower_builtin(function, kind)(lowering)
        lower_builtin(function, types.Number, kind)(lowering)
        for other in (*ours, types.Number):
            lower_builtin(function, kind, other)(lowering)


def _arithmetic(instruction: str) -> Callable[..., Any]:
    return lambda builder, *args: getattr(builder, instruction)(*args, flags=["contract"])


def _comparison(symbol: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.fcmp_ordered(symbol, a, b)


def _llvm_function(name: str) -> Callable[..., Any]:
    def emit(builder: Any, x: Any) -> Any:
        suffix = f"v{x.type.count}{x.type.element.intrinsic_name}"
        return call_llvm(builder, f"llvm.{name}.{suffix}", x.type, x)

    return emit


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _define(getattr(operator, _name), _arithmetic(_instruction))
    _define(getattr(operator, "i" + _name), _arithmetic(_instruction))
for _name, _symbol in {"lt": "<", "le": "<=", "gt": ">", "ge": ">="}.items():
    _define(getattr(operator, _name), _comparison(_symbol), compares=True)
_define(operator.neg, _arithmetic("fneg"))
_define(operator.and_, lambda builder, a, b: builder.and_(a, b))
_define(operator.or_, lambda builder, a, b: builder.or_(a, b))
_define(operator.invert, lambda builder, a: builder.not_(a))
_define(abs, _llvm_function("fabs"))


def unary(emit: Callable[..., Any]) -> Any:
    """A function of Lanes, from the IR that it emits."""
    typing, lowering = _elementwise(emit)
    return intrinsic(lambda _, x: (typing((x,)), lowering))


def binary(emit: Callable[..., Any]) -> Any:
    """A function of two Lanes, or of Lanes and a number, from the IR that it emits."""
    typing, lowering = _elementwise(emit)
    return intrinsic(lambda _, a, b: (typing((a, b)), lowering))


sqrt = unary(_llvm_function("sqrt"))
floor = unary(_llvm_function("floor"))
rint = unary(_llvm_function("rint"))
# Each lane takes the value of the next; the last keeps its own.
next_lane = unary(
    lambda builder, x: shuffle(builder, x, x, [*range(1, x.type.count), x.type.count - 1])
)
# Where either operand is NaN, both give the second.
minimum = binary(lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))
maximum = binary(lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))


@intrinsic
def where(_: Any, mask: Any, chosen: Any, otherwise: Any) -> Any:
    """Lane by lane, `chosen` where the mask is set and `otherwise` where it is not."""
    typing, lowering = _elementwise(lambda builder, *operands: builder.select(*operands))
    return typing((mask, chosen, otherwise)), lowering


@intrinsic
def bits(_: Any, mask: Any) -> Any:
    """A mask as an integer, with lane 0 in its lowest bit."""

    def lowering(context: Any, builder: Any, sig: Any, values: Any) -> Any:
        return builder.zext(builder.bitcast(values[0], ir.IntType(mask.width)), I64)

    return types.int64(mask), lowering


@intrinsic
def lowest_bit(_: Any, word: Any) -> Any:
    """The position of an integer's lowest set bit."""

    def lowering(context: Any, builder: Any, sig: Any, values: Any) -> Any:
        return builder.cttz(values[0], ir.IntType(1)(0))

    return types.int64(types.int64), lowering


@intrinsic
def lane_of(_: Any, value: Any, lane: Any) -> Any:
    """The float in one lane."""

    def lowering(context: Any, builder: Any, sig: Any, values: Any) -> Any:
        return builder.extract_element(*values)

    return value.dtype(value, types.int64), lowering
