//! Pairwise aggregation in three passes, with a test of quality (after Napov & Notay, 2012).
//!
//! Two groups of unknowns may share a coarse value if the smoother damps their difference. With w the coupling between them,
//! that is measured by the quality w (1/m_i + 1/m_j). The mass m of an unknown is its diagonal entry, and that of a group
//! the sum over its members. So no aggregate crosses a wall or joins two bubbles.

use super::accumulator::Accumulator;
use crate::error::Result;
use crate::kernel::{MOST_MEMBERS, NONE, refill, reserve};
use crate::multigrid::level::Graph;
use crate::multigrid::parameters::aggregates::*;

/// Rows are prefetched about so many ahead.
const AHEAD: usize = 32;

/// The groups after a pass. Each has as many members, of which some may be `NONE`.
#[derive(Default)]
struct Groups {
    members: Vec<u32>,
    masses: Vec<f32>,
}

/// The aggregates after the three passes.
#[derive(Default)]
pub struct Pairs {
    /// Each unknown's aggregate, or their number if it is left to the smoother.
    pub parents: Vec<u32>,
    pub members: Vec<[u32; MOST_MEMBERS]>,
    /// How many are smaller than they would be if they could cross to another process.
    pub held_back: usize,
}

impl Pairs {
    /// An unknown's aggregate, or `NONE`.
    pub fn parent(&self, i: usize) -> u32 {
        self.parents.get(i).copied().filter(|parent| (*parent as usize) < self.members.len()).unwrap_or(NONE)
    }

    /// How many members an aggregate has; none if it is `NONE`.
    pub fn size(&self, aggregate: u32) -> usize {
        self.members
            .get(aggregate as usize)
            .map_or(0, |members| members.iter().filter(|member| **member != NONE).count())
    }

    /// Whether there are at most four aggregates for every five unknowns in them.
    pub fn are_worth_a_level(&self) -> bool {
        let count = self.members.len();
        count > 0 && 5 * count <= 4 * self.parents.iter().filter(|parent| (**parent as usize) < count).count()
    }
}

/// Room for the passes.
pub struct Pairing<'a> {
    groups: [Groups; 2],
    /// For each group, 1 over its mass, or NaN once it has a partner.
    inverse_masses: Vec<f32>,
    accumulator: &'a mut Accumulator,
    /// The pair that each group went into.
    pairs: Vec<u32>,
}

impl<'a> Pairing<'a> {
    pub fn new(accumulator: &'a mut Accumulator) -> Self {
        let (groups, inverse_masses, pairs) = Default::default();
        Self { groups, inverse_masses, accumulator, pairs }
    }

    pub fn aggregate(&mut self, a: &impl Graph, Pairs { parents, members, held_back }: &mut Pairs) -> Result {
        let Groups { members: singles, masses } = &mut self.groups[0];
        refill(parents, a.order(), NONE)?;
        refill(singles, a.order(), NONE)?;
        refill(masses, a.order(), 0.0)?;
        let mut count = 0;
        for (i, parent) in parents.iter_mut().enumerate() {
            let is_in = !a.is_left_to_smoother(i);
            (singles[count], masses[count]) = (i as u32, a.diagonal(i) as f32);
            (*parent, count) = (if is_in { count as u32 } else { NONE }, count + usize::from(is_in));
        }
        masses.truncate(count);
        parents.iter_mut().for_each(|parent| *parent = (*parent).min(count as u32));
        self.accumulator.fit(a, count)?;

        let most = MOST_GROUPS.map(|share| (share * count as f64).ceil() as usize);
        self.pass::<1>(a, parents, most[0])?;
        self.pass::<2>(a, parents, most[1])?;
        *held_back = self.pass::<4>(a, parents, most[2])?;
        let found = &self.groups[0].members.as_chunks().0[..self.groups[0].masses.len()];
        members.clear();
        reserve(members, found.len() + found.len() / 8)?;
        members.extend(found);
        Ok(())
    }

    /// Pairs the groups, which have up to `SIZE` members.
    fn pass<const SIZE: usize>(&mut self, a: &impl Graph, parents: &mut [u32], most: usize) -> Result<usize> {
        let mut held_back = 0;
        for easing in [1.0, 3.0, 10.0, 100.0] {
            held_back = self.choose_pairs::<SIZE>(a, parents, easing)?;
            if self.groups[1].masses.len() <= most + held_back {
                break;
            }
        }
        parents.iter_mut().for_each(|parent| *parent = self.pairs[*parent as usize]);
        self.groups.swap(0, 1);
        Ok(held_back)
    }

    /// Returns how many groups are held back: they stay single because their best partner is another process's.
    #[inline(never)]
    fn choose_pairs<const SIZE: usize>(
        &mut self,
        a: &impl Graph,
        parents: &[u32],
        easing: f32,
    ) -> Result<usize> {
        let Self { groups: [Groups { members, masses }, next], inverse_masses, accumulator, pairs } = self;
        let (count, members) = (masses.len(), members.as_chunks::<SIZE>().0);
        // Couplings come in the graph's units, and where they are not symmetric, summed both ways.
        let unit = if a.is_symmetric() { a.unit() } else { 0.5 * a.unit() };
        inverse_masses.clear();
        reserve(inverse_masses, count + 1)?;
        inverse_masses.extend(masses.iter().map(|mass| 1.0 / mass).chain([f32::NAN]));
        refill(pairs, count + 1, NONE)?;
        next.members.clear();
        next.masses.clear();
        reserve(&mut next.members, 2 * SIZE * count)?;
        reserve(&mut next.masses, count)?;

        let (across, mut held_back) = (a.across(), 0);
        let bound = LEAST_QUALITIES[usize::from(a.usual_row() > SHORT_ROW)];
        let (inverse_masses, pairs) = (&mut inverse_masses[..=count], &mut pairs[..=count]);
        for (group, own_members) in members[..count].iter().enumerate() {
            if SIZE > 1 && inverse_masses.get(group + AHEAD / SIZE).is_some_and(|mass| !mass.is_nan()) {
                members[group + AHEAD / SIZE].iter().for_each(|i| a.prefetch::<false>(*i as usize));
            }
            let own = std::mem::replace(&mut inverse_masses[group], f32::NAN);
            if own.is_nan() {
                continue;
            }
            let rival = match across {
                [] => 0.0,
                _ => {
                    RIVALRY
                        * own
                        * own_members.iter().filter_map(|member| across.get(*member as usize)).sum::<f32>()
                }
            };
            let (mut best, mut to_beat) = (count, f64::from(rival.max(bound / easing)));
            let mut neighbors = 0;
            let mut consider = |other: u32, coupling: f64| {
                let is_other = (other as usize != group) & (other as usize != count);
                neighbors += usize::from(is_other & (unit * coupling * f64::from(own) > NEIGHBOR));
                let quality = unit * coupling * f64::from(own + inverse_masses[other as usize]);
                if quality > to_beat {
                    (best, to_beat) = (other as usize, PREFERENCE * quality);
                }
            };
            if SIZE == 1 && a.is_symmetric() {
                a.each::<false>(
                    own_members[0] as usize,
                    #[inline(always)]
                    |j, coupling| consider(parents[j], coupling),
                );
            } else {
                for &member in own_members.iter().filter(|member| **member != NONE) {
                    accumulator.add::<false>(a, member as usize, parents);
                    if !a.is_symmetric() {
                        accumulator.add::<true>(a, member as usize, parents);
                    }
                }
                accumulator.drain().for_each(|(other, coupling)| consider(other, coupling));
            }
            // In a chain, such as a thin duct, DILU makes up for a poor coarse level. It cannot where processes cut the
            // chain, so there aggregates stop at four members.
            if SIZE == 4 && neighbors <= 2 && !across.is_empty() && easing == 1.0 {
                best = count;
            }

            let mut pair = pairs[best] as usize;
            if pair == NONE as usize {
                let (partner, mass) =
                    if best < count { (members[best], masses[best]) } else { ([NONE; SIZE], 0.0) };
                pair = next.masses.len();
                next.members.extend_from_slice([*own_members, partner].as_flattened());
                next.masses.push(masses[group] + mass);
            } else {
                next.members[(2 * pair + 1) * SIZE..][..SIZE].copy_from_slice(own_members);
                next.masses[pair] += masses[group];
            }
            pairs[group] = pair as u32;
            if best < count {
                (pairs[best], inverse_masses[best]) = (pair as u32, f32::NAN);
            } else {
                // A group that stays single may still be chosen by a later one, if the pattern is not symmetric.
                inverse_masses[group] = own;
                held_back += usize::from(rival > bound / 10.0);
            }
        }
        pairs[count] = next.masses.len() as u32;
        Ok(held_back)
    }
}
