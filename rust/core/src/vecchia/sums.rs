//! The sums of one pass, and the likelihood that they give once the trend is profiled out.

use super::Ordered;
use crate::linalg::{self, lanes};
use crate::minimise::Evaluation;
use crate::neighbourhood::Conditionals;
use crate::vector::{self, Lanes};

/// Running sums in each lane. The notation is that of the module above.
pub struct Sums {
    parameters: usize,
    columns: usize,
    /// u for each column, then a for each parameter, in the latest batch.
    solved: Vec<Lanes>,
    /// b, in the latest batch.
    last_row: Vec<Lanes>,
    log_determinant: f64,
    /// Σ αₖ.
    traces: Vec<Lanes>,
    information: Vec<Lanes>,
    /// For each pair of columns, Σ e e′, and then Σ (aₖ·u − αₖ e / 2) e′ for each parameter.
    products: Vec<Lanes>,
}

/// A task's sums: the criterion of the log-determinant alone, and the products.
pub type Totals = (Evaluation, Vec<f64>);

impl Sums {
    pub fn new(parameters: usize, columns: usize) -> Self {
        Sums {
            parameters,
            columns,
            solved: Vec::new(),
            last_row: Vec::new(),
            log_determinant: 0.0,
            traces: vec![Lanes::ZERO; parameters],
            information: vec![Lanes::ZERO; parameters * parameters],
            products: vec![Lanes::ZERO; (1 + parameters) * columns * columns],
        }
    }

    /// Finds u for each column and a for each parameter.
    pub fn solve(&mut self, data: &Ordered, batch: &Conditionals) {
        let (size, columns) = (batch.size, self.columns);
        self.solved.resize((columns + self.parameters) * size, Lanes::ZERO);
        self.last_row.resize(size, Lanes::ZERO);
        let (solved, b) = (&mut self.solved[..], &mut self.last_row[..]);
        vector::run(
            #[inline(always)]
            move |math| {
                let precision = batch.precision();
                for (b, &weight) in b.iter_mut().zip(&batch.weights) {
                    vector::next_vector();
                    *b = weight * precision;
                }
                for (k, out) in solved.chunks_exact_mut(size).enumerate() {
                    match k.checked_sub(columns) {
                        None => batch.values(|position| data.table[position * columns + k], out),
                        Some(parameter) => batch.derivative_times(math, parameter, b, out),
                    }
                }
                lanes::forward(math, &batch.factor, solved, size);
            },
        );
    }

    /// e for each column, in the latest batch.
    pub fn whitened(&self) -> impl Iterator<Item = Lanes> {
        let size = self.solved.len() / (self.columns + self.parameters);
        self.solved.iter().skip(size - 1).step_by(size).take(self.columns).copied()
    }

    pub fn add(&mut self, data: &Ordered, batch: &Conditionals) {
        self.solve(data, batch);
        let (size, p, c) = (batch.size, self.parameters, self.columns);
        let (u, a) = self.solved.split_at(c * size);
        vector::run(
            #[inline(always)]
            |math| {
                self.log_determinant -= 2.0 * math.sum_of_logs(&batch.precision().0);
                let last = |rows: &[Lanes], k: usize| rows[k * size + size - 1];
                for (k, ak) in a.chunks_exact(size).enumerate() {
                    self.traces[k] = self.traces[k] + last(a, k);
                    for (l, al) in a.chunks_exact(size).enumerate().take(k + 1) {
                        let (dot, sum) =
                            (lanes::dot(math, ak, al), &mut self.information[k * p + l]);
                        *sum = *sum + dot + dot - last(a, k) * last(a, l);
                    }
                }
                for (i, ui) in u.chunks_exact(size).enumerate() {
                    let e = last(u, i);
                    for layer in 0..=p {
                        let factor = match layer.checked_sub(1) {
                            None => e,
                            Some(k) => {
                                let half = Lanes::of(|lane| 0.5 * e.0[lane]);
                                lanes::dot(math, &a[k * size..], ui) - last(a, k) * half
                            }
                        };
                        for (j, sum) in
                            self.products[(layer * c + i) * c..][..c].iter_mut().enumerate()
                        {
                            *sum = sum.plus(math, factor, last(u, j));
                        }
                    }
                }
            },
        );
    }

    pub fn totals(self) -> Totals {
        let p = self.parameters;
        let total = |sums: &[Lanes]| sums.iter().map(|sum| sum.total()).collect();
        let lower = |k: usize| self.information[(k / p).max(k % p) * p + (k / p).min(k % p)];
        let information = (0..p * p).map(|k| lower(k).total()).collect();
        let gradient = total(&self.traces);
        (Evaluation { value: self.log_determinant, gradient, information }, total(&self.products))
    }
}

/// The criterion at the GLS coefficients β, unless the trend's columns are collinear.
pub fn profile(parts: Vec<Totals>, parameters: usize, columns: usize) -> Option<Evaluation> {
    let mut products = vec![0.0; (1 + parameters) * columns * columns];
    for (_, part) in &parts {
        products.iter_mut().zip(part).for_each(|(sum, x)| *sum += x);
    }
    let mut total = Evaluation::total(parameters, parts.into_iter().map(|part| part.0));

    let terms = columns - 1;
    let rows = || products.chunks_exact(columns).take(terms);
    let mut normal: Vec<f64> = rows().flat_map(|row| &row[..terms]).copied().collect();
    linalg::cholesky(&mut normal, terms, 0.0).ok()?;
    // The residual is the columns times (−β, 1).
    let mut residual: Vec<f64> = rows().map(|row| -row[terms]).collect();
    linalg::solve(&normal, &mut residual);
    residual.push(1.0);

    let layers = products.chunks_exact(columns * columns);
    let mut forms = layers.map(|layer| linalg::dot(&residual, &linalg::times(layer, &residual)));
    total.value += forms.next()?;
    total.gradient.iter_mut().zip(forms).for_each(|(slope, form)| *slope -= 2.0 * form);
    Some(total)
}
