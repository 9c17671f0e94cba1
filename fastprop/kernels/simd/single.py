"""Lanes in single precision, for small forces: they take half the registers and half the memory."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from fastprop.kernels.simd.lanes import I64, WIDTH, LanesType


def _conversion(value: Any, dtype: Any) -> tuple[Any, Any]:
    """The type and the lowering of Lanes or a Vec3 in another precision."""
    is_lanes = isinstance(value, LanesType)
    source = value if is_lanes else value.dtype
    lanes = LanesType(dtype, source.width)

    def lowering(context: Any, builder: Any, sig: Any, values: Any) -> Any:
        # Neither does anything to a value that has the type already.
        convert = builder.fptrunc if dtype == types.float32 else builder.fpext
        if is_lanes:
            return convert(values[0], lanes.llvm)
        parts = [convert(builder.extract_value(values[0], k), lanes.llvm) for k in range(3)]
        return context.make_tuple(builder, lanes.vec3, parts)

    return lanes if is_lanes else lanes.vec3, lowering


def _converter(dtype: Any) -> Any:
    def typing(_: Any, value: Any) -> Any:
        result, lowering = _conversion(value, dtype)
        return result(value), lowering

    return intrinsic(typing)


to_single = _converter(types.float32)
to_double = _converter(types.float64)


@intrinsic
def in_precision_of(_: Any, value: Any, array: Any) -> Any:
    """Lanes or a Vec3 in the precision of an array."""
    result, lowering = _conversion(value, array.dtype)
    return result(value, array), lowering


def _half_row(context: Any, builder: Any, kind: Any, array: Any, half_row: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    singles = builder.bitcast(data, ir.FloatType().as_pointer())
    return builder.gep(singles, [builder.mul(half_row, I64(WIDTH))], inbounds=True)


@intrinsic
def load_single(_: Any, pack: Any, half_row: Any) -> Any:
    """Lanes from a (rows, WIDTH) array of doubles, each of whose rows holds two of singles."""
    lanes = LanesType(types.float32, WIDTH)

    def lowering(context: Any, builder: Any, sig: Any, values: Any) -> Any:
        address = _half_row(context, builder, pack, *values)
        return builder.load(builder.bitcast(address, lanes.llvm.as_pointer()), align=4)

    return lanes(pack, types.int64), lowering


@intrinsic
def poke_single(_: Any, pack: Any, half_row: Any, lane: Any, value: Any) -> Any:
    """Set one lane of what `load_single` reads."""

    def lowering(context: Any, builder: Any, sig: Any, values: Any) -> None:
        address = _half_row(context, builder, pack, values[0], values[1])
        builder.store(values[3], builder.gep(address, [values[2]], inbounds=True))

    return types.void(pack, types.int64, types.int64, types.float32), lowering
