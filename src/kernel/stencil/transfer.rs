//! Between a level and the next: restriction by summing, prolongation by copying.

use super::level::{Merging, padded};
use crate::kernel::simd::{load, splat, store, vectorized};
use crate::kernel::threads::{Shared, Team};
use crate::kernel::{Real, Shape};
use fearless_simd::prelude::*;
use std::ops::Range;

/// Which of a coarse cell's children along an axis count in a sum.
#[derive(Clone, Copy, PartialEq)]
pub enum Pick {
    Both,
    Lower,
    Upper,
}

impl Pick {
    #[inline(always)]
    fn among(self, children: Range<usize>) -> Range<usize> {
        match self {
            Self::Both => children,
            Self::Lower => children.start..children.start + 1,
            Self::Upper => children.end - 1..children.end,
        }
    }
}

/// An array on a level and one on the next.
#[derive(Clone, Copy)]
pub(super) struct Transfer<'a, T> {
    pub merging: &'a [Merging; 3],
    fine: Shared<'a, T>,
    coarse: Shared<'a, T>,
    /// Both padded.
    pub fine_shape: Shape,
    pub coarse_shape: Shape,
}

impl<'a, T: Real> Transfer<'a, T> {
    /// Each array comes as its address and its length.
    pub fn new(
        merging: &'a [Merging; 3],
        (fine, fine_len): (Shared<'a, T>, usize),
        (coarse, coarse_len): (Shared<'a, T>, usize),
    ) -> Self {
        let fine_shape = padded::<T>(Shape(merging.each_ref().map(Merging::fine_cells)));
        let coarse_shape = padded::<T>(Shape(merging.each_ref().map(Merging::coarse_cells)));
        assert!(fine_len == fine_shape.cells() && coarse_len == coarse_shape.cells());
        Self { merging, fine, coarse, fine_shape, coarse_shape }
    }

    /// The first fine line, and how far off the second lies along each slower axis: 0 if there is none.
    #[inline(always)]
    fn lines(&self, js: Range<usize>, ks: Range<usize>) -> (*mut T, [usize; 2]) {
        let [_, line, plane] = self.fine_shape.strides();
        (self.fine.at(js.start * line + ks.start * plane), [(js.len() - 1) * line, (ks.len() - 1) * plane])
    }

    /// Sets coarse line `(j, k)` to the sums over its children. The fine padding must be zero.
    ///
    /// # Safety
    /// The coarse line must be this thread's, and nothing may write its fine lines meanwhile.
    #[inline(always)]
    pub unsafe fn restrict_line<S: Simd>(&self, simd: S, pick: [Pick; 3], j: usize, k: usize) {
        let (first, steps) = self
            .lines(pick[1].among(self.merging[1].children(j)), pick[2].among(self.merging[2].children(k)));
        let (along, len, coarse) =
            (&self.merging[0], self.fine_shape.0[0], self.coarse.at(self.coarse_shape.index([0, j, k])));
        // SAFETY: every index is less than the padded length of its line.
        unsafe {
            if along.coarse_cells() == along.fine_cells() {
                for i in (0..len).step_by(T::LANES) {
                    store(
                        coarse.add(i),
                        sum_of_lines(
                            first.add(i),
                            steps,
                            #[inline(always)]
                            |at| load(simd, at),
                        ),
                    );
                }
            } else if along.is_pairs() {
                for i in (0..len).step_by(2 * T::LANES) {
                    let low = sum_of_lines(
                        first.add(i),
                        steps,
                        #[inline(always)]
                        |at| load(simd, at),
                    );
                    let high = match i + T::LANES {
                        next if next < len => sum_of_lines(
                            first.add(next),
                            steps,
                            #[inline(always)]
                            |at| load(simd, at),
                        ),
                        _ => splat(simd, T::zero()),
                    };
                    let (even, odd) = (low.unzip_low(high), low.unzip_high(high));
                    // A last cell on its own has only padding above it; a coupling that points there is zero too.
                    store(
                        coarse.add(i / 2),
                        match pick[0] {
                            Pick::Both => even + odd,
                            Pick::Lower => even,
                            Pick::Upper => odd,
                        },
                    );
                }
            } else {
                for at in 0..along.coarse_cells() {
                    let sums = pick[0]
                        .among(along.children(at))
                        .map(|i| sum_of_lines(first.add(i), steps, |at| *at));
                    *coarse.add(at) = sums.fold(T::zero(), |total, sum| total + sum);
                }
            }
        }
    }

    /// Adds coarse line `(j, k)` to its children. What lands in the padding is coupled to nothing.
    ///
    /// # Safety
    /// The fine lines must be this thread's.
    #[inline(always)]
    unsafe fn prolong_line<S: Simd>(&self, simd: S, j: usize, k: usize) {
        let (first, steps) = self.lines(self.merging[1].children(j), self.merging[2].children(k));
        let (along, len, coarse) =
            (&self.merging[0], self.fine_shape.0[0], self.coarse.at(self.coarse_shape.index([0, j, k])));
        // SAFETY: every index is less than the padded length of its line.
        unsafe {
            if along.is_pairs() || along.coarse_cells() == along.fine_cells() {
                for i in (0..len).step_by(T::LANES) {
                    let parents = if along.is_pairs() {
                        let both = load(simd, coarse.add(i / (2 * T::LANES) * T::LANES));
                        if i.is_multiple_of(2 * T::LANES) { both.zip_low(both) } else { both.zip_high(both) }
                    } else {
                        load(simd, coarse.add(i))
                    };
                    in_each_line(
                        first.add(i),
                        steps,
                        #[inline(always)]
                        |at| store(at, load(simd, at) + parents),
                    );
                }
            } else {
                for parent in 0..along.coarse_cells() {
                    let value = *coarse.add(parent);
                    along.children(parent).for_each(|i| in_each_line(first.add(i), steps, |at| *at += value));
                }
            }
        }
    }
}

#[inline(always)]
fn sum_of_lines<T, V: std::ops::Add<Output = V>>(
    first: *mut T,
    steps: [usize; 2],
    read: impl Fn(*mut T) -> V,
) -> V {
    let at = |offset: usize| first.wrapping_add(offset);
    match steps {
        [0, 0] => read(first),
        [0, step] | [step, 0] => read(first) + read(at(step)),
        [line, plane] => (read(first) + read(at(line))) + (read(at(plane)) + read(at(line + plane))),
    }
}

#[inline(always)]
fn in_each_line<T>(first: *mut T, [line, plane]: [usize; 2], change: impl Fn(*mut T)) {
    change(first);
    if line + plane > 0 {
        change(first.wrapping_add(line + plane));
    }
    if line > 0 && plane > 0 {
        change(first.wrapping_add(line));
        change(first.wrapping_add(plane));
    }
}

impl Team {
    /// `coarse` = the sums of `fine` over the children that `pick` chooses along each axis.
    ///
    /// `Pick::Upper` along the lines is for upper couplings, which are zero in a line's last cell.
    pub fn restrict<T: Real>(&self, merging: &[Merging; 3], pick: [Pick; 3], fine: &[T], coarse: &mut [T]) {
        let coarse_len = coarse.len();
        let transfer =
            Transfer::new(merging, (Shared::reading(fine), fine.len()), (Shared::new(coarse), coarse_len));
        let [_, lines, planes] = transfer.coarse_shape.0;
        self.run(fine.len(), &|seat| {
            vectorized!(self.level, simd => {
                let transfer = transfer;
                // SAFETY: each coarse line goes to one thread, and `fine` is only read.
                seat.each_line(lines, planes, #[inline(always)] |j, k| unsafe { transfer.restrict_line(simd, pick, j, k) })
            })
        });
    }

    /// `fine` += the value in `coarse` of each cell's parent.
    pub fn prolong<T: Real>(&self, merging: &[Merging; 3], coarse: &[T], fine: &mut [T]) {
        let fine_len = fine.len();
        let transfer =
            Transfer::new(merging, (Shared::new(fine), fine_len), (Shared::reading(coarse), coarse.len()));
        let [_, lines, planes] = transfer.coarse_shape.0;
        self.run(fine_len, &|seat| {
            vectorized!(self.level, simd => {
                let transfer = transfer;
                // SAFETY: a fine line has one parent line, which goes to one thread.
                seat.each_line(lines, planes, #[inline(always)] |j, k| unsafe { transfer.prolong_line(simd, j, k) })
            })
        });
    }
}
