//! Matrices that each put their own weight on every pair.

use super::line::TILE;
use super::order::Order;
use super::product::{Band, Terms};
use crate::{Result, parallel};

/// The bands of the `count` matrices of Σ w (z_i − z_j)² + Σ d z_i².
pub fn bands(
    order: &Order,
    pairs: &[[u32; 2]],
    (weights, diagonal): (&[f64], &[f64]),
    count: usize,
) -> Result<Vec<Band>> {
    let n = order.rows.len();
    let mut partners: Vec<Vec<(u32, usize)>> = vec![Vec::new(); n];
    for (number, &pair) in pairs.iter().enumerate() {
        let (i, j) = order.place(pair);
        partners[i].push((j as u32, number));
        partners[j].push((i as u32, number));
    }
    let list = |i: usize, terms: &mut Terms| {
        for (k, list) in terms.iter_mut().enumerate() {
            list.extend(partners[i].iter().map(|&(j, pair)| (j, -weights[k * pairs.len() + pair])));
            let own = diagonal.get(k * n + order.rows[i] as usize).copied().unwrap_or(0.0);
            list.push((i as u32, own - list.iter().map(|term| term.1).sum::<f64>()));
        }
        None
    };
    parallel::ranges(n, TILE, |rows| Ok(Band::new(count, rows, list)))
}
