//! Band matrices of three or five diagonals along one grid line.

/// Row i of a matrix with P diagonals: `row[W + d]` is the entry (i, i + d), where W = P/2.
pub type Row<const P: usize> = [f64; P];

/// Factors G = (I + lo) diag(d) (I + up) in place without pivoting, storing 1/d. Returns the first point whose
/// pivot fails `is_sound`, if there is one.
pub fn factor<const P: usize>(g: &mut [Row<P>], is_sound: impl Fn(usize, f64) -> bool) -> Result<(), usize> {
    let (n, w) = (g.len(), P / 2);
    for i in 0..n {
        if !is_sound(i, g[i][w]) {
            return Err(i);
        }
        let inverse = 1.0 / g[i][w];
        g[i][w] = inverse;
        for down in 1..=w.min(n - 1 - i) {
            let multiplier = g[i + down][w - down] * inverse;
            g[i + down][w - down] = multiplier;
            (1..=w).for_each(|right| g[i + down][w + right - down] -= multiplier * g[i][w + right]);
        }
        (1..=w).for_each(|right| g[i][w + right] *= inverse);
    }
    Ok(())
}

/// u = G^-1 u, or with the transpose of G, from its factors.
#[inline]
pub fn solve<const P: usize>(g: &[Row<P>], transposed: bool, u: &mut [f64]) {
    let (n, w) = (g.len(), P / 2);
    let entry = |i: usize, j: usize| if transposed { g[j][w + i - j] } else { g[i][w + j - i] };
    let mut recent = [0.0; 2];
    for (i, u) in u[..n].iter_mut().enumerate() {
        *u = (1..=w.min(i)).rev().fold(*u, |sum, back| sum - entry(i, i - back) * recent[back - 1]);
        recent = [*u, recent[0]];
    }
    for (i, u) in u[..n].iter_mut().enumerate().rev() {
        *u = (1..=w.min(n - 1 - i))
            .rev()
            .fold(*u * g[i][w], |sum, ahead| sum - entry(i, i + ahead) * recent[ahead - 1]);
        recent = [*u, recent[0]];
    }
}

/// The P central diagonals of G^-1, exactly, from its factors: they never need an entry outside the band.
pub fn band_of_inverse<const P: usize>(g: &[Row<P>], z: &mut [Row<P>]) {
    let (n, w) = (g.len(), P / 2);
    for i in (0..n).rev() {
        let near = || i + 1..=(i + w).min(n - 1);
        z[i] = [0.0; P];
        for j in near() {
            z[i][w + j - i] = -near().map(|l| g[i][w + l - i] * z[l][w + j - l]).sum::<f64>();
            z[j][w + i - j] = -near().map(|l| z[j][w + l - j] * g[l][w + i - l]).sum::<f64>();
        }
        z[i][w] = g[i][w] - near().map(|l| g[i][w + l - i] * z[l][w + i - l]).sum::<f64>();
    }
}

/// The columns of row i that lie in a matrix of order n, each with its place in the row.
pub fn columns<const P: usize>(i: usize, n: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..P).filter_map(move |place| (i + place).checked_sub(P / 2).filter(|j| *j < n).map(|j| (place, j)))
}

#[test]
fn the_band_agrees_with_the_whole_inverse() {
    let entry =
        |i: usize, place: usize| if place == 2 { 7.0 } else { ((3 * i + 5 * place) % 7) as f64 / 3.0 - 1.0 };
    let mut g = vec![[0.0; 5]; 9];
    (0..9).for_each(|i| columns::<5>(i, 9).for_each(|(place, _)| g[i][place] = entry(i, place)));
    let mut z = g.clone();
    factor(&mut g, |_, _| true).unwrap();
    band_of_inverse(&g, &mut z);
    for j in 0..9 {
        let mut column: Vec<f64> = (0..9).map(|i| f64::from(i == j)).collect();
        solve(&g, false, &mut column);
        for i in 0..9 {
            let product: f64 = columns::<5>(i, 9).map(|(place, l)| entry(i, place) * column[l]).sum();
            assert!((product - f64::from(i == j)).abs() < 1e-14);
            assert!(i.abs_diff(j) > 2 || (z[i][2 + j - i] - column[i]).abs() < 1e-15);
        }
    }
}
