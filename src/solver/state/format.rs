//! The retained state as bytes for a restart file. `docs/state.md` gives the format.

use super::history::History;
use super::{Energies, Retained, RetainedY};
use crate::error::{Result, fail};
use crate::kernel::{Pool, Work};
use crate::matrix::MOST_UNKNOWNS;
use crate::solver::settings::MOST_HISTORY;
use crate::solver::system::Scaling;

const MAGIC: &[u8; 8] = b"ILUCGSAV";
const VERSION: u64 = 4;
/// The bytes before the vectors, by version. After those come the energies and the checksum.
const HEADERS: [usize; 4] = [96, 112, 128 + 8 * MOST_HISTORY, 144 + 8 * MOST_HISTORY];
const CHECKSUM: usize = 8;
/// No counter of the state gets this large.
const MOST_COUNT: u64 = 1000;

impl Retained {
    fn vectors(&self) -> impl Iterator<Item = &Work> {
        self.history.basis.iter().chain(self.y.iter().flat_map(|held| [&held.x0, &held.y, &held.x]))
    }

    /// The oldest version that can hold this state.
    fn version(&self) -> usize {
        match self.last {
            _ if self.history.energies.count() > 0 => 4,
            [0.0, 0.0] => 1,
            _ => 2,
        }
    }

    pub fn saved_size(&self) -> usize {
        let values =
            self.vectors().map(|vector| vector.len()).sum::<usize>() + self.history.energies.entries.len();
        HEADERS[self.version() - 1] + 8 * values + CHECKSUM
    }

    /// Fills `bytes`, which must be `saved_size` long.
    pub fn save(&self, bytes: &mut [u8]) {
        let History { basis, energies, misses, pause } = &self.history;
        let counts =
            [basis.len(), usize::from(self.y.is_some()), *misses, *pause, self.choice, self.solves_on_choice];
        let exponents = self.y.as_ref().map_or([0; 2], |held| [held.scaling.b, held.scaling.a]);
        let words = [
            u64::from_le_bytes(*MAGIC),
            self.version() as u64,
            bytes.len() as u64,
            self.order.map_or(u64::MAX, |n| n as u64),
        ]
        .into_iter()
        .chain(counts.map(|count| count as u64))
        .chain(exponents.map(|exponent| i64::from(exponent) as u64))
        .chain(self.last.map(f64::to_bits))
        // Earlier releases kept tuning counters in these words.
        .chain([0; 2 + MOST_HISTORY])
        .chain([energies.count() as u64, energies.are_trusted.into()])
        .take(HEADERS[self.version() - 1] / 8)
        .chain(self.vectors().flat_map(|vector| vector.iter().map(|value| value.to_bits())))
        .chain(energies.entries.iter().map(|entry| entry.to_bits()));
        let (body, checksum) = bytes.split_at_mut(bytes.len() - CHECKSUM);
        body.as_chunks_mut().0.iter_mut().zip(words).for_each(|(bytes, word)| *bytes = word.to_le_bytes());
        checksum.copy_from_slice(&u64::from(crc32fast::hash(body)).to_le_bytes());
    }

    /// Reads a state, whose vectors come from `pool` if they have its length and else from a new pool.
    pub fn load(bytes: &[u8], pool: &Pool) -> Result<(Self, Pool)> {
        let words = bytes.as_chunks::<8>().0;
        let word = |at: usize| u64::from_le_bytes(words[at]);
        if !MAGIC.starts_with(&bytes[..bytes.len().min(8)]) {
            fail!(File, "these bytes are no saved solver state: they do not begin with ILUCGSAV");
        }
        if bytes.len() < HEADERS[0] + CHECKSUM {
            fail!(File, "the saved state is cut short: {} bytes are less than its header", bytes.len());
        }
        if !(1..=VERSION).contains(&word(1)) {
            fail!(
                File,
                "the saved state has format version {}; this release reads versions 1 to {VERSION}",
                word(1)
            );
        }
        if word(2) != bytes.len() as u64 || !bytes.len().is_multiple_of(8) {
            fail!(
                File,
                "the saved state is cut short or padded: its size is {} bytes, but {} were given",
                word(2),
                bytes.len()
            );
        }
        if word(words.len() - 1) != u64::from(crc32fast::hash(&bytes[..bytes.len() - CHECKSUM])) {
            fail!(File, "the saved state has been altered: its checksum does not match");
        }

        let order = (word(3) != u64::MAX).then_some(word(3) as usize);
        let n = order.unwrap_or(0);
        let [kept, has_y, misses, pause, choice, solves_on_choice] =
            [4, 5, 6, 7, 8, 9].map(|at| word(at) as usize);
        let scaling = Scaling { b: word(10) as i32, a: word(11) as i32 };
        let header = HEADERS[word(1) as usize - 1] / 8;
        let values = words.get(header..words.len() - 1).unwrap_or_default();
        let later = |at: usize| words[..header.min(words.len())].get(at).map_or(0, |_| word(at));
        let [energies, are_trusted] = [0, 1].map(|at| later(HEADERS[2] / 8 + at));
        let is_sound = header < words.len()
            && later(14) <= MOST_HISTORY as u64
            && later(15) <= MOST_COUNT
            && (4..10).all(|at| word(at) <= MOST_COUNT)
            && (n <= MOST_UNKNOWNS && kept <= MOST_HISTORY && has_y <= 1)
            && ([0, kept as u64].contains(&energies) && are_trusted <= energies.min(1))
            && values.len() as u64 == n as u64 * (kept + 3 * has_y) as u64 + energies * energies
            && values.iter().all(|value| f64::from_le_bytes(*value).is_finite());
        if !is_sound {
            fail!(File, "the saved state has been altered: its contents do not agree with each other");
        }

        let pool = if order.is_none_or(|n| n == pool.vector_len()) { pool.clone() } else { Pool::new(n) };
        let vector = |index: usize| -> Result<Work> {
            let mut vector = pool.take()?;
            vector
                .iter_mut()
                .zip(&values[index * n..][..n])
                .for_each(|(to, from)| *to = f64::from_le_bytes(*from));
            Ok(vector)
        };
        let history = History {
            basis: (0..kept).map(vector).collect::<Result<_>>()?,
            energies: Energies {
                entries: values[n * (kept + 3 * has_y)..]
                    .iter()
                    .map(|entry| f64::from_le_bytes(*entry))
                    .collect(),
                are_trusted: are_trusted == 1,
            },
            misses,
            pause,
        };
        let y = match has_y {
            0 => None,
            _ => Some(RetainedY { x0: vector(kept)?, y: vector(kept + 1)?, x: vector(kept + 2)?, scaling }),
        };
        let last = [12, 13].map(|at| f64::from_bits(later(at)));
        let mut state = Self { order, history, y, choice, solves_on_choice, last, is_loaded: false };
        state.is_loaded = state.holds_vectors();
        Ok((state, pool))
    }
}
