//! The small problems of GMRES and FOM, H y = |r0| e_1, solved by plane rotations as H grows.

#[derive(Clone, Copy, PartialEq)]
pub enum Projection {
    /// All j + 1 rows of H, in the sense of least squares.
    LeastResidual,
    /// Its first j rows, exactly. Where they are singular there is no such iterate, and the other stands in.
    Galerkin,
}

/// A triangular factor of H, with the right-hand side rotated alike.
pub struct Hessenberg {
    projection: Projection,
    /// Column j holds the last rows of R's column j, ending on the diagonal.
    columns: Vec<Vec<f64>>,
    /// (c, s) of each rotation.
    turns: Vec<(f64, f64)>,
    g: Vec<f64>,
}

impl Hessenberg {
    pub fn new(first_norm: f64, projection: Projection) -> Self {
        Self { projection, columns: Vec::new(), turns: Vec::new(), g: vec![first_norm] }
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

    /// The last rotation (c, s), if a Galerkin solution is wanted and there is one. Before that rotation the
    /// last pivot was c times what it is now, and the last of g was 1/c times.
    fn galerkin_turn(&self) -> Option<(f64, f64)> {
        self.turns
            .last()
            .copied()
            .filter(|(c, _)| self.projection == Projection::Galerkin && c.abs() > f64::EPSILON)
    }

    /// The norm of |r0| e_1 - H y.
    pub fn residual_norm(&self) -> f64 {
        (self.g[self.steps()] / self.galerkin_turn().map_or(1.0, |(c, _)| c)).abs()
    }

    pub fn solution(&self) -> Vec<f64> {
        let mut y = self.g[..self.steps()].to_vec();
        if let Some((c, _)) = self.galerkin_turn() {
            y[self.steps() - 1] /= c * c;
        }
        for (j, column) in self.columns.iter().enumerate().rev() {
            let (above, first) = (&column[..column.len() - 1], j + 1 - column.len());
            y[j] /= column[column.len() - 1];
            above.iter().enumerate().for_each(|(at, entry)| y[first + at] -= entry * y[j]);
        }
        y
    }

    /// The residual in the coordinates of the basis.
    pub fn residual(&self) -> Vec<f64> {
        let (mut e, last) = (vec![0.0; self.steps() + 1], self.g[self.steps()]);
        if let Some((c, _)) = self.galerkin_turn() {
            e[self.steps()] = last / c;
            return e;
        }
        e[self.steps()] = last;
        for (j, &(c, s)) in self.turns.iter().enumerate().rev() {
            (e[j], e[j + 1]) = (-s * e[j + 1], c * e[j + 1]);
        }
        e
    }
}
