//! Several vectors treated as one, so that their long chains of operations interleave.

use std::ops::{Add, BitAnd, BitOr, BitXor, Div, Mul, Sub};

use super::vector::Vector;

#[derive(Clone, Copy)]
pub(crate) struct Unrolled<V, const N: usize>(pub [V; N]);

/// Sets each part to an expression of its index. A closure would lose the target features.
macro_rules! each_part {
    ($vector:ident, |$k:ident| $value:expr) => {{
        let mut parts = $vector.0;
        for ($k, part) in parts.iter_mut().enumerate() {
            *part = $value;
        }
        Self(parts)
    }};
}

macro_rules! operators {
    ($($name:ident $method:ident),*) => {$(
        impl<V: Vector, const N: usize> $name for Unrolled<V, N> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                each_part!(self, |k| self.0[k].$method(other.0[k]))
            }
        }
    )*};
}

operators!(Add add, Sub sub, Mul mul, Div div, BitAnd bitand, BitOr bitor, BitXor bitxor);

impl<V: Vector, const N: usize> Vector for Unrolled<V, N> {
    const WIDTH: usize = N * V::WIDTH;
    const REGISTERS: usize = V::REGISTERS / N;

    #[inline(always)]
    fn enabled<T>(self, work: impl FnOnce() -> T) -> T {
        self.0[0].enabled(work)
    }

    #[inline(always)]
    fn splat(self, value: f64) -> Self {
        Self([self.0[0].splat(value); N])
    }

    #[inline(always)]
    fn load(self, values: &[f64]) -> Self {
        each_part!(self, |k| self.0[k].load(&values[k * V::WIDTH..]))
    }

    #[inline(always)]
    fn store(self, values: &mut [f64]) {
        for (k, part) in self.0.iter().enumerate() {
            part.store(&mut values[k * V::WIDTH..]);
        }
    }

    #[inline(always)]
    fn mul_add(self, factor: Self, addend: Self) -> Self {
        each_part!(self, |k| self.0[k].mul_add(factor.0[k], addend.0[k]))
    }

    #[inline(always)]
    fn sqrt(self) -> Self {
        each_part!(self, |k| self.0[k].sqrt())
    }

    #[inline(always)]
    fn select_below(self, bound: Self, below: Self, otherwise: Self) -> Self {
        each_part!(self, |k| self.0[k].select_below(bound.0[k], below.0[k], otherwise.0[k]))
    }

    #[inline(always)]
    fn add_bits(self, other: Self) -> Self {
        each_part!(self, |k| self.0[k].add_bits(other.0[k]))
    }

    #[inline(always)]
    fn select_below_bits(self, bound: Self, below: Self, otherwise: Self) -> Self {
        each_part!(self, |k| self.0[k].select_below_bits(bound.0[k], below.0[k], otherwise.0[k]))
    }

    #[inline(always)]
    fn shift_left(self, bits: u32) -> Self {
        each_part!(self, |k| self.0[k].shift_left(bits))
    }

    #[inline(always)]
    fn shift_right(self, bits: u32) -> Self {
        each_part!(self, |k| self.0[k].shift_right(bits))
    }
}
