//! Plain Rust. Two lanes make one NEON register, and the compiler vectorises the pairs.

use std::ops::{Add, BitAnd, BitOr, BitXor, Div, Mul, Sub};

use super::unrolled::Unrolled;
use super::vector::Vector;

pub(super) const PORTABLE: Unrolled<Scalar, 2> = Unrolled([Scalar(0.0); 2]);

/// A vector of one lane.
#[derive(Clone, Copy)]
pub(super) struct Scalar(f64);

macro_rules! operators {
    ($($name:ident $method:ident |$a:ident, $b:ident| $value:expr;)*) => {$(
        impl $name for Scalar {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                let ($a, $b) = (self.0, other.0);
                Self($value)
            }
        }
    )*};
}

operators! {
    Add add |a, b| a + b;
    Sub sub |a, b| a - b;
    Mul mul |a, b| a * b;
    Div div |a, b| a / b;
    BitAnd bitand |a, b| f64::from_bits(a.to_bits() & b.to_bits());
    BitOr bitor |a, b| f64::from_bits(a.to_bits() | b.to_bits());
    BitXor bitxor |a, b| f64::from_bits(a.to_bits() ^ b.to_bits());
}

impl Vector for Scalar {
    const WIDTH: usize = 1;
    const REGISTERS: usize = if cfg!(target_arch = "aarch64") { 64 } else { 32 };

    #[inline(never)]
    fn enabled<T>(self, work: impl FnOnce() -> T) -> T {
        work()
    }

    #[inline(always)]
    fn splat(self, value: f64) -> Self {
        Self(value)
    }

    #[inline(always)]
    fn load(self, values: &[f64]) -> Self {
        Self(values[0])
    }

    #[inline(always)]
    fn store(self, values: &mut [f64]) {
        values[0] = self.0;
    }

    #[inline(always)]
    fn mul_add(self, factor: Self, addend: Self) -> Self {
        Self(self.0.mul_add(factor.0, addend.0))
    }

    #[inline(always)]
    fn sqrt(self) -> Self {
        Self(self.0.sqrt())
    }

    #[inline(always)]
    fn select_below(self, bound: Self, below: Self, otherwise: Self) -> Self {
        if self.0 < bound.0 { below } else { otherwise }
    }

    #[inline(always)]
    fn add_bits(self, other: Self) -> Self {
        self.splat_bits(self.0.to_bits().wrapping_add(other.0.to_bits()))
    }

    #[inline(always)]
    fn select_below_bits(self, bound: Self, below: Self, otherwise: Self) -> Self {
        if (self.0.to_bits() as i64) < bound.0.to_bits() as i64 { below } else { otherwise }
    }

    #[inline(always)]
    fn shift_left(self, bits: u32) -> Self {
        self.splat_bits(self.0.to_bits() << bits)
    }

    #[inline(always)]
    fn shift_right(self, bits: u32) -> Self {
        self.splat_bits(self.0.to_bits() >> bits)
    }
}
