//! Sparse symmetric matrices, from the quadratic forms that they stand for.

use crate::{Error, Result, parallel};

/// K quadratic forms in the squared differences of some pairs of rows. A pair may be repeated.
pub enum Forms<'a> {
    /// Form k is Σ (z_i − z_j)² over the pairs of class k.
    Classes { pairs: &'a [[u32; 2]], classes: &'a [u32], count: usize },
    /// Form k is Σ w (z_i − z_j)² + Σ d z_i², with `weights` K × m and `diagonal` K × n or empty.
    Weighted { pairs: &'a [[u32; 2]], weights: &'a [f64], diagonal: &'a [f64], count: usize },
}

#[derive(Clone, Copy)]
pub struct Entry {
    pub column: u32,
    pub matrix: u32,
    pub weight: f64,
}

impl Entry {
    #[inline(always)]
    pub fn key(&self) -> u64 {
        u64::from(self.column) << 32 | u64::from(self.matrix)
    }
}

pub struct Matrices {
    pub count: usize,
    /// Row i of all the matrices together, sorted by column and then by matrix.
    pub rows: Vec<Vec<Entry>>,
    /// Whether the entries are whole numbers, whose sums are exact.
    pub whole: bool,
}

impl Matrices {
    /// The matrices for the rows taken in this order.
    pub fn new(forms: &Forms, order: &[u32]) -> Result<Self> {
        let (Forms::Classes { pairs, count, .. } | Forms::Weighted { pairs, count, .. }) = *forms;
        let (n, whole) = (order.len(), matches!(forms, Forms::Classes { .. }));
        forms.check(n)?;
        let mut place = vec![0; n];
        order.iter().zip(0..).for_each(|(&row, new)| place[row as usize] = new);

        let mut sizes = vec![count; n];
        for &row in pairs.as_flattened() {
            sizes[place[row as usize] as usize] += if whole { 1 } else { count };
        }
        let mut rows: Vec<Vec<Entry>> = sizes.into_iter().map(Vec::with_capacity).collect();
        let mut link = |pair: [u32; 2], matrix: u32, weight: f64| {
            let [i, j]: [u32; 2] = pair.map(|row| place[row as usize]);
            rows[i as usize].push(Entry { column: j, matrix, weight: -weight });
            rows[j as usize].push(Entry { column: i, matrix, weight: -weight });
        };
        let own = match *forms {
            Forms::Classes { classes, .. } => {
                pairs.iter().zip(classes).for_each(|(&pair, &k)| link(pair, k, 1.0));
                &[]
            }
            Forms::Weighted { weights, diagonal, .. } => {
                for (weights, k) in weights.chunks(pairs.len().max(1)).zip(0..) {
                    pairs.iter().zip(weights).for_each(|(&pair, &w)| link(pair, k, w));
                }
                diagonal
            }
        };
        parallel::each(rows.chunks_mut(256).zip((0..).step_by(256)), |(rows, first)| {
            for (row, i) in rows.iter_mut().zip(first..) {
                let given = |k| own.get(k * n + order[i as usize] as usize).copied().unwrap_or(0.0);
                complete(row, i, (0..count).map(given).collect());
            }
            Ok(())
        })?;
        Ok(Matrices { count, rows, whole })
    }
}

/// Adds the diagonal entries, which balance those of the pairs, and sorts the row.
fn complete(row: &mut Vec<Entry>, column: u32, mut diagonal: Vec<f64>) {
    row.iter().for_each(|entry| diagonal[entry.matrix as usize] -= entry.weight);
    let entries = diagonal.into_iter().zip(0..).filter(|&(weight, _)| weight != 0.0);
    row.extend(entries.map(|(weight, matrix)| Entry { column, matrix, weight }));
    row.sort_unstable_by_key(Entry::key);
}

impl Forms<'_> {
    fn check(&self, n: usize) -> Result<()> {
        let (pairs, fits) = match *self {
            Forms::Classes { pairs, classes, count } => {
                let known = classes.iter().all(|&k| (k as usize) < count);
                (pairs, known && classes.len() == pairs.len())
            }
            Forms::Weighted { pairs, weights, diagonal, count } => {
                let own = diagonal.is_empty() || diagonal.len() == count * n;
                (pairs, own && weights.len() == count * pairs.len())
            }
        };
        if fits && pairs.as_flattened().iter().all(|&row| (row as usize) < n) {
            return Ok(());
        }
        Err(Error::Data("the quadratic forms do not match their pairs or the sites".into()))
    }
}
