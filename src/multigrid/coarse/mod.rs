//! The direct solver for the coarsest level, whose unknowns are few or lie in a narrow band.

use super::level::{Graph, LevelMatrix, Setup, Storage, with_graph};
use super::parameters::coarse::{MOST_BANDED, MOST_DENSE, MOST_WORK};
use crate::error::Result;
use crate::kernel::{Real, Substitution, Team, refill};

/// Gaussian elimination in difference form (Grassmann, Taksar & Heyman, 1985): each pivot is the sum of its row's sink
/// and couplings. Nothing cancels, so the last pivot of a floating region is exactly zero, and its constant is left alone.
#[derive(Default)]
pub struct Band {
    /// By rows: `width` multipliers, the inverse pivot, `width` couplings.
    factors: Vec<f64>,
    width: usize,
    /// The same, as the solve needs them. The second runs over the unknowns in reverse.
    lower: Substitution,
    upper: Substitution,
    /// The graph's index of each unknown. Those that are coupled to nothing, such as a grid's padding, are left out.
    places: Vec<u32>,
    numbers: Vec<u32>,
}

impl Band {
    /// Factors `a` unless it is too large, and returns whether it did.
    pub fn factor<T: Real>(&mut self, setup: &mut Setup, a: &LevelMatrix<T>) -> Result<bool> {
        if a.order > MOST_BANDED || matches!(a.storage, Storage::Sliced(..) | Storage::Blocks(_)) {
            return Ok(false);
        }
        with_graph!(a.graph(setup.borrowed, &mut setup.scratch.link_starts)?, graph => self.eliminate(graph))
    }

    fn eliminate(&mut self, a: &impl Graph) -> Result<bool> {
        refill(&mut self.numbers, a.order(), 0)?;
        self.places.clear();
        self.places.extend(
            (0..a.order() as u32).filter(|i| a.diagonal(*i as usize) != 0.0 || a.sink(*i as usize) != 0.0),
        );
        (1..).zip(&self.places).for_each(|(number, place)| self.numbers[*place as usize] = number);
        let (n, number, mut width) =
            (self.places.len(), |place: usize| (self.numbers[place] as usize).checked_sub(1), 0);
        for (i, place) in self.places.iter().enumerate() {
            a.each::<false>(*place as usize, |j, coupling| {
                width = width.max(number(j).filter(|_| coupling != 0.0).map_or(0, |j| j.abs_diff(i)))
            });
        }
        if n > MOST_DENSE && n * width * width > MOST_WORK {
            return Ok(false);
        }
        let (len, mut sinks) = (2 * width + 1, [0.0; MOST_BANDED]);
        self.width = width;
        refill(&mut self.factors, n * len, 0.0)?;
        for (i, place) in self.places.iter().map(|place| *place as usize).enumerate() {
            let (earlier, rest) = self.factors.split_at_mut(i * len);
            let row = &mut rest[..len];
            sinks[i] = a.sink(place);
            a.each::<false>(place, |j, coupling| match number(j) {
                _ if coupling == 0.0 => {}
                Some(j) => row[width + j - i] += a.unit() * coupling,
                None => sinks[i] += a.unit() * coupling,
            });
            for k in i.saturating_sub(width)..i {
                let (above, at) = (&earlier[k * len + width..][..=width], width + k - i);
                if above[0] == 0.0 {
                    // An unknown that is held at zero is a boundary value.
                    sinks[i] += row[at];
                }
                row[at] *= above[0];
                let multiplier = row[at];
                if multiplier != 0.0 {
                    sinks[i] += multiplier * sinks[k];
                    row[at + 1..]
                        .iter_mut()
                        .zip(&above[1..])
                        .for_each(|(c, passed)| *c += multiplier * passed);
                }
            }
            let pivot = sinks[i] + row[width + 1..].iter().sum::<f64>();
            row[width] = if pivot.abs() > 1e-14 * a.diagonal(place).abs() { 1.0 / pivot } else { 0.0 };
        }
        let rows = || self.factors.chunks_exact(len);
        self.lower.set(width, rows().map(|row| (1.0, row[..width].iter().copied())))?;
        let divided = rows().map(|row| (row[width], row[width + 1..].iter().rev().map(|c| row[width] * c)));
        self.upper.set(width, divided.rev())?;
        Ok(true)
    }

    pub fn solve<T: Real>(&self, team: &Team, f: &[T], z: &mut [T]) {
        let mut y = [0.0; Substitution::padded(MOST_DENSE) + Substitution::padded(MOST_BANDED)];
        let own = Substitution::padded(self.width)..Substitution::padded(self.width) + self.places.len();
        y[own.clone()].iter_mut().zip(&self.places).for_each(|(y, place)| *y = f[*place as usize].into());
        team.substitute(&self.lower, &mut y);
        y[own.clone()].reverse();
        team.substitute(&self.upper, &mut y);
        z.fill(T::zero());
        y[own].iter().rev().zip(&self.places).for_each(|(y, place)| z[*place as usize] = T::rounded(*y));
    }
}
