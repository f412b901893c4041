//! One vector interface over AVX-512, AVX2 and portable code, chosen at run time.
//!
//! Every operation is exactly rounded and lane by lane, so all back ends give the same bits.
//! Kernels are generic over [`Vector`] and hold no `unsafe`.

mod portable;
mod unrolled;
#[cfg(target_arch = "x86_64")]
mod x86;

use std::fmt;
use std::ops::{Add, BitAnd, BitOr, BitXor, Div, Mul, Sub};
use std::str::FromStr;

use serde::Serialize;
use slqmc_model::Invalid;
pub(crate) use unrolled::Unrolled;

/// The logical lanes of every stream and sum, whatever the processor's width.
pub(crate) const LANES: usize = 8;
/// The paths in one row of a panel: four logical vectors.
pub(crate) const ROW: usize = 32;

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

/// An instruction set. All of them give the same bits.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Simd {
    /// Portable code, which runs anywhere.
    Scalar,
    /// x86-64 with AVX2 and FMA.
    Avx2,
    /// x86-64 with AVX-512 (F, DQ, BW and VL).
    Avx512,
    /// aarch64, where the portable code compiles to NEON.
    Neon,
}

impl Simd {
    const NAMED: [(Self, &str); 4] = [
        (Self::Scalar, "scalar"),
        (Self::Neon, "neon"),
        (Self::Avx2, "avx2"),
        (Self::Avx512, "avx512"),
    ];

    /// The instruction sets that this processor has, slowest first.
    pub fn available() -> Vec<Self> {
        Self::NAMED.iter().map(|&(level, _)| level).filter(|level| level.is_available()).collect()
    }

    /// The fastest instruction set that this processor has.
    pub fn best() -> Self {
        Self::available().pop().unwrap_or(Self::Scalar)
    }

    fn is_available(self) -> bool {
        match self {
            Self::Scalar => true,
            Self::Neon => cfg!(target_arch = "aarch64"),
            #[cfg(target_arch = "x86_64")]
            Self::Avx2 => x86::Avx2::detect().is_some(),
            #[cfg(target_arch = "x86_64")]
            Self::Avx512 => x86::Avx512::detect().is_some(),
            #[cfg(not(target_arch = "x86_64"))]
            Self::Avx2 | Self::Avx512 => false,
        }
    }

    /// Refuses an instruction set that this processor lacks.
    pub(crate) fn check(self) -> Result<(), Invalid> {
        if self.is_available() {
            return Ok(());
        }
        let names: Vec<String> = Self::available().iter().map(Self::to_string).collect();
        let reason = format!("this processor has no {self}; choose from {}", names.join(", "));
        Err(Invalid::new("simd", reason))
    }

    /// Runs `task` on this instruction set, or on portable code where it is absent.
    pub(crate) fn dispatch<T: VectorTask>(self, task: T) -> T::Output {
        #[cfg(target_arch = "x86_64")]
        match (self, x86::Avx512::detect(), x86::Avx2::detect()) {
            (Self::Avx512, Some(simd), _) => return task.run(simd),
            (Self::Avx2, _, Some(simd)) => return task.run(simd),
            _ => {}
        }
        task.run(portable::PORTABLE)
    }
}

impl fmt::Display for Simd {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.pad(Self::NAMED.iter().find(|(level, _)| level == self).map_or("", |(_, name)| name))
    }
}

impl FromStr for Simd {
    type Err = Invalid;

    fn from_str(text: &str) -> Result<Self, Invalid> {
        let found = Self::NAMED.iter().find(|(_, name)| name.eq_ignore_ascii_case(text));
        let reason = || format!("is {text:?}; give scalar, avx2, avx512 or neon");
        found.map(|&(level, _)| level).ok_or_else(|| Invalid::new("simd", reason()))
    }
}
