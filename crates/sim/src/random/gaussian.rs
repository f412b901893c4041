//! Uniform to normal, in lanes. Polynomials replace libm, which differs between machines.

use std::f64::consts::{FRAC_1_SQRT_2, LN_2};

use crate::simd::{SIGN, Vector};

const MANTISSA: u64 = (1 << 52) - 1;

// Chebyshev fits in s², each within 4e-16.
/// −2 atanh(s)/s for |s| ≤ 3 − 2√2.
const ATANH: [f64; 7] = [
    -0.16837659970680488,
    -0.18121934431215214,
    -0.22223434547517906,
    -0.2857141602110767,
    -0.40000000061741614,
    -0.6666666666655292,
    -2.0000000000000004,
];
/// cos(πs/2) for |s| ≤ 1/2.
const COSINE: [f64; 7] = [
    4.6552961874867623e-07,
    -2.520013526428479e-05,
    0.000919259950041661,
    -0.02086348073494657,
    0.25366950789986475,
    -1.2337005501361513,
    1.0,
];
/// sin(πs/2)/s for |s| ≤ 1/2.
const SINE: [f64; 7] = [
    5.633933781537854e-08,
    -3.59864335298231e-06,
    0.0001604411507421909,
    -0.004681754132340976,
    0.07969262624604301,
    -0.6459640975062443,
    std::f64::consts::FRAC_PI_2,
];

/// For a normal, positive u = 2ᵉ·m with m in [1/√2, √2): s = (m − 1)/(m + 1), and −e·ln 2.
#[inline(always)]
pub(super) fn reduce_log<V: Vector>(u: V) -> (V, V) {
    const TWO_TO_52: f64 = (1u64 << 52) as f64;
    let lowest = FRAC_1_SQRT_2.to_bits();
    let shifted = u.add_bits(u.splat_bits(1f64.to_bits() - lowest));
    let exponent = (shifted.shift_right(52) | u.splat(TWO_TO_52)) - u.splat(TWO_TO_52 + 1023.0);
    let m = (shifted & u.splat_bits(MANTISSA)).add_bits(u.splat_bits(lowest));
    ((m - u.splat(1.0)) / (m + u.splat(1.0)), exponent * u.splat(-LN_2))
}

/// −ln u, from the parts that [`reduce_log`] gives.
#[inline(always)]
pub(super) fn negative_log<V: Vector>((s, of_exponent): (V, V)) -> V {
    (s * s).polynomial(ATANH).mul_add(s, of_exponent)
}

/// The top 52 bits as a number in [1, 2).
#[inline(always)]
fn one_to_two<V: Vector>(bits: V) -> V {
    bits.shift_right(12) | bits.splat(1.0)
}

/// A uniform u in (0, 1].
#[inline(always)]
pub(super) fn uniform<V: Vector>(bits: V) -> V {
    bits.splat(2.0) - one_to_two(bits)
}

/// Box–Muller: two independent normals, from an `exponential` −ln u and the bits of an angle.
///
/// For φ in [−π/4, π/4), (cos φ − sin φ, cos φ + sin φ) is √2 times a uniform direction in the
/// first quadrant. The two lowest bits choose the quadrant.
#[inline(always)]
pub(super) fn normal_pair<V: Vector>(exponential: V, bits: V) -> (V, V) {
    let radius = exponential.sqrt();
    let s = one_to_two(bits) - bits.splat(1.5);
    let square = s * s;
    let (cosine, sine) = (square.polynomial(COSINE), square.polynomial(SINE) * s);
    let first = radius ^ bits.shift_left(63);
    let second = radius ^ (bits.shift_left(62) & bits.splat_bits(SIGN));
    (first * (cosine - sine), second * (cosine + sine))
}

/// The variable in which [`quantile`] approximates the tails. A pass of its own makes it, since
/// one chain through both would be too long for the processor to overlap.
#[inline(always)]
pub(super) fn tail_variable<V: Vector>(q: V) -> V {
    negative_log(reduce_log(q.splat(0.5) - (q & q.splat_bits(!SIGN)))).sqrt() - q.splat(1.6)
}

/// The normal quantile of 1/2 + q, for |q| < 1/2 − 1.4e-11, by Wichura's algorithm AS 241.
#[inline(always)]
pub(super) fn quantile<V: Vector>(q: V, tail: V) -> V {
    const CENTRE_ABOVE: [f64; 8] = [
        2509.0809287301227,
        33430.57558358813,
        67265.7709270087,
        45921.95393154987,
        13731.69376550946,
        1971.5909503065513,
        133.14166789178438,
        3.3871328727963665,
    ];
    const CENTRE_BELOW: [f64; 8] = [
        5226.495278852546,
        28729.085735721943,
        39307.89580009271,
        21213.794301586597,
        5394.196021424751,
        687.1870074920579,
        42.31333070160091,
        1.0,
    ];
    const TAIL_ABOVE: [f64; 8] = [
        0.0007745450142783414,
        0.022723844989269184,
        0.2417807251774506,
        1.2704582524523684,
        3.6478483247632045,
        5.769497221460691,
        4.630337846156546,
        1.4234371107496835,
    ];
    const TAIL_BELOW: [f64; 8] = [
        1.0507500716444169e-09,
        0.0005475938084995345,
        0.015198666563616457,
        0.14810397642748008,
        0.6897673349851,
        1.6763848301838038,
        2.053191626637759,
        1.0,
    ];
    let sign = q & q.splat_bits(SIGN);
    let (size, edge) = (q ^ sign, q.splat(0.425));
    let centre = q.splat(0.180625) - q * q;
    let above = size.select_below(
        edge,
        size * centre.polynomial(CENTRE_ABOVE),
        tail.polynomial(TAIL_ABOVE),
    );
    let below =
        size.select_below(edge, centre.polynomial(CENTRE_BELOW), tail.polynomial(TAIL_BELOW));
    (above / below) ^ sign
}
