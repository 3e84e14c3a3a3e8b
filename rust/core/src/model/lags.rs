//! A batch of lags, as columns.

use std::ops::Range;

use crate::vector;

/// What a model reads from a lag.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Geometry {
    /// The number of axes in space: 0 for a model that needs the distance alone.
    pub axes: usize,
    pub temporal: bool,
}

/// Columns of one length. Those that the model does not read may be empty.
#[derive(Debug, Clone, Copy, Default)]
pub struct Lags<'a> {
    pub distance: &'a [f64],
    /// The signed time lags.
    pub time: &'a [f64],
    /// The signed lags along the axes, whose length is `distance`. A metric model adds a fourth.
    pub axes: [&'a [f64]; 4],
}

impl<'a> Lags<'a> {
    pub fn len(&self) -> usize {
        self.distance.len()
    }

    pub fn is_empty(&self) -> bool {
        self.distance.is_empty()
    }

    /// The number of axes that are given.
    pub fn dimension(&self) -> usize {
        self.axes.iter().take_while(|axis| !axis.is_empty()).count()
    }

    pub fn slice(&self, range: Range<usize>) -> Lags<'a> {
        let cut = |column: &'a [f64]| column.get(range.clone()).unwrap_or_default();
        Lags { distance: cut(self.distance), time: cut(self.time), axes: self.axes.map(cut) }
    }
}

/// The length of each lag, from its axes.
pub fn measure(axes: &[&[f64]], distance: &mut [f64]) {
    vector::run(
        #[inline(always)]
        |math| {
            distance.fill(0.0);
            for axis in axes {
                for (sum, &h) in distance.iter_mut().zip(*axis) {
                    *sum = math.fma(h, h, *sum);
                }
            }
            for sum in distance {
                *sum = sum.sqrt();
            }
        },
    );
}
