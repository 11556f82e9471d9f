//! The four functions that faer takes from nano-gemm, for products of at most 16^3 terms, as a plain loop.
//!
//! The crate itself is 330,000 generated lines, which take as long to compile as all of ilucg, and little of a sparse
//! factorization's time is spent in them. A Rust program that depends on ilucg gets the real one.
#![no_std]

pub mod planless {
    use num_complex::{Complex32, Complex64};

    macro_rules! product {
        ($name:ident, $number:ty, $conjugate:expr) => {
            /// C = `kept` C + `factor` A B, where C is m x n and A is m x k. If `kept` is 0, C is not read.
            ///
            /// # Safety
            /// Each matrix must be valid at its strides between rows and between columns, and C apart from the others.
            #[allow(clippy::too_many_arguments, reason = "the signature is the other crate's")]
            #[rustfmt::skip]
            pub unsafe fn $name(
                m: usize, n: usize, k: usize,
                c: *mut $number, c_rows: isize, c_columns: isize,
                a: *const $number, a_rows: isize, a_columns: isize,
                b: *const $number, b_rows: isize, b_columns: isize,
                kept: $number, factor: $number, conjugates_a: bool, conjugates_b: bool,
            ) {
                let (zero, rows) = (<$number>::default(), 0..m as isize);
                let entry = |value: $number, conjugates: bool| if conjugates { $conjugate(value) } else { value };
                // SAFETY: the caller's promise.
                unsafe {
                    for j in 0..n as isize {
                        let c = |i: isize| c.offset(i * c_rows + j * c_columns);
                        rows.clone().for_each(|i| *c(i) = if kept == zero { zero } else { kept * *c(i) });
                        for l in 0..k as isize {
                            let weight = factor * entry(*b.offset(l * b_rows + j * b_columns), conjugates_b);
                            for i in rows.clone() {
                                *c(i) += weight * entry(*a.offset(i * a_rows + l * a_columns), conjugates_a);
                            }
                        }
                    }
                }
            }
        };
    }

    product!(execute_f32, f32, core::convert::identity);
    product!(execute_f64, f64, core::convert::identity);
    product!(execute_c32, Complex32, |value: Complex32| value.conj());
    product!(execute_c64, Complex64, |value: Complex64| value.conj());
}
