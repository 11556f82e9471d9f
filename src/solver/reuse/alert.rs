//! What follows a vain try of an old multigrid.
//!
//! A sharp interface that has crossed a few cells spoils a multigrid, and a sample of rows can miss it. So for a while
//! every row is watched. But many a jump is harmless, and only a try can tell. A vain try therefore buys a few set-ups,
//! after which the old multigrid is tried again, and each further one buys more.

/// An alert lasts for so many updates of the matrix at most.
const UPDATES: usize = 100;
/// The set-ups that the first vain try buys, and the factor for each further one.
const FIRST: usize = 2;
const GROWTH: usize = 4;

#[derive(Default)]
pub struct Alert {
    /// The set-ups that the latest vain try bought.
    bought: usize,
    /// What is left: updates, set-ups, and then jumps that must prove harmless for the alert to end.
    updates: usize,
    setups: usize,
    jumps: usize,
}

impl Alert {
    /// After a try that has `lost` the work of so many set-ups.
    pub fn raise(&mut self, lost: f64) {
        let bought = (GROWTH * self.bought).clamp(FIRST, UPDATES);
        *self = Self { bought, updates: UPDATES, setups: bought, jumps: (1.0 + lost) as usize };
    }

    pub fn is_on(&self) -> bool {
        self.updates > 0
    }

    /// Counts an update, and says whether to build again without a try.
    pub fn spends_a_setup(&mut self, has_jumped: impl FnOnce() -> bool) -> bool {
        self.updates = self.updates.saturating_sub(1);
        if !self.is_on() || !has_jumped() {
            return false;
        }
        let spends = self.setups > 0;
        match (self.setups, self.jumps) {
            (0, 0) => *self = Self::default(),
            (0, _) => self.jumps -= 1,
            _ => self.setups -= 1,
        }
        spends
    }
}
