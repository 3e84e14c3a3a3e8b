//! C = sill · ρx^|dx| · ρy^|dy|: a first-order autoregression along each axis.

use super::Lags;
use super::node::{Form, Node, Output, rows};
use crate::vector::{self, Row};

pub struct DoublyGeometric {
    pub sill: f64,
    pub rho: [f64; 2],
}

impl Node for DoublyGeometric {
    fn parameters(&self) -> usize {
        3
    }

    fn variance(&self, gradient: &mut [f64]) -> f64 {
        gradient[0] = 1.0;
        self.sill
    }

    fn evaluate(&self, form: Form, lags: &Lags, out: Output) {
        let (n, rho) = (lags.len(), self.rho.map(|rho| rho.max(f64::MIN_POSITIVE)));
        let (rates, mut spare) = (rho.map(|rho| -rho.ln()), [Row::ZERO; 3]);
        let gradient = if out.wants_gradient() { out.gradient } else { &mut spare };
        vector::run(
            #[inline(always)]
            |math| {
                let (dx, dy, value) = (&lags.axes[0][..n], &lags.axes[1][..n], &mut out.value[..n]);
                let [by_sill, by_x, by_y] = rows(gradient, n);
                let (sill, signed) = (self.sill, form.sign() * self.sill);
                for i in 0..n {
                    let (x, y) = (dx[i].abs(), dy[i].abs());
                    let (left, gone) = math.decay(rates[0] * x + rates[1] * y);
                    let unit = form.pick(left, gone);
                    (value[i], by_sill[i]) = (sill * unit, unit);
                    (by_x[i], by_y[i]) = (signed * left * x / rho[0], signed * left * y / rho[1]);
                }
            },
        );
        for (axis, slope) in out.slopes.iter_mut().enumerate() {
            for (i, &h) in lags.axes[axis].iter().enumerate() {
                let by_ln_rho = gradient[1 + axis][i] * rho[axis];
                slope[i] = if h == 0.0 { 0.0 } else { -rates[axis] * by_ln_rho / h };
            }
        }
    }
}
