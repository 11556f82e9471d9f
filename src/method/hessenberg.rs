//! The small problems of GMRES and FOM, H y = |r0| e_1, solved by plane rotations as H grows.

/// A triangular factor of H, with the right-hand side rotated alike.
pub struct Hessenberg {
    /// Column j holds the last rows of R's column j, ending on the diagonal.
    columns: Vec<Vec<f64>>,
    /// (c, s) of each rotation.
    turns: Vec<(f64, f64)>,
    g: Vec<f64>,
}

impl Hessenberg {
    pub fn new(first_norm: f64) -> Self {
        Self { columns: Vec::new(), turns: Vec::new(), g: vec![first_norm] }
    }

    pub fn steps(&self) -> usize {
        self.columns.len()
    }

    /// Takes a column's last entries, down to h[j+1,j]. Returns false, and ignores it, if it adds no rank.
    pub fn push(&mut self, column: &[f64]) -> bool {
        let j = self.steps();
        // Rotations fill one more row above a banded column.
        let mut h = [&[0.0][..usize::from(column.len() < j + 2)], column].concat();
        let first = j + 2 - h.len();
        for (at, &(c, s)) in self.turns[first..].iter().enumerate() {
            (h[at], h[at + 1]) = (c * h[at] + s * h[at + 1], c * h[at + 1] - s * h[at]);
        }
        let (below, diagonal) = (h[h.len() - 1], h[h.len() - 2]);
        let pivot = diagonal.hypot(below);
        let has_rank = pivot > f64::EPSILON * h.iter().fold(0.0, |size, h| h.abs().max(size));
        if has_rank {
            let (c, s) = (diagonal / pivot, below / pivot);
            h.truncate(h.len() - 2);
            h.push(pivot);
            self.columns.push(h);
            self.turns.push((c, s));
            self.g.push(-s * self.g[j]);
            self.g[j] *= c;
        }
        has_rank
    }

    /// The least |r0| e_1 - H y can be.
    pub fn least_residual(&self) -> f64 {
        self.g[self.steps()].abs()
    }

    /// The y of least residual.
    pub fn minimizer(&self) -> Vec<f64> {
        let mut y = self.g[..self.steps()].to_vec();
        self.back_substitute(&mut y);
        y
    }

    fn back_substitute(&self, y: &mut [f64]) {
        for (j, column) in self.columns[..y.len()].iter().enumerate().rev() {
            let (above, first) = (&column[..column.len() - 1], j + 1 - column.len());
            y[j] /= column[column.len() - 1];
            above.iter().enumerate().for_each(|(at, entry)| y[first + at] -= entry * y[j]);
        }
    }

    /// The least residual in the coordinates of the basis.
    pub fn residual(&self) -> Vec<f64> {
        let mut e = vec![0.0; self.steps() + 1];
        e[self.steps()] = self.g[self.steps()];
        for (j, &(c, s)) in self.turns.iter().enumerate().rev() {
            (e[j], e[j + 1]) = (-s * e[j + 1], c * e[j + 1]);
        }
        e
    }
}
