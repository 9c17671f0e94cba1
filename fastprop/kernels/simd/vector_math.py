"""Elementary functions on Lanes, good to a few units in the last place unless they say not."""

import math
from typing import Any

from llvmlite import ir

from fastprop.kernels.simd.jit import inline, routine
from fastprop.kernels.simd.lanes import (
    HAS_AVX512,
    I64,
    Lanes,
    Vec3,
    Vector,
    binary,
    bits,
    broadcast,
    call_llvm,
    floor,
    maximum,
    rint,
    shuffle,
    sqrt,
    unary,
    where,
)
from fastprop.kernels.simd.memory import like

# Split so that the product of the head with a whole number is exact.
_HALF_PI_HEAD = math.floor(math.pi / 2 * 2**28) / 2**28
_HALF_PI_TAIL = (math.pi / 2 - _HALF_PI_HEAD) + math.cos(math.pi / 2)
_ROUNDER = 1.5 * 2**52  # adding it leaves the nearest whole number in a float's low bits

_EXP2 = tuple(math.log(2) ** k / math.factorial(k) for k in range(11))
_SIN = tuple((-1) ** k / math.factorial(2 * k + 1) for k in range(8))
_COS = tuple((-1) ** k / math.factorial(2 * k) for k in range(9))
_ATAN = tuple((-1) ** k / (2 * k + 1) for k in range(11))


def _emit_rsqrt_estimate(builder: Any, x: Any) -> Any:
    """1/sqrt(x) to 14 bits or better."""
    width = x.type.count
    if not HAS_AVX512:
        single = builder.fptrunc(x, ir.VectorType(ir.FloatType(), width))
        root = call_llvm(builder, f"llvm.sqrt.v{width}f32", single.type, single)
        return builder.fpext(builder.fdiv(single.type([1.0] * width), root), x.type)
    parts = []
    for base in range(0, width, 8):
        part = shuffle(builder, x, x, list(range(base, base + 8)))
        name = "llvm.x86.avx512.rsqrt14.pd.512"
        parts.append(call_llvm(builder, name, part.type, part, part, ir.IntType(8)(-1)))
    while len(parts) > 1:
        joined = list(range(2 * parts[0].type.count))
        parts = [shuffle(builder, parts[k], parts[k + 1], joined) for k in range(0, len(parts), 2)]
    return parts[0]


def _emit_add_to_exponent(builder: Any, x: Any, rounded: Any) -> Any:
    """x 2^k, where `rounded` is k + _ROUNDER."""
    words = ir.VectorType(I64, x.type.count)
    shift = builder.shl(builder.bitcast(rounded, words), broadcast(builder, I64(52), words.count))
    power = builder.add(shift, broadcast(builder, I64(1023 << 52), words.count))
    return builder.fmul(x, builder.bitcast(power, x.type))


_rsqrt_estimate = unary(_emit_rsqrt_estimate)
_add_to_exponent = binary(_emit_add_to_exponent)


@inline
def dot(a: Vector, b: Vector) -> Lanes:
    return a.x * b.x + a.y * b.y + a.z * b.z


@inline
def cross(a: Vector, b: Vector) -> Vector:
    return Vec3(a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x)


@inline
def turn_about_z(a: Vector, sin: Lanes, cos: Lanes) -> Vector:
    """The components of `a` in axes that are turned about z by the angle of `sin` and `cos`."""
    return Vec3(cos * a.x + sin * a.y, cos * a.y - sin * a.x, a.z)


@inline
def polynomial(x: Lanes, coefficients: tuple[float, ...]) -> Lanes:
    """The power series with these coefficients, lowest first."""
    total = like(coefficients[-1], x)
    for k in range(len(coefficients) - 2, -1, -1):
        total = total * x + coefficients[k]
    return total


@inline
def rsqrt(x: Lanes) -> Lanes:
    """1/sqrt(x), from an estimate y and the series of (1 - e)^(-1/2) in e = 1 - x y²."""
    y = _rsqrt_estimate(x)
    e = 1.0 - x * y * y
    return y + (y * e) * (0.5 + e * (0.375 + e * 0.3125))


@inline
def exp2(x: Lanes) -> Lanes:
    """2^x to 12 digits, for x up to 1,000. It stops at 2^-430: subnormal numbers can be slow."""
    x = maximum(-430.0, x)
    rounded = x + _ROUNDER
    f = x - (rounded - _ROUNDER)
    # Estrin's scheme, for a short chain: each step of an integrator waits for this.
    c, f2 = _EXP2, f * f
    f4 = f2 * f2
    low = (c[0] + c[1] * f) + f2 * (c[2] + c[3] * f)
    middle = (c[4] + c[5] * f) + f2 * (c[6] + c[7] * f)
    high = (c[8] + c[9] * f) + f2 * c[10]
    return _add_to_exponent(low + f4 * (middle + f4 * high), rounded)


@inline
def sincos(x: Lanes) -> tuple[Lanes, Lanes]:
    """The sine and the cosine of angles up to 5e7 rad."""
    quarters = rint(x * (2 / math.pi))
    f = x - quarters * _HALF_PI_HEAD - quarters * _HALF_PI_TAIL
    sin, cos = f * polynomial(f * f, _SIN), polynomial(f * f, _COS)
    quadrant = quarters - 4.0 * floor(0.25 * quarters)
    odd = abs(abs(quadrant - 2.0) - 1.0) < 0.5
    sin, cos = where(odd, cos, sin), where(odd, sin, cos)
    return where(quadrant > 1.5, -sin, sin), where(abs(quadrant - 1.5) < 1.0, -cos, cos)


@inline
def add_small_angle(sin: Lanes, cos: Lanes, angle: Lanes) -> tuple[Lanes, Lanes]:
    """A sine and a cosine after an angle is added: exact to 0.05 rad, and within 1e-12 to 0.11."""
    square = angle * angle
    small_sin = angle * polynomial(square, (1.0, -1 / 6, 1 / 120, -1 / 5040))
    small_cos = polynomial(square, (1.0, -1 / 2, 1 / 24, -1 / 720))
    return sin * small_cos + cos * small_sin, cos * small_cos - sin * small_sin


@routine
def _sincos_apart(x: Lanes) -> tuple[Lanes, Lanes]:
    return sincos(x)


@inline
def add_angle(sin: Lanes, cos: Lanes, angle: Lanes) -> tuple[Lanes, Lanes]:
    """The same for an angle of any size, which is quick as long as it is small."""
    new_sin, new_cos = add_small_angle(sin, cos, angle)
    large = abs(angle) > 0.02
    if bits(large):
        s, c = _sincos_apart(angle)
        return where(large, sin * c + cos * s, new_sin), where(large, cos * c - sin * s, new_cos)
    return new_sin, new_cos


@inline
def angle(sin: Lanes, cos: Lanes) -> Lanes:
    """The angle, from 0 to pi, that has this sine and this cosine."""
    tan = sin / (1.0 + abs(cos))  # of half the angle to the nearer of 0 and pi
    for _ in range(2):
        tan = tan / (1.0 + sqrt(1.0 + tan * tan))
    acute = 8.0 * tan * polynomial(tan * tan, _ATAN)
    return where(cos < 0.0, math.pi - acute, acute)
