//! The criterion of differences, for a model that reads the marks of each pair's two sites.
//!
//! Such pairs do not collapse to sums by lag, so each pass visits them all.

use crate::minimise::Evaluation;
use crate::model::{Evaluator, Form, Workspace};
use crate::pairs::Pairs;
use crate::vector::{self, BLOCK, Row};
use crate::{Observations, Result, parallel};

/// About one pair in `every` is taken, and it weighs that much more.
pub fn evaluate_marked(
    at: &Evaluator,
    pairs: &Pairs,
    data: &Observations,
    every: usize,
) -> Result<Evaluation> {
    let (p, z) = (at.model.free.len(), data.values);
    let error = |row: usize| data.errors.map_or(0.0, |errors| errors[row]);
    let parts = parallel::each(0..pairs.tasks(), |task| {
        let (mut rows, mut seen, mut wait) = (Vec::new(), 0, 0);
        pairs.visit(task, |i, j| {
            if wait == 0 {
                rows.push([i, j]);
                wait = every;
            }
            (seen, wait) = (seen + 1, wait - 1);
        });
        let weight = pairs.weight(task) * seen as f64 / rows.len().max(1) as f64;
        let (mut total, mut workspace) = (Evaluation::zero(p), Workspace::with_gradient(at.model));
        let lags = rows.iter().map(|&[i, j]| data.sites.pair(i, j));
        workspace.each_block(at, Form::Variogram, lags, |start, (gammas, slopes)| {
            let n = gammas.len().min(BLOCK);
            let [mut gamma, mut square, mut pull, mut bend, mut scaled] = [Row::ZERO; 5];
            for (k, &[i, j]) in rows[start..start + n].iter().enumerate() {
                gamma[k] = gammas[k] + 0.5 * (error(i) + error(j));
                square[k] = 0.5 * (z[i] - z[j]).powi(2);
            }
            if !gamma[..n].iter().all(|&gamma| gamma > 0.0) {
                total.value = f64::INFINITY;
                return;
            }
            vector::run(
                #[inline(always)]
                |math| {
                    for k in 0..n {
                        let inverse = 1.0 / gamma[k];
                        square[k] *= inverse;
                        (pull[k], bend[k]) = (inverse * (1.0 - square[k]), inverse * inverse);
                    }
                    total.value +=
                        weight * (math.sum_of_logs(&gamma[..n]) + math.sum(&square[..n]));
                    for (a, slope) in slopes.iter().enumerate() {
                        total.gradient[a] += weight * math.dot(&pull[..n], &slope[..n]);
                        (0..n).for_each(|k| scaled[k] = bend[k] * slope[k]);
                        for (sum, other) in total.information[a * p..].iter_mut().zip(&slopes[..=a])
                        {
                            *sum += weight * math.dot(&scaled[..n], &other[..n]);
                        }
                    }
                },
            );
        });
        Ok(total)
    })?;
    let mut total = Evaluation::total(p, parts);
    for a in 0..p {
        (0..a).for_each(|b| total.information[b * p + a] = total.information[a * p + b]);
    }
    Ok(total)
}
