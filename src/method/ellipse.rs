//! The ellipse around a spectrum for which Chebyshev iteration is fastest (Manteuffel, 1977).

use faer::c64;

/// Centre d > 0 and foci d +- c. Only c2 = c^2 < d^2 is used; it is negative for a tall ellipse.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Ellipse {
    pub d: f64,
    pub c2: f64,
}

/// The upper convex hull of the eigenvalue estimates in the right half plane, from left to right.
#[derive(Default)]
pub struct Hull(Vec<c64>);

impl Hull {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn add(&mut self, estimates: impl IntoIterator<Item = c64>) {
        let mut points = std::mem::take(&mut self.0);
        points.extend(
            estimates.into_iter().filter(|z| z.re > 0.0 && z.is_finite()).map(|z| c64::new(z.re, z.im.abs())),
        );
        points.sort_by(|a, b| a.re.total_cmp(&b.re).then(b.im.total_cmp(&a.im)));
        points.dedup_by_key(|z| z.re);
        for point in points {
            while matches!(self.0[..], [.., a, b] if ((b - a).conj() * (point - a)).im >= 0.0) {
                self.0.pop();
            }
            self.0.push(point);
        }
    }

    /// The factor by which, in the limit, a step shrinks the slowest component.
    pub fn convergence_factor(&self, Ellipse { d, c2 }: Ellipse) -> f64 {
        let at = |z: &c64| {
            let (w, root) = (d - z, ((d - z) * (d - z) - c2).sqrt());
            (w + root).norm().max((w - root).norm())
        };
        self.0.iter().map(at).fold(0.0, f64::max) / (d + (d * d - c2).sqrt())
    }

    /// Searches over d and g, with c2 = d^2 - g^2. The brackets keep the factor below 1, where it has one minimum.
    pub fn best_ellipse(&self) -> Ellipse {
        let (left, right) = (self.0[0], self.0[self.0.len() - 1]);
        if self.0.len() == 1 {
            return Ellipse { d: left.re, c2: -left.im * left.im };
        }
        let largest = self.0.iter().map(|z| z.norm()).fold(0.0, f64::max);
        let best_for = |d: f64| {
            let ellipse = |log_g: f64| Ellipse { d, c2: d * d - (2.0 * log_g).exp() };
            let g0 = self.0.iter().map(|z| z.im * d / (z.re * (2.0 * d - z.re)).sqrt()).fold(0.0, f64::max);
            let (low, high) = (g0.max(left.re / 2.0).ln(), (4.0 * g0.max(largest)).ln());
            ellipse(golden_section(low, high, |log_g| self.convergence_factor(ellipse(log_g))))
        };
        best_for(golden_section(right.re / 2.0, 2.0 * right.re, |d| self.convergence_factor(best_for(d))))
    }
}

/// Where `f` is least between `low` and `high`.
fn golden_section(mut low: f64, mut high: f64, f: impl Fn(f64) -> f64) -> f64 {
    let ratio = (5f64.sqrt() - 1.0) / 2.0;
    let probe = |at: f64| (at, f(at));
    let (mut left, mut right) = (probe(high - ratio * (high - low)), probe(low + ratio * (high - low)));
    for _ in 0..40 {
        if left.1 < right.1 {
            (high, right) = (right.0, left);
            left = probe(high - ratio * (high - low));
        } else {
            (low, left) = (left.0, right);
            right = probe(low + ratio * (high - low));
        }
    }
    (low + high) / 2.0
}

#[test]
fn best_ellipses_of_small_hulls() {
    let cases: [(&[_], [f64; 3]); 4] = [
        (&[(1.0, 0.0), (9.0, 0.0), (4.0, 0.0), (-2.0, 1.0)], [5.0, 16.0, 0.5]),
        (&[(2.0, -3.0)], [2.0, -9.0, 0.535184]),
        (&[(1.0, 0.0), (2.0, 2.0), (5.0, 0.0), (3.0, 1.0)], [3.0, -4.0 / 3.0, 0.693437]),
        (&[(1.0, 1.0), (4.0, 1.0)], [2.5, -0.754826, 0.718513]),
    ];
    for (points, [d, c2, factor]) in cases {
        let mut hull = Hull::default();
        hull.add(points.iter().map(|&(re, im)| c64::new(re, im)));
        let best = hull.best_ellipse();
        assert!((best.d - d).abs() < 1e-3 && (best.c2 - c2).abs() < 1e-3, "{best:?}");
        assert!((hull.convergence_factor(best) - factor).abs() < 1e-4, "{}", hull.convergence_factor(best));
    }
}
