"""Moving Lanes to and from arrays. Nothing here checks bounds: callers pad what they overrun."""

import itertools
from collections.abc import Iterable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from fastprop.kernels.simd.lanes import (
    HAS_AVX512,
    I32,
    I64,
    WIDTH,
    Array,
    LanesType,
    broadcast,
    call_llvm,
    shuffle,
)

BATCH = 8  # the width of Lanes that run across times, or across a state's components
PART = WIDTH if HAS_AVX512 else 4  # lanes of which a dozen values fit in the registers
RUN = 16 if HAS_AVX512 else 8  # lanes in single precision, likewise


def aligned_zeros(rows: int, width: int = WIDTH) -> Array:
    """A (rows, width) array that starts on a cache line, so that no load straddles two."""
    raw = np.zeros(rows * width + 8)
    skip = -raw.ctypes.data % 64 // 8
    return raw[skip : skip + rows * width].reshape(rows, width)


def _address(context: Any, builder: Any, kind: Any, array: Any, index: Any, llvm: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [index], inbounds=True), llvm.as_pointer())


def _zipped(starts: Iterable[int], size: int, width: int) -> list[int]:
    """The picks that take `size` elements at each start, from one vector and then from another."""
    return [start + side + k for start in starts for side in (0, width) for k in range(size)]


def _opaque(builder: Any, value: Any) -> Any:
    """The same value, hidden from LLVM, which would merge cheap shuffles into dear ones."""
    if not HAS_AVX512:
        return value
    return builder.asm(ir.FunctionType(value.type, [value.type]), "", "=v,0", [value], False)


def _loader(width: int, stride: int, count: int) -> Any:
    """`load(array, i)`: one Lanes, or the three of a Vec3, from flat position i * stride."""

    def typing(_: Any, array: Any, index: Any) -> Any:
        lanes = LanesType(array.dtype, width)

        def lowering(context: Any, builder: Any, sig: Any, values: Any) -> Any:
            parts = []
            for k in range(count):
                flat = builder.add(builder.mul(values[1], I64(stride)), I64(k * width))
                address = _address(context, builder, array, values[0], flat, lanes.llvm)
                parts.append(builder.load(address, align=array.dtype.bitwidth // 8))
            return parts[0] if count == 1 else context.make_tuple(builder, lanes.vec3, parts)

        return (lanes if count == 1 else lanes.vec3)(array, types.int64), lowering

    return intrinsic(typing)


def _storer(stride: int) -> Any:
    """`store(array, i, value)`: Lanes or a Vec3, to flat position i * stride."""

    def typing(_: Any, array: Any, index: Any, value: Any) -> Any:
        def lowering(context: Any, builder: Any, sig: Any, values: Any) -> None:
            single = isinstance(value, LanesType)
            parts = (
                [values[2]] if single else [builder.extract_value(values[2], k) for k in range(3)]
            )
            for k, part in enumerate(parts):
                flat = builder.add(builder.mul(values[1], I64(stride)), I64(k * part.type.count))
                address = _address(context, builder, array, values[0], flat, part.type)
                builder.store(part, address, align=array.dtype.bitwidth // 8)

        return types.void(array, types.int64, value), lowering

    return intrinsic(typing)


# By row of a (rows, WIDTH) array.
load = _loader(WIDTH, WIDTH, 1)
load3 = _loader(WIDTH, WIDTH, 3)
store = _storer(WIDTH)
# By flat position in any array.
load_wide = _loader(WIDTH, 1, 1)
load_batch = _loader(BATCH, 1, 1)
load_run = _loader(RUN, 1, 1)
store_flat = _storer(1)


@intrinsic
def peek(_: Any, array: Any, index: Any) -> Any:
    """The element at a flat position, without the cost of NumPy's rules for indices."""

    def lowering(context: Any, builder: Any, sig: Any, values: Any) -> Any:
        element = context.get_data_type(array.dtype)
        return builder.load(_address(context, builder, array, values[0], values[1], element))

    return array.dtype(array, types.int64), lowering


@intrinsic
def gather(_: Any, array: Any, index: Any, offsets: Any) -> Any:
    """For each lane, the element at a flat position plus the lane's own whole number."""

    def lowering(context: Any, builder: Any, sig: Any, values: Any) -> Any:
        element, result = context.get_data_type(array.dtype), values[2]
        for lane in map(I32, range(offsets.width)):
            offset = builder.fptosi(builder.extract_element(values[2], lane), I64)
            flat = builder.add(values[1], offset)
            value = builder.load(_address(context, builder, array, values[0], flat, element))
            result = builder.insert_element(result, value, lane)
        return result

    return offsets(array, types.int64, offsets), lowering


@intrinsic
def poke(_: Any, array: Any, index: Any, value: Any) -> Any:
    """Set the element at a flat position."""

    def lowering(context: Any, builder: Any, sig: Any, values: Any) -> None:
        address = _address(context, builder, array, values[0], values[1], values[2].type)
        builder.store(values[2], address)

    return types.void(array, types.int64, array.dtype), lowering


@intrinsic
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Ask for the element at a flat position in the second-level cache.

    The first level can have only a few lines on their way, which would halve the rate from memory.
    """

    def lowering(context: Any, builder: Any, sig: Any, values: Any) -> None:
        address = _address(context, builder, array, values[0], values[1], ir.IntType(8))
        call_llvm(builder, "llvm.prefetch.p0", ir.VoidType(), address, I32(0), I32(2), I32(1))

    return types.void(array, types.int64), lowering


@intrinsic
def like(_: Any, value: Any, model: Any) -> Any:
    """A number in every lane, as many as `model` has."""

    def lowering(context: Any, builder: Any, sig: Any, values: Any) -> Any:
        return broadcast(builder, values[0], model.width)

    return model(model.dtype, model), lowering


@intrinsic
def filled(_: Any, value: Any) -> Any:
    """A number in each of BATCH lanes."""

    def lowering(context: Any, builder: Any, sig: Any, values: Any) -> Any:
        return broadcast(builder, values[0], BATCH)

    return LanesType(types.float64, BATCH)(types.float64), lowering


def _part_width(whole: LanesType) -> int:
    return RUN if whole.dtype == types.float32 else PART


@intrinsic
def part_width(_: Any, whole: Any) -> Any:
    """How many lanes `part_of` takes."""
    return types.int64(whole), lambda *_: I64(_part_width(whole))


def _part_address(builder: Any, slot: Any, first: Any, part: LanesType) -> Any:
    lanes = builder.bitcast(slot, part.llvm.element.as_pointer())
    return builder.bitcast(builder.gep(lanes, [first], inbounds=True), part.llvm.as_pointer())


@intrinsic
def part_of(_: Any, whole: Any, first: Any) -> Any:
    """The lanes from `first` on: PART of them, or in single precision RUN."""
    part = LanesType(whole.dtype, _part_width(whole))

    def lowering(context: Any, builder: Any, sig: Any, values: Any) -> Any:
        slot = cgutils.alloca_once_value(builder, values[0])
        return builder.load(_part_address(builder, slot, values[1], part))

    return part(whole, types.int64), lowering


@intrinsic
def with_part(_: Any, whole: Any, first: Any, part: Any) -> Any:
    """`whole`, but for `part` in its lanes from `first` on."""

    def lowering(context: Any, builder: Any, sig: Any, values: Any) -> Any:
        slot = cgutils.alloca_once_value(builder, values[0])
        builder.store(values[2], _part_address(builder, slot, values[1], part))
        return builder.load(slot)

    return whole(whole, types.int64, part), lowering


@intrinsic
def store_records(_: Any, array: Any, first: Any, stride: Any, fields: Any) -> Any:
    """Write eight Lanes to a float32 array as a record a lane, `stride` apart."""
    width = fields.dtype.width

    def lowering(context: Any, builder: Any, sig: Any, values: Any) -> None:
        single = LanesType(types.float32, width).llvm
        parts = [builder.fptrunc(builder.extract_value(values[3], k), single) for k in range(8)]
        for size in (1, 2, 4):  # interleave neighbours in ever larger groups
            picks = _zipped(range(0, size * width, size), size, size * width)
            parts = [
                shuffle(builder, parts[k], parts[k + 1], picks) for k in range(0, len(parts), 2)
            ]
        for lane in range(width):
            record = shuffle(builder, parts[0], parts[0], list(range(8 * lane, 8 * lane + 8)))
            flat = builder.add(values[1], builder.mul(values[2], I64(lane)))
            builder.store(
                record, _address(context, builder, array, values[0], flat, record.type), 4
            )

    return types.void(array, types.int64, types.int64, fields), lowering


@intrinsic
def store_states(_: Any, states: Any, row: Any, r: Any, v: Any) -> Any:
    """Write the lanes of a position and a velocity as consecutive rows of an (n, 6) array."""
    width = r.dtype.width

    def lowering(context: Any, builder: Any, sig: Any, values: Any) -> None:
        parts = [builder.extract_value(vector, k) for vector in values[2:] for k in range(3)]
        for base in range(0, width, BATCH):
            # Pairs (x, y), (z, vx) and (vy, vz), of the even lanes and then of the odd ones.
            pairs = [
                _opaque(
                    builder,
                    shuffle(
                        builder,
                        parts[k],
                        parts[k + 1],
                        _zipped(range(base + odd, base + BATCH, 2), 1, width),
                    ),
                )
                for odd in (0, 1)
                for k in (0, 2, 4)
            ]
            # Two of those make a third of two rows.
            for third, half in itertools.product(range(3), range(2)):
                picks = _zipped((4 * half, 4 * half + 2), 2, BATCH)
                both = _opaque(
                    builder, shuffle(builder, pairs[2 * third], pairs[2 * third + 1], picks)
                )
                for k in range(2):
                    four = shuffle(builder, both, both, list(range(4 * k, 4 * k + 4)))
                    flat = builder.mul(builder.add(values[1], I64(base + 4 * half + 2 * k)), I64(6))
                    flat = builder.add(flat, I64(4 * third))
                    builder.store(
                        four, _address(context, builder, states, values[0], flat, four.type), 8
                    )

    return types.void(states, types.int64, r, v), lowering


@intrinsic
def load_states(_: Any, states: Any, row: Any) -> Any:
    """BATCH consecutive rows of an (n, 6) array as the lanes of a position and a velocity."""
    vec3 = LanesType(types.float64, BATCH).vec3
    result = types.UniTuple(vec3, 2)

    def lowering(context: Any, builder: Any, sig: Any, values: Any) -> Any:
        four, pairs = LanesType(types.float64, 4).llvm, []
        for third in range(3):  # the shuffles of store_states, undone
            halves = []
            for half in range(2):
                flat = builder.add(builder.mul(values[1], I64(6)), I64(24 * half + 4 * third))
                low, high = (
                    builder.load(
                        _address(
                            context, builder, states, values[0], builder.add(flat, I64(k)), four
                        ),
                        align=8,
                    )
                    for k in (0, 12)
                )
                halves.append(_opaque(builder, shuffle(builder, low, high, list(range(8)))))
            for odd in (0, 2):
                picks = [at + odd + k for at in range(0, 16, 4) for k in (0, 1)]
                pairs.append(_opaque(builder, shuffle(builder, halves[0], halves[1], picks)))
        parts = [
            shuffle(
                builder, pairs[c // 2], pairs[3 + c // 2], _zipped(range(c % 2, BATCH, 2), 1, BATCH)
            )
            for c in range(6)
        ]
        pair = [context.make_tuple(builder, vec3, parts[k : k + 3]) for k in (0, 3)]
        return context.make_tuple(builder, result, pair)

    return result(states, types.int64), lowering


@intrinsic
def align_stack(_: Any) -> Any:
    """Put the caller's frame on a cache line, and with it the registers that it spills."""

    def lowering(context: Any, builder: Any, sig: Any, values: Any) -> None:
        slot = cgutils.alloca_once(builder, I64)
        slot.align = 64
        builder.asm(ir.FunctionType(ir.VoidType(), [slot.type]), "", "r", [slot], side_effect=True)

    return types.void(), lowering


@intrinsic
def rolled(_: Any, count: Any) -> Any:
    """A loop's count, hidden from LLVM, which would otherwise unroll the loop."""

    def lowering(context: Any, builder: Any, sig: Any, values: Any) -> Any:
        return builder.asm(ir.FunctionType(I64, [I64]), "", "=r,0", values, False)

    return types.int64(types.int64), lowering
