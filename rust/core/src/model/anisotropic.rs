//! Geometric anisotropy: a model of the lag turned to the ellipsoid's axes and stretched.
//!
//! The azimuth runs clockwise from +y, the dip upward, and a positive roll tips the right-hand
//! side down as one looks along the major axis. These are gstat's conventions.

use super::Lags;
use super::lags::measure;
use super::node::{Form, Node, Output, split};
use crate::vector::{self, Row};

/// By rows. In two dimensions only the upper left corner is used.
type Matrix = [[f64; 3]; 3];

pub struct Anisotropic {
    model: Box<dyn Node>,
    dimension: usize,
    /// Takes a lag to the space in which the model is isotropic.
    map: Matrix,
    /// Its derivative by each parameter.
    derivatives: Vec<Matrix>,
}

impl Anisotropic {
    /// `own` is the azimuth and the ratio; in 3D also the dip, the roll and the vertical ratio.
    pub fn new(model: Box<dyn Node>, own: &[f64]) -> Option<Self> {
        let (dimension, [azimuth, ratio, dip, roll, vertical]) = match *own {
            [azimuth, ratio] => (2, [azimuth, ratio, 0.0, 0.0, 1.0]),
            _ => (3, own.try_into().ok()?),
        };
        let [(sin_a, cos_a), (sin_d, cos_d), (sin_r, cos_r)] =
            [azimuth, dip, roll].map(|angle| angle.to_radians().sin_cos());
        let mix = |a: f64, u: [f64; 3], b: f64, v: [f64; 3]| [0, 1, 2].map(|k| a * u[k] + b * v[k]);
        let times = |a: f64, u: [f64; 3]| u.map(|x| a * x);
        let major = [sin_a * cos_d, cos_a * cos_d, sin_d];
        let (side, up) = ([cos_a, -sin_a, 0.0], [-sin_a * sin_d, -cos_a * sin_d, cos_d]);
        let (minor, third) = (mix(cos_r, side, -sin_r, up), mix(sin_r, side, cos_r, up));

        let stretch = |[a, b, c]: Matrix| [a, times(1.0 / ratio, b), times(1.0 / vertical, c)];
        let per_degree = |axes: Matrix| stretch(axes.map(|axis| axis.map(f64::to_radians)));
        let none = [0.0; 3];
        let mut derivatives = vec![
            per_degree([major, minor, third].map(|[x, y, _]| [y, -x, 0.0])),
            stretch([none, times(-1.0 / ratio, minor), none]),
            per_degree([up, times(sin_r, major), times(-cos_r, major)]),
            per_degree([none, times(-1.0, third), minor]),
            stretch([none, none, times(-1.0 / vertical, third)]),
        ];
        derivatives.truncate(own.len());
        Some(Anisotropic { model, dimension, map: stretch([major, minor, third]), derivatives })
    }
}

/// out = Σ weights[k] · columns[k].
fn combine(weights: [f64; 3], columns: &[&[f64]], out: &mut [f64]) {
    vector::run(
        #[inline(always)]
        |math| {
            out.fill(0.0);
            for (weight, column) in weights.into_iter().zip(columns) {
                math.add_scaled(out, weight, column);
            }
        },
    );
}

impl Node for Anisotropic {
    fn parameters(&self) -> usize {
        self.model.parameters() + self.derivatives.len()
    }

    fn variance(&self, gradient: &mut [f64]) -> f64 {
        self.model.variance(&mut gradient[..self.model.parameters()])
    }

    fn evaluate(&self, form: Form, lags: &Lags, out: Output) {
        let (n, d, given) = (lags.len(), self.dimension, &lags.axes[..self.dimension]);
        let (mut turned, mut distance) = ([Row::ZERO; 3], Row::ZERO);
        (0..d).for_each(|k| combine(self.map[k], given, &mut turned[k][..n]));
        let axes = std::array::from_fn(|k| if k < d { &turned[k][..n] } else { lags.axes[k] });
        measure(&axes, &mut distance[..n]);
        let inner = Lags { distance: &distance[..n], axes, ..*lags };

        let mut slopes = vec![Row::ZERO; if out.wants_gradient() { lags.dimension() } else { 0 }];
        let (gradient, own) = split(out.gradient, self.model.parameters());
        self.model.evaluate(
            form,
            &inner,
            Output { value: out.value, gradient, slopes: &mut slopes },
        );

        for (row, derivative) in own.iter_mut().zip(&self.derivatives) {
            let (row, moved) = (&mut row[..n], &mut distance[..n]);
            row.fill(0.0);
            for k in (0..d).filter(|&k| derivative[k] != [0.0; 3]) {
                combine(derivative[k], given, moved);
                vector::run(
                    #[inline(always)]
                    |math| {
                        for ((sum, &moved), &slope) in row.iter_mut().zip(&*moved).zip(&*slopes[k])
                        {
                            *sum = math.fma(moved, slope, *sum);
                        }
                    },
                );
            }
        }
        for (k, slope) in out.slopes.iter_mut().enumerate() {
            if k < d {
                let along: Vec<&[f64]> = slopes[..d].iter().map(|row| &row[..n]).collect();
                combine(self.map.map(|row| row[k]), &along, &mut slope[..n]);
            } else {
                slope.clone_from(&slopes[k]);
            }
        }
    }
}
