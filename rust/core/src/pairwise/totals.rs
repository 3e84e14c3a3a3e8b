//! The sums of the terms, with their derivatives by the parameters.

use super::terms::Terms;
use crate::minimise::Evaluation;
use crate::model::Block;
use crate::vector::{self, BLOCK, LANES, Lanes, Logs, Math, Partial, Row};

/// The sums so far. By the chain rule, each derivative comes through γ and through the total sill.
pub struct Totals {
    pub value: f64,
    gradient: Vec<Partial>,
    /// The lower triangle, by rows.
    information: Vec<Partial>,
    by_variance: f64,
    by_variance_twice: f64,
    /// By the total sill and, through γ, by each parameter.
    mixed: Vec<f64>,
}

impl Totals {
    pub fn new(p: usize) -> Self {
        let [gradient, information] = [p, p * (p + 1) / 2].map(|n| vec![Partial::default(); n]);
        let mixed = vec![0.0; p];
        Totals {
            value: 0.0,
            gradient,
            information,
            by_variance: 0.0,
            by_variance_twice: 0.0,
            mixed,
        }
    }

    /// The usual case at one go: a whole block of single differences without error variances, and
    /// so few parameters that every sum stays in a register. It says whether it applied.
    pub fn add_plain_block(&mut self, block: Block, distance: &[f64], differences: &[f64]) -> bool {
        let (gamma, rows) = block;
        let [Some(gamma), Some(distance), Some(differences)] =
            [gamma, distance, differences].map(<[f64]>::first_chunk)
        else {
            return false;
        };
        match rows.len() {
            2 => self.add_in_registers::<2>([gamma, distance, differences], rows),
            3 => self.add_in_registers::<3>([gamma, distance, differences], rows),
            4 => self.add_in_registers::<4>([gamma, distance, differences], rows),
            5 => self.add_in_registers::<5>([gamma, distance, differences], rows),
            _ => return false,
        }
        true
    }

    /// The loop waits on its division, so it has time to fetch the next block of pairs.
    fn add_in_registers<const P: usize>(&mut self, columns: [&[f64; BLOCK]; 3], rows: &[Row]) {
        let [gamma, distance, differences] = columns;
        vector::run(
            #[inline(always)]
            |math| {
                let (rows, mut logs) = (&rows[..P], Logs::EMPTY);
                let (mut value, mut gradient, mut information) =
                    (Lanes::ZERO, [Lanes::ZERO; P], [[Lanes::ZERO; P]; P]);
                for chunk in 0..BLOCK / LANES {
                    vector::next_vector();
                    vector::prefetch_next_block(&distance[chunk * LANES]);
                    vector::prefetch_next_block(&differences[chunk * LANES]);
                    let at = |row: &[f64; BLOCK]| Lanes(row.as_chunks().0[chunk]);
                    let gamma = at(gamma);
                    // As in `Term::of_difference`, with s = (a − b)² / 2γ and each slope over γ.
                    let inverse = Lanes::of(|lane| 1.0 / gamma[lane]);
                    let s = at(differences) * inverse * Lanes([0.5; LANES]);
                    let mut slopes = [Lanes::ZERO; P];
                    value = value + s;
                    logs.add(gamma);
                    for k in 0..P {
                        slopes[k] = at(&rows[k]) * inverse;
                        gradient[k] = gradient[k].plus(math, slopes[k], Lanes::ONE - s);
                    }
                    for k in 0..P {
                        for l in 0..P {
                            if l <= k {
                                information[k][l] =
                                    information[k][l].plus(math, slopes[k], slopes[l]);
                            }
                        }
                    }
                }
                let (value, gradient, information) =
                    std::hint::black_box((value, gradient, information));
                self.value += logs.total(math) + value.total();
                for k in 0..P {
                    self.gradient[k].add_each(&gradient[k].0);
                    for l in 0..=k {
                        self.information[k * (k + 1) / 2 + l].add_each(&information[k][l].0);
                    }
                }
            },
        );
    }

    #[inline(always)]
    pub fn add_through_gamma(&mut self, math: Math, terms: &mut Terms, (gamma, rows): Block) {
        let n = gamma.len().min(BLOCK);
        for (k, row) in rows.iter().enumerate() {
            self.gradient[k].add_products(math, &terms.by_gamma[..n], &row[..]);
            for i in 0..n {
                terms.scratch[i] = terms.information[0][i] * row[i];
            }
            for l in 0..=k {
                let sum = &mut self.information[k * (k + 1) / 2 + l];
                sum.add_products(math, &terms.scratch[..n], &rows[l][..]);
            }
        }
    }

    #[inline(always)]
    pub fn add_through_variance(&mut self, math: Math, terms: &Terms, (gamma, rows): Block) {
        let n = gamma.len();
        self.by_variance += math.sum(&terms.by_variance[..n]);
        self.by_variance_twice += math.sum(&terms.information[2][..n]);
        for (sum, row) in self.mixed.iter_mut().zip(rows) {
            *sum += math.dot(&terms.information[1][..n], &row[..]);
        }
    }

    /// `v` is the gradient of the total sill.
    pub fn finish(self, v: &[f64]) -> Evaluation {
        let (p, mixed) = (v.len(), &self.mixed);
        let mut total = Evaluation { value: self.value, ..Evaluation::zero(p) };
        for k in 0..p {
            total.gradient[k] = self.gradient[k].total() + self.by_variance * v[k];
            for l in 0..=k {
                let entry = self.information[k * (k + 1) / 2 + l].total()
                    + (mixed[k] * v[l] + mixed[l] * v[k])
                    + self.by_variance_twice * v[k] * v[l];
                (total.information[k * p + l], total.information[l * p + k]) = (entry, entry);
            }
        }
        total
    }
}
