//! The scaling by powers of two that keeps inner products within the range of numbers. It is exact.

use crate::kernel::Team;

/// The system's b and A are the caller's divided by 2 to these powers. Both are 0 unless the sizes are extreme.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Scaling {
    pub b: i32,
    pub a: i32,
}

/// Multiplies by 2^`exponent`, in two steps since that power itself may be out of range.
pub fn shift(team: &Team, values: &mut [f64], exponent: i32) {
    team.scale(values, 2f64.powi(exponent / 2));
    team.scale(values, 2f64.powi(exponent - exponent / 2));
}

impl Scaling {
    pub fn is_none(self) -> bool {
        self == Self::default()
    }

    /// The factor on the caller's entries.
    pub fn on_entries(self) -> f64 {
        2f64.powi(-self.a)
    }

    /// A norm of the caller's residual or b, in the system's units.
    pub fn scaled(self, norm: f64) -> f64 {
        norm * 2f64.powi(-self.b)
    }

    pub fn unscaled(self, norm: f64) -> f64 {
        norm * 2f64.powi(self.b)
    }

    pub fn scale_solution(self, team: &Team, x: &mut [f64]) {
        shift(team, x, self.a - self.b);
    }

    pub fn unscale_solution(self, team: &Team, x: &mut [f64]) {
        shift(team, x, self.b - self.a);
    }
}
