//! AVX-512 and AVX2.
//!
//! An intrinsic is safe to call once the processor is known to have it. Each vector type here has
//! a private field, and its first value comes from `detect`, so holding one is that knowledge.
#![allow(unsafe_code)]

use std::arch::x86_64::*;
use std::hint::black_box;
use std::mem::MaybeUninit;
use std::ops::{Add, BitAnd, BitOr, BitXor, Div, Mul, Sub};

use super::vector::{Lanes, Vector};

/// Wraps intrinsics that take and return registers only.
macro_rules! register {
    ($value:expr) => {
        // SAFETY: the `self` in scope proves the instruction set, and no memory is touched.
        Self(unsafe { $value })
    };
}

macro_rules! back_end {
    (
        $name:ident($register:ty), width: $width:literal, registers: $registers:literal,
        features: [$($feature:tt),*],
        operators: [$($operator:ident $method:ident $intrinsic:ident),*],
        memory: [$zero:ident, $splat:ident, $load:ident, $store:ident],
        arithmetic: [$fma:ident, $sqrt:ident],
        integers: [$to_bits:ident, $from_bits:ident, $add:ident, $left:ident, $right:ident],
        select: |$value:ident, $bound:ident, $below:ident, $otherwise:ident| $select:expr,
        select_bits: $select_bits:expr,
    ) => {
        #[derive(Clone, Copy)]
        pub(super) struct $name($register);

        impl $name {
            pub(super) fn detect() -> Option<Self> {
                // SAFETY: called only after every feature was detected.
                ($(is_x86_feature_detected!($feature))&&*).then(|| Self(unsafe { $zero() }))
            }
        }

        $(impl $operator for $name {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                register!($intrinsic(self.0, other.0))
            }
        })*

        impl Vector for $name {
            const WIDTH: usize = $width;
            const REGISTERS: usize = $registers;

            #[inline(always)]
            fn enabled<T>(self, work: impl FnOnce() -> T) -> T {
                #[inline(never)]
                $(#[target_feature(enable = $feature)])*
                fn with_features<T>(work: impl FnOnce() -> T) -> T {
                    // LLVM aligns its register spills only in a frame that is aligned anyway.
                    let anchor = MaybeUninit::<Lanes>::uninit();
                    black_box(&anchor);
                    work()
                }
                // SAFETY: `self` proves the features.
                unsafe { with_features(work) }
            }

            #[inline(always)]
            fn splat(self, value: f64) -> Self {
                register!($splat(value))
            }

            #[inline(always)]
            fn load(self, values: &[f64]) -> Self {
                // SAFETY: `self` proves the instruction, and slicing proves the length.
                Self(unsafe { $load(values[..$width].as_ptr()) })
            }

            #[inline(always)]
            fn store(self, values: &mut [f64]) {
                // SAFETY: `self` proves the instruction, and slicing proves the length.
                unsafe { $store(values[..$width].as_mut_ptr(), self.0) }
            }

            #[inline(always)]
            fn mul_add(self, factor: Self, addend: Self) -> Self {
                register!($fma(self.0, factor.0, addend.0))
            }

            #[inline(always)]
            fn sqrt(self) -> Self {
                register!($sqrt(self.0))
            }

            #[inline(always)]
            fn select_below(self, bound: Self, below: Self, otherwise: Self) -> Self {
                let ($value, $bound, $below, $otherwise) = (self.0, bound.0, below.0, otherwise.0);
                register!($select)
            }

            /// The same tree. Left to itself, LLVM makes slow gathers of a loop of these.
            #[inline(always)]
            fn total(self, lanes: &Lanes) -> f64 {
                let first = lanes.0.as_ptr();
                // SAFETY: `self` proves AVX2, and both loads lie within the eight lanes.
                unsafe {
                    let four = _mm256_add_pd(_mm256_loadu_pd(first), _mm256_loadu_pd(first.add(4)));
                    let high = _mm256_extractf128_pd::<1>(four);
                    let two = _mm_add_pd(_mm256_castpd256_pd128(four), high);
                    _mm_cvtsd_f64(_mm_add_sd(two, _mm_unpackhi_pd(two, two)))
                }
            }

            #[inline(always)]
            fn add_bits(self, other: Self) -> Self {
                register!($from_bits($add($to_bits(self.0), $to_bits(other.0))))
            }

            #[inline(always)]
            fn select_below_bits(self, bound: Self, below: Self, otherwise: Self) -> Self {
                let ($below, $otherwise) = (below.0, otherwise.0);
                register!({
                    let ($value, $bound) = ($to_bits(self.0), $to_bits(bound.0));
                    $select_bits
                })
            }

            #[inline(always)]
            fn shift_left(self, bits: u32) -> Self {
                register!($from_bits($left($to_bits(self.0), _mm_cvtsi32_si128(bits as i32))))
            }

            #[inline(always)]
            fn shift_right(self, bits: u32) -> Self {
                register!($from_bits($right($to_bits(self.0), _mm_cvtsi32_si128(bits as i32))))
            }
        }
    };
}

back_end! {
    Avx512(__m512d), width: 8, registers: 32,
    features: ["avx2", "fma", "avx512f", "avx512dq", "avx512bw", "avx512vl"],
    operators: [
        Add add _mm512_add_pd, Sub sub _mm512_sub_pd, Mul mul _mm512_mul_pd, Div div _mm512_div_pd,
        BitAnd bitand _mm512_and_pd, BitOr bitor _mm512_or_pd, BitXor bitxor _mm512_xor_pd
    ],
    memory: [_mm512_setzero_pd, _mm512_set1_pd, _mm512_loadu_pd, _mm512_storeu_pd],
    arithmetic: [_mm512_fmadd_pd, _mm512_sqrt_pd],
    integers: [
        _mm512_castpd_si512, _mm512_castsi512_pd,
        _mm512_add_epi64, _mm512_sll_epi64, _mm512_srl_epi64
    ],
    select: |value, bound, below, otherwise|
        _mm512_mask_blend_pd(_mm512_cmp_pd_mask::<_CMP_LT_OQ>(value, bound), otherwise, below),
    select_bits: _mm512_mask_blend_pd(_mm512_cmplt_epi64_mask(value, bound), otherwise, below),
}

back_end! {
    Avx2(__m256d), width: 4, registers: 16,
    features: ["avx2", "fma"],
    operators: [
        Add add _mm256_add_pd, Sub sub _mm256_sub_pd, Mul mul _mm256_mul_pd, Div div _mm256_div_pd,
        BitAnd bitand _mm256_and_pd, BitOr bitor _mm256_or_pd, BitXor bitxor _mm256_xor_pd
    ],
    memory: [_mm256_setzero_pd, _mm256_set1_pd, _mm256_loadu_pd, _mm256_storeu_pd],
    arithmetic: [_mm256_fmadd_pd, _mm256_sqrt_pd],
    integers: [
        _mm256_castpd_si256, _mm256_castsi256_pd,
        _mm256_add_epi64, _mm256_sll_epi64, _mm256_srl_epi64
    ],
    select: |value, bound, below, otherwise|
        _mm256_blendv_pd(otherwise, below, _mm256_cmp_pd::<_CMP_LT_OQ>(value, bound)),
    select_bits:
        _mm256_blendv_pd(otherwise, below, _mm256_castsi256_pd(_mm256_cmpgt_epi64(bound, value))),
}
