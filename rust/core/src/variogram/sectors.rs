//! Directions, each with the lags that lie within some angle of it or of its opposite.

/// A lag on the side of a sector lies in it, whatever rounding does to its cosine.
const COSINE_SLACK: f64 = 1e-12;

#[derive(Debug, Clone, Default)]
pub struct Sectors {
    /// Unit vectors. With none, direction does not matter.
    pub axes: Vec<[f64; 3]>,
    /// Of the widest angle.
    pub cosine: f64,
    /// Whether a lag is judged by its horizontal part alone.
    pub horizontal: bool,
}

impl Sectors {
    /// A lag lies in a sector if its part [`along`] the axis is at least this long. One no longer
    /// than `slack` has no direction.
    #[inline(always)]
    pub(super) fn least(&self, [x, y, z]: [f64; 3], slack: f64) -> f64 {
        let length = (x * x + y * y + if self.horizontal { 0.0 } else { z * z }).sqrt();
        if length > slack { (self.cosine - COSINE_SLACK) * length - slack } else { f64::INFINITY }
    }
}

#[inline(always)]
pub(super) fn along(axis: &[f64; 3], [x, y, z]: [f64; 3]) -> f64 {
    axis[0] * x + axis[1] * y + axis[2] * z
}
