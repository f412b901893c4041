//! One vector interface over AVX-512, AVX2 and portable code, chosen at run time.
//!
//! Every operation is exactly rounded and lane by lane, so all back ends give the same bits.
//! Kernels are generic over [`Vector`] and hold no `unsafe`.

mod portable;
mod unrolled;
mod vector;
#[cfg(target_arch = "x86_64")]
mod x86;

use std::fmt;
use std::str::FromStr;

use serde::Serialize;
use slqmc_model::Invalid;
pub(crate) use unrolled::Unrolled;
pub(crate) use vector::{LANES, Lanes, ROW, Row, SIGN, Vector, VectorTask};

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
