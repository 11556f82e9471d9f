//! Maxima and minima by one comparison. `f64::max` must also pass over a NaN, which takes more instructions in a loop.

/// `b` if either is a NaN.
#[inline(always)]
pub fn greater<T: PartialOrd>(a: T, b: T) -> T {
    if a > b { a } else { b }
}

/// `b` if either is a NaN.
#[inline(always)]
pub fn lesser<T: PartialOrd>(a: T, b: T) -> T {
    if a < b { a } else { b }
}

#[inline(always)]
pub fn middle<T: PartialOrd + Copy>(a: T, b: T, c: T) -> T {
    greater(lesser(a, b), lesser(greater(a, b), c))
}

/// The greater of `most` and |`value`|.
#[inline(always)]
pub fn peak(most: f64, value: f64) -> f64 {
    greater(value.abs(), most)
}

/// A power of two near `size`.
pub fn power_near(size: f64) -> f64 {
    if size.is_normal() { f64::from_bits(size.abs().to_bits() & f64::INFINITY.to_bits()) } else { 1.0 }
}
