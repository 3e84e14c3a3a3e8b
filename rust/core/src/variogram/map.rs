//! The variogram map: bins that tile the plane of horizontal lags.

use super::Binning;
use crate::geometry::{Point, TIME};
use crate::pairs::Rule;

/// A square of pixels by rows, y rising, whose middle one is centred on lag zero.
#[derive(Debug, Clone, Copy)]
pub struct Pixels {
    /// Along x and y.
    pub width: [f64; 2],
    /// The number of pixels on each side of the middle.
    pub half: usize,
    /// The longest vertical lag and the longest time lag that count.
    pub height: f64,
    pub max_time: Option<f64>,
}

impl Binning for Pixels {
    fn cells(&self) -> usize {
        (2 * self.half + 1).pow(2)
    }

    fn rule(&self) -> Rule {
        let corner = (self.half as f64 + 0.5) * self.width[0].hypot(self.width[1]);
        let max_distance = Some(corner.hypot(self.height));
        Rule { max_distance, max_time: self.max_time, ..Rule::default() }
    }

    /// A pair lies at its lag and at the opposite one.
    #[inline(always)]
    fn each(&self, lag: Point, _: f64, mut visit: impl FnMut(usize)) {
        let (half, middle) = (self.half as isize, self.cells() / 2);
        let [x, y] = [0, 1].map(|axis| (lag[axis] / self.width[axis]).round() as isize);
        let in_time = self.max_time.is_none_or(|most| lag[TIME].abs() <= most);
        if x.abs() <= half && y.abs() <= half && lag[2].abs() <= self.height && in_time {
            let offset = (y * (2 * half + 1) + x).unsigned_abs();
            visit(middle + offset);
            if offset > 0 {
                visit(middle - offset);
            }
        }
    }
}
