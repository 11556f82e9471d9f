//! The choice of instruction set, and the few vector operations that the kernels share.
//!
//! Vector widths are fixed rather than native: streaming loops take 512 bits a step and recurrences
//! 256, in as many registers as that needs. The order of operations is then the same at every level.

use fearless_simd::prelude::*;
use fearless_simd::{Level, f32x8, f64x4, u8x32};

/// Evaluates `$body` compiled for the instruction set `$level`, with its token in `$simd`.
///
/// Only code inlined into `$body` gets that instruction set: hence the kernels' `#[inline(always)]`.
macro_rules! vectorized {
    ($level:expr, $simd:pat => $body:expr) => {{
        let level: fearless_simd::Level = $level;
        #[cfg(target_arch = "x86_64")]
        let result = if let Some(token) = level.as_avx512() {
            $crate::kernel::simd::vectorized!(@with token, $simd => $body)
        } else if let Some(token) = level.as_avx2() {
            $crate::kernel::simd::vectorized!(@with token, $simd => $body)
        } else {
            let token = level.as_sse2().expect("every x86-64 processor has SSE2");
            $crate::kernel::simd::vectorized!(@with token, $simd => $body)
        };
        #[cfg(not(target_arch = "x86_64"))]
        let result = fearless_simd::dispatch!(level, $simd => $body);
        result
    }};
    (@with $token:ident, $simd:pat => $body:expr) => {
        fearless_simd::Simd::vectorize($token, #[inline(always)] || {
            let $simd = $token;
            $body
        })
    };
}
pub(super) use vectorized;

/// What the option `simd` takes.
pub const INSTRUCTION_SETS: &[&str] = &["auto", "avx512", "avx2", "sse2", "neon", "scalar"];

/// The best level of this processor whose vectors are no wider than those of `cap`, or else its baseline.
#[cfg_attr(not(target_arch = "x86_64"), expect(unused_variables, reason = "there is one level"))]
pub fn level_up_to(cap: &str) -> Level {
    let best = Level::new();
    #[cfg(target_arch = "x86_64")]
    let best = match (cap, best.as_avx2()) {
        ("auto" | "avx512", _) => best,
        ("avx2", Some(token)) => Level::Avx2(token),
        _ => best.as_sse2().map_or(best, Level::Sse2),
    };
    best
}

/// The name of the instruction set that `vectorized!` picks for `level`.
pub fn level_name(level: Level) -> &'static str {
    match level {
        #[cfg(target_arch = "x86_64")]
        Level::Avx512(_) => "avx512",
        #[cfg(target_arch = "x86_64")]
        Level::Avx2(_) => "avx2",
        #[cfg(target_arch = "aarch64")]
        Level::Neon(_) => "neon",
        _ if cfg!(target_arch = "x86_64") => "sse2",
        _ => "scalar",
    }
}

/// `f32` or `f64`.
pub trait Real: num_traits::Float + SimdFloatElement + Into<f64> + Send + Sync + 'static {
    /// 256 bits of this type.
    type Lanes<S: Simd>: SimdFloat<S, Element = Self, ByteVector = u8x32<S>>;
    /// How many values that is.
    const LANES: usize = 32 / size_of::<Self>();

    /// The nearest value of this type.
    fn rounded(value: f64) -> Self;

    /// The number in single precision with these bits.
    fn from_word(bits: u32) -> Self;

    /// `values` themselves, if this type is `f64`.
    fn as_f64(_values: &[Self]) -> Option<&[f64]> {
        None
    }
}

impl Real for f32 {
    type Lanes<S: Simd> = f32x8<S>;

    #[inline(always)]
    fn rounded(value: f64) -> Self {
        value as f32
    }

    #[inline(always)]
    fn from_word(bits: u32) -> Self {
        Self::from_bits(bits)
    }
}

impl Real for f64 {
    type Lanes<S: Simd> = f64x4<S>;

    #[inline(always)]
    fn rounded(value: f64) -> Self {
        value
    }

    fn from_word(bits: u32) -> Self {
        f32::from_bits(bits).into()
    }

    fn as_f64(values: &[f64]) -> Option<&[f64]> {
        Some(values)
    }
}

#[inline(always)]
pub fn splat<T: Real, S: Simd>(simd: S, value: T) -> T::Lanes<S> {
    T::Lanes::splat(simd, value)
}

/// # Safety
/// `T::LANES` values must be readable at `from`.
#[inline(always)]
pub unsafe fn load<T: Real, S: Simd>(simd: S, from: *const T) -> T::Lanes<S> {
    // SAFETY: the caller's promise.
    T::Lanes::load_array(simd, unsafe { from.cast::<<T::Lanes<S> as SimdBase<S>>::Array>().read() })
}

/// # Safety
/// `T::LANES` values must be writable at `to`, by this thread alone.
#[inline(always)]
pub unsafe fn store<T: Real, S: Simd>(to: *mut T, lanes: T::Lanes<S>) {
    // SAFETY: the caller's promise.
    unsafe { to.cast::<<T::Lanes<S> as SimdBase<S>>::Array>().write(lanes.to_array()) };
}

/// Asks for the cache line of `values[at]`, which is soon due. `at` may lie beyond the end.
#[inline(always)]
pub fn prefetch<T>(values: &[T], at: usize) {
    let address = values.as_ptr().wrapping_add(at);
    // SAFETY: a prefetch reads nothing, and never faults.
    #[cfg(target_arch = "x86_64")]
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(address.cast());
    }
    // SAFETY: the same.
    #[cfg(target_arch = "aarch64")]
    unsafe {
        std::arch::asm!("prfm pldl1keep, [{}]", in(reg) address, options(nostack, readonly, preserves_flags));
    }
    let _ = address;
}

/// Solves `y[k] = a[k] y[k-1] + b[k]` along a line, a vector at a time; with `BACK`, `y[k+1]` instead.
///
/// Two steps compose to `(a[k] a[k-1], a[k] b[k-1] + b[k])`, so a prefix scan of log2(lanes) rounds gives
/// every y of a vector in terms of the one value carried in from the vector before.
pub struct Scan<T: Real, S: Simd, const BACK: bool> {
    simd: S,
    /// The latest y, in every lane.
    carry: T::Lanes<S>,
}

impl<T: Real, S: Simd, const BACK: bool> Scan<T, S, BACK> {
    #[inline(always)]
    pub fn new(simd: S, before: T) -> Self {
        Self { simd, carry: splat(simd, before) }
    }

    #[inline(always)]
    pub fn latest(&self) -> T {
        self.carry[0]
    }

    #[inline(always)]
    pub fn next(&mut self, mut a: T::Lanes<S>, mut b: T::Lanes<S>) -> T::Lanes<S> {
        let (zero, one) = (splat(self.simd, T::zero()), splat(self.simd, T::one()));
        // Shuffles within a 128-bit half are the cheap ones, so each half is scanned first.
        if size_of::<T>() == 4 {
            b = a.mul_add(Self::delay_in_halves::<4, 12>(b, zero), b);
            a *= Self::delay_in_halves::<4, 12>(a, one);
        }
        b = a.mul_add(Self::delay_in_halves::<8, 8>(b, zero), b);
        a *= Self::delay_in_halves::<8, 8>(a, one);
        b = a.mul_add(Self::delay_by_half(self.ends_of_halves(b), zero), b);
        a *= Self::delay_by_half(self.ends_of_halves(a), one);
        let y = a.mul_add(self.carry, b);
        let (low, high) = self.simd.split_u8x32(self.ends_of_halves(y).to_bytes());
        let end = if BACK { low } else { high };
        self.carry = Bytes::from_bytes(self.simd.combine_u8x16(end, end));
        y
    }

    /// Moves each half `BYTES` along the sweep, with `fill` entering; `REST` is 16 - `BYTES`.
    #[inline(always)]
    fn delay_in_halves<const BYTES: usize, const REST: usize>(
        v: T::Lanes<S>,
        fill: T::Lanes<S>,
    ) -> T::Lanes<S> {
        let (v, fill) = (v.to_bytes(), fill.to_bytes());
        Bytes::from_bytes(if BACK {
            v.slide_within_blocks::<BYTES>(fill)
        } else {
            fill.slide_within_blocks::<REST>(v)
        })
    }

    #[inline(always)]
    fn delay_by_half(v: T::Lanes<S>, fill: T::Lanes<S>) -> T::Lanes<S> {
        let (v, fill) = (v.to_bytes(), fill.to_bytes());
        Bytes::from_bytes(if BACK { v.slide::<16>(fill) } else { fill.slide::<16>(v) })
    }

    /// Fills each half with the value that the sweep reaches last in it.
    #[inline(always)]
    fn ends_of_halves(&self, v: T::Lanes<S>) -> T::Lanes<S> {
        let bytes = const {
            let mut bytes = [0; 32];
            let mut index = 0;
            while index < 32 {
                bytes[index] = (index % size_of::<T>() + if BACK { 0 } else { 16 - size_of::<T>() }) as u8;
                index += 1;
            }
            bytes
        };
        Bytes::from_bytes(v.to_bytes().swizzle_dyn_within_blocks(u8x32::load_array(self.simd, bytes)))
    }
}

/// Lets a named closure carry `#[inline(always)]`, which is allowed only on an argument.
#[inline(always)]
pub fn inlined<F>(closure: F) -> F {
    closure
}
