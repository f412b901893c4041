//! What a kernel may ask of a vector, and the rows that it loads them from.

use std::ops::{Add, BitAnd, BitOr, BitXor, Div, Mul, Sub};

/// The logical lanes of every stream and sum, whatever the processor's width.
pub(crate) const LANES: usize = 8;
/// The paths in one row of a panel: four logical vectors.
pub(crate) const ROW: usize = 32;

/// The sign bit of a lane.
pub(crate) const SIGN: u64 = 1 << 63;

/// One value for each logical lane.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[repr(align(64))]
pub(crate) struct Lanes(pub [f64; LANES]);

/// One value for each path of a panel.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[repr(align(64))]
pub(crate) struct Row(pub [f64; ROW]);

/// A vector of f64 lanes, whose bits also serve as u64 lanes.
///
/// Holding a value proves that the processor has its instructions, which is why the constructors
/// take `self`. By convention a value used only for that is called `simd`.
pub(crate) trait Vector:
    Copy
    + Send
    + Sync
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + BitAnd<Output = Self>
    + BitOr<Output = Self>
    + BitXor<Output = Self>
{
    /// The number of lanes.
    const WIDTH: usize;
    /// How many such vectors the registers hold.
    const REGISTERS: usize;

    /// Runs `work` in a function of its own, compiled with this vector's instructions.
    /// `work` and all that it calls must be `#[inline(always)]`.
    fn enabled<T>(self, work: impl FnOnce() -> T) -> T;

    fn splat(self, value: f64) -> Self;
    /// The first `WIDTH` values.
    fn load(self, values: &[f64]) -> Self;
    fn store(self, values: &mut [f64]);

    /// self · factor + addend, rounded once.
    fn mul_add(self, factor: Self, addend: Self) -> Self;
    fn sqrt(self) -> Self;
    /// `below` where self < bound, else `otherwise`.
    fn select_below(self, bound: Self, below: Self, otherwise: Self) -> Self;

    /// The wrapping sum of the lanes as integers.
    fn add_bits(self, other: Self) -> Self;
    /// `below` where self < bound as signed integers, else `otherwise`.
    fn select_below_bits(self, bound: Self, below: Self, otherwise: Self) -> Self;
    fn shift_left(self, bits: u32) -> Self;
    fn shift_right(self, bits: u32) -> Self;

    #[inline(always)]
    fn splat_bits(self, bits: u64) -> Self {
        self.splat(f64::from_bits(bits))
    }

    #[inline(always)]
    fn rotate_left(self, bits: u32) -> Self {
        self.shift_left(bits) | self.shift_right(64 - bits)
    }

    /// The sum over lanes, by a fixed tree.
    #[inline(always)]
    fn total(self, lanes: &Lanes) -> f64 {
        let [a, b, c, d, e, f, g, h] = lanes.0;
        ((a + e) + (c + g)) + ((b + f) + (d + h))
    }

    /// The polynomial with these coefficients, highest power first.
    #[inline(always)]
    fn polynomial<const N: usize>(self, coefficients: [f64; N]) -> Self {
        let mut value = self.splat(coefficients[0]);
        for &coefficient in &coefficients[1..] {
            value = value.mul_add(self, self.splat(coefficient));
        }
        value
    }
}

/// Work that can run on any vector type.
pub(crate) trait VectorTask {
    type Output;
    fn run<V: Vector>(self, simd: V) -> Self::Output;
}
