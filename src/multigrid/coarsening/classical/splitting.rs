//! The choice of the coarse unknowns: the first pass of Ruge & Stüben.
//!
//! The undecided unknown with the largest measure becomes coarse, and those that depend strongly on it become fine. The measure
//! counts the undecided unknowns that depend on it once, and the fine ones twice.

use super::strength::{Lists, Strength};
use crate::error::Result;
use crate::kernel::{NONE, collected, push, refill};

#[derive(Clone, Copy, PartialEq)]
enum State {
    Undecided,
    Coarse,
    Fine,
}

struct Splitting<'a> {
    strong: &'a Lists,
    dependents: &'a Lists,
    states: Vec<State>,
    measures: Vec<u32>,
    /// A queue of unknowns for each measure, with the index of its head. One whose measure has changed stays behind, and is skipped.
    queues: Vec<(Vec<u32>, usize)>,
    largest: usize,
}

/// Gives each unknown its number on the coarse level, or `NONE`, and returns their count. The `required` ones become coarse.
pub fn split(
    strength: &Strength,
    required: impl Iterator<Item = u32> + Clone,
    numbers: &mut Vec<u32>,
) -> Result<usize> {
    let (Strength { strong, is_out }, n) = (strength, strength.is_out.len());
    let dependents = &strong.transposed()?;
    let states = collected(is_out.iter().map(|is_out| if *is_out { State::Fine } else { State::Undecided }))?;
    let measures = collected((0..n).map(|i| dependents.of(i).len() as u32))?;
    let queues =
        collected((0..2 * measures.iter().max().map_or(0, |most| *most) + 1).map(|_| Default::default()))?;
    let mut splitting = Splitting { strong, dependents, states, measures, queues, largest: 0 };

    (0..n).try_for_each(|i| splitting.enqueue(i))?;
    let mut required = required.map(|i| i as usize).filter(|i| !is_out[*i]);
    for i in required.clone() {
        splitting.states[i] = State::Coarse;
    }
    required.try_for_each(|i| splitting.make_dependents_fine(i))?;
    while let Some(i) = splitting.next() {
        splitting.make_coarse(i)?;
    }
    splitting.settle_rest();

    refill(numbers, n, NONE)?;
    let coarse = numbers.iter_mut().zip(splitting.states).filter(|(_, state)| *state == State::Coarse);
    Ok(coarse.zip(0..).map(|((number, _), next)| *number = next).count())
}

impl Splitting<'_> {
    #[inline(always)]
    fn enqueue(&mut self, i: usize) -> Result {
        let measure = self.measures[i] as usize;
        self.largest = self.largest.max(measure);
        push(&mut self.queues[measure].0, i as u32)
    }

    /// The undecided unknown with the largest measure, unless that is zero.
    fn next(&mut self) -> Option<usize> {
        while self.largest > 0 {
            let (queue, head) = &mut self.queues[self.largest];
            while let Some(i) = queue.get(*head).map(|i| *i as usize) {
                *head += 1;
                if self.states[i] == State::Undecided && self.measures[i] as usize == self.largest {
                    return Some(i);
                }
            }
            queue.clear();
            (*head, self.largest) = (0, self.largest - 1);
        }
        None
    }

    /// Changes the measures of the undecided unknowns on which i depends.
    #[inline(always)]
    fn change_measures(&mut self, i: usize, by: i32) -> Result {
        for j in self.strong.of(i) {
            if self.states[j] == State::Undecided {
                self.measures[j] = self.measures[j].saturating_add_signed(by);
                self.enqueue(j)?;
            }
        }
        Ok(())
    }

    fn make_coarse(&mut self, i: usize) -> Result {
        self.states[i] = State::Coarse;
        self.make_dependents_fine(i)?;
        self.change_measures(i, -1)
    }

    fn make_dependents_fine(&mut self, i: usize) -> Result {
        for j in self.dependents.of(i) {
            if self.states[j] == State::Undecided {
                self.states[j] = State::Fine;
                self.change_measures(j, 1)?;
            }
        }
        Ok(())
    }

    /// No unknown needs those that are left. One that has no fine neighbour to be interpolated through becomes coarse.
    fn settle_rest(&mut self) {
        for i in 0..self.states.len() {
            if self.states[i] == State::Undecided
                && self.strong.of(i).all(|j| self.states[j] == State::Undecided)
            {
                self.states[i] = State::Coarse;
            }
        }
    }
}
