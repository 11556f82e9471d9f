//! The extents of a box of cells.

/// Cells along each axis; axis 0 runs fastest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Shape(pub [usize; 3]);

impl Shape {
    #[inline(always)]
    pub fn cells(self) -> usize {
        self.0[0] * self.0[1] * self.0[2]
    }

    /// How far apart neighbours lie along each axis.
    #[inline(always)]
    pub fn strides(self) -> [usize; 3] {
        [1, self.0[0], self.0[0] * self.0[1]]
    }

    #[inline(always)]
    pub fn index(self, [i, j, k]: [usize; 3]) -> usize {
        i + self.0[0] * (j + self.0[1] * k)
    }

    #[inline(always)]
    pub fn coordinates(self, index: usize) -> [usize; 3] {
        let line = index / self.0[0];
        [index % self.0[0], line % self.0[1], line / self.0[1]]
    }

    /// The coordinates of every cell, in order.
    pub fn each_cell(self) -> impl Iterator<Item = [usize; 3]> {
        let [n1, n2, n3] = self.0;
        (0..n3).flat_map(move |k| (0..n2).flat_map(move |j| (0..n1).map(move |i| [i, j, k])))
    }

    /// The cells whose coordinate along `axis` is `at`, in order.
    pub fn slab(self, axis: usize, at: usize) -> impl Iterator<Item = [usize; 3]> {
        let mut thin = self;
        thin.0[axis] = 1;
        thin.each_cell().map(move |mut cell| {
            cell[axis] = at;
            cell
        })
    }
}

/// One matrix entry.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Entry<T = f64> {
    pub row: usize,
    pub column: usize,
    pub value: T,
}
