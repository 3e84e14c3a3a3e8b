//! The terms of a block of lags.

use std::ops::Range;

use super::term::{Kind, Term};
use crate::pairs::Sums;
use crate::vector::{BLOCK, Math, Row};

static ZEROS: Row = Row::ZERO;
static ONES: [f64; BLOCK] = [1.0; BLOCK];

/// A block of the sums, with ones and zeros in place of the columns that are left out.
pub struct Columns<'a> {
    count: &'a [f64],
    differences: &'a [f64],
    squares: [&'a [f64]; 2],
    errors: [&'a [f64]; 2],
}

impl<'a> Columns<'a> {
    #[inline(always)]
    pub fn new(sums: &'a Sums, range: Range<usize>) -> Self {
        let cut = |column: &'a Vec<f64>| column.get(range.clone()).unwrap_or(&ZEROS[..]);
        Columns {
            count: sums.count.get(range.clone()).unwrap_or(&ONES),
            differences: cut(&sums.differences),
            squares: sums.squares.each_ref().map(cut),
            errors: sums.errors.each_ref().map(cut),
        }
    }
}

/// The [`Term`]s of a block, each summed over the pairs at its lag.
pub struct Terms {
    determinant: Row,
    value: Row,
    pub by_gamma: Row,
    pub by_variance: Row,
    pub information: [Row; 3],
    pub scratch: Row,
}

impl Terms {
    pub fn new() -> Self {
        let [determinant, value, by_gamma, by_variance, scratch] = [Row::ZERO; 5];
        Terms { determinant, value, by_gamma, by_variance, information: [Row::ZERO; 3], scratch }
    }

    #[inline(always)]
    pub fn of_differences(&mut self, gamma: &[f64], sums: &Columns) {
        let n = gamma.len().min(BLOCK);
        let (count, differences) = (&sums.count[..n], &sums.differences[..n]);
        let (e, f) = (&sums.errors[0][..n], &sums.errors[1][..n]);
        for i in 0..n {
            let term = Term::new(Kind::Difference, gamma[i], 0.0, [e[i], f[i]]);
            self.determinant[i] = term.determinant;
            self.value[i] = term.value.difference * differences[i];
            self.by_gamma[i] =
                term.by_gamma.constant * count[i] + term.by_gamma.difference * differences[i];
            self.information[0][i] = term.information[0] * count[i];
        }
    }

    #[inline(always)]
    pub fn of_pairs(&mut self, kind: Kind, gamma: &[f64], variance: f64, sums: &Columns) {
        let n = gamma.len().min(BLOCK);
        let (count, differences) = (&sums.count[..n], &sums.differences[..n]);
        let (a, b) = (&sums.squares[0][..n], &sums.squares[1][..n]);
        let (e, f) = (&sums.errors[0][..n], &sums.errors[1][..n]);
        for i in 0..n {
            let term = Term::new(kind, gamma[i], variance, [e[i], f[i]]);
            self.determinant[i] = term.determinant;
            self.value[i] = term.value.at(count[i], differences[i], [a[i], b[i]]);
            self.by_gamma[i] = term.by_gamma.at(count[i], differences[i], [a[i], b[i]]);
            self.by_variance[i] = term.by_variance.at(count[i], differences[i], [a[i], b[i]]);
            for k in 0..3 {
                self.information[k][i] = term.information[k] * count[i];
            }
        }
    }

    #[inline(always)]
    pub fn value(&mut self, math: Math, n: usize, count: Option<&[f64]>) -> f64 {
        let determinant = &self.determinant[..n];
        let logs = match count.filter(|count| !count.is_empty()) {
            None => math.sum_of_logs(determinant),
            Some(_) if !all_positive(determinant) => f64::INFINITY,
            Some(count) => {
                for (ln, &x) in self.scratch.iter_mut().zip(determinant) {
                    *ln = math.ln(x);
                }
                math.dot(&self.scratch[..n], count)
            }
        };
        logs + math.sum(&self.value[..n])
    }
}

#[inline(always)]
fn all_positive(numbers: &[f64]) -> bool {
    numbers.iter().fold(true, |all, &x| all & (x >= f64::MIN_POSITIVE))
}
