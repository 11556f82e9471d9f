//! Scaling and permuting a matrix before it is factored. The solves undo both, so the caller sees neither.

mod matching;
mod order;

use super::factors::Factors;
use super::table::Make;
use crate::error::{Fault, Result};
use crate::kernel::{Pool, Rows, Team, collected, filled};
use crate::matrix::Stored;
use crate::mode::Mode;
use crate::options::Options;
use matching::Matching;

/// One side of B = P R A C Q: for each index of B, the index of A and the factor that goes with it.
#[derive(Default)]
struct Map {
    from: Vec<u32>,
    /// By A's index; empty if all are 1.
    scale: Vec<f64>,
}

impl Map {
    fn factor(&self, old: usize) -> f64 {
        self.scale.get(old).copied().unwrap_or(1.0)
    }

    fn gather(&self, theirs: &[f64], ours: &mut [f64]) {
        ours.iter_mut()
            .zip(&self.from)
            .for_each(|(ours, old)| *ours = self.factor(*old as usize) * theirs[*old as usize]);
    }

    fn scatter(&self, ours: &[f64], theirs: &mut [f64]) {
        ours.iter()
            .zip(&self.from)
            .for_each(|(ours, old)| theirs[*old as usize] = self.factor(*old as usize) * ours);
    }
}

struct Arranged {
    options: Options,
    make: Make,
    rows: Map,
    columns: Map,
    inner: Option<Box<dyn Factors>>,
    pool: Pool,
}

fn says_yes(options: &Options, key: &str) -> bool {
    options.word(key).is_some_and(|word| word == "yes" || word == "rcm")
}

/// What `make` makes, around a rearranged matrix if the options ask for one.
pub fn arranged(make: Make, options: &Options, a: &Stored) -> Result<Box<dyn Factors>> {
    if !["order", "matching", "equilibrate"].into_iter().any(|key| says_yes(options, key)) {
        return make(options, a);
    }
    let (rows, columns, pool) = (Map::default(), Map::default(), Pool::new(a.order()));
    Ok(Box::new(Arranged { options: options.clone(), make, rows, columns, inner: None, pool }))
}

/// Scales rows and columns in turn until the largest entry of each is near 1 (Ruiz, 2001).
fn equilibrate(a: &Rows) -> Result<[Vec<f64>; 2]> {
    let n = a.height();
    let (mut scales, mut largest) =
        ([filled(n, 1.0)?, filled(n, 1.0)?], [filled(n, 0.0f64)?, filled(n, 0.0)?]);
    for _ in 0..10 {
        for (row, (column, value)) in (0..n).flat_map(|row| a.row(row).map(move |entry| (row, entry))) {
            let size = (scales[0][row] * value * scales[1][column]).abs();
            (largest[0][row], largest[1][column]) = (largest[0][row].max(size), largest[1][column].max(size));
        }
        let is_done = largest.iter().flatten().all(|size| *size == 0.0 || (0.5..=2.0).contains(size));
        for (scale, size) in
            scales.iter_mut().flatten().zip(largest.iter_mut().flatten()).filter(|pair| *pair.1 > 0.0)
        {
            *scale /= std::mem::take(size).sqrt();
        }
        if is_done {
            break;
        }
    }
    Ok(scales)
}

/// P R A C Q, with the columns of each row ascending.
fn rearranged(a: &Rows, rows: &Map, columns: &Map) -> Result<Rows> {
    let mut new_column = filled(a.height(), 0)?;
    columns.from.iter().enumerate().for_each(|(new, old)| new_column[*old as usize] = new as u32);
    let (mut b, mut entries) = (Rows::with_room(a.height(), a.values().len())?, Vec::new());
    for old in rows.from.iter().map(|old| *old as usize) {
        entries.clear();
        entries.extend(
            a.row(old).map(|(column, value)| {
                (new_column[column], rows.factor(old) * value * columns.factor(column))
            }),
        );
        entries.sort_unstable_by_key(|entry| entry.0);
        entries.iter().try_for_each(|&(column, value)| b.push(column as usize, value))?;
        b.end_row()?;
    }
    Ok(b)
}

impl Arranged {
    fn arrange(&mut self, a: &Rows) -> Result<Rows> {
        let natural = || collected(0..a.height() as u32).map(|from| Map { from, scale: Vec::new() });
        let (mut rows, mut columns) = (natural()?, natural()?);
        let wants_scaling = says_yes(&self.options, "equilibrate");
        if says_yes(&self.options, "matching") {
            let Matching { row_of, u, v, .. } = Matching::new(a)?;
            rows.from = row_of;
            // Along a chain the duals can grow past any range; then plain equilibration has to do.
            let spread =
                |duals: &[f64]| duals.iter().fold(0.0, |most, dual| (dual - duals[0]).abs().max(most));
            if wants_scaling && spread(&u).max(spread(&v)) < 70.0 {
                let scales = |duals: &[f64]| collected(duals.iter().map(|dual| dual.exp()));
                (rows.scale, columns.scale) = (scales(&u)?, scales(&v)?);
            }
        }
        if wants_scaling && rows.scale.is_empty() {
            [rows.scale, columns.scale] = equilibrate(a)?;
        }
        if says_yes(&self.options, "order") {
            let matched =
                says_yes(&self.options, "matching").then(|| rearranged(a, &rows, &columns)).transpose()?;
            columns.from = order::reverse_cuthill_mckee(matched.as_ref().unwrap_or(a))?;
            rows.from = collected(columns.from.iter().map(|old| rows.from[*old as usize]))?;
        }
        (self.rows, self.columns) = (rows, columns);
        rearranged(a, &self.rows, &self.columns)
    }
}

impl Factors for Arranged {
    fn factor(&mut self, team: &Team, a: &Stored) -> Result<(), Fault> {
        let b = Stored::plain(match a {
            Stored::General(rows, _) => self.arrange(rows)?,
            Stored::Grid(_) => self.arrange(&a.to_rows()?)?,
        });
        let inner = match self.inner.take() {
            Some(inner) => self.inner.insert(inner),
            None => self.inner.insert((self.make)(&self.options, &b)?),
        };
        inner.factor(team, &b).map_err(|fault| match fault {
            Fault::InRow(row, what) => Fault::InRow(self.rows.from[row] as usize, what),
            other => other,
        })
    }

    fn solve(&self, team: &Team, mode: Mode, r: &[f64], z: &mut [f64]) -> Result {
        // The rows' map belongs to L and the columns' to U.
        let (rows, columns) = (Some(&self.rows), Some(&self.columns));
        let (before, after) = match mode {
            Mode::Whole => (rows, columns),
            Mode::WholeTransposed => (columns, rows),
            Mode::Lower => (rows, None),
            Mode::LowerTransposed => (None, rows),
            Mode::Upper => (None, columns),
            Mode::UpperTransposed => (columns, None),
        };
        let mut found = self.pool.take()?;
        before.inspect(|map| map.gather(r, z));
        self.inner.as_ref().expect("it was factored").solve(
            team,
            mode,
            if before.is_some() { z } else { r },
            &mut found,
        )?;
        match after {
            Some(map) => map.scatter(&found, z),
            None => team.copy(z, &found),
        }
        Ok(())
    }
}
