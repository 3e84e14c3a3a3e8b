//! Ordinary kriging as simple kriging of increments.
//!
//! From everything is taken the first cell of its variable, its *anchor*. That removes the unknown
//! means, and the covariance γ(i, a) + γ(j, a) − γ(i, j) of the increments exists even for a model
//! with no sill. An anchor's error enters every increment, so it is the most precise cell.

use super::matrices::Matrices;
use super::slots::Slots;
use crate::vector::{self, LANES, Lanes, update};

/// Turns covariances into those of increments, and retires the anchors. What is predicted has an
/// anchor only if it `has_mean`.
pub fn take_increments(matrix: &mut Matrices, slots: &Slots, has_mean: bool) {
    let (n, p, anchors) = (slots.list.len(), slots.anchors.len(), &slots.anchors);
    let variables = slots.list.iter().map(|slot| slot.variable).chain(0..p);
    vector::run(
        #[inline(always)]
        |_| {
            // Each anchor's covariances, and zeros for a quantity that has no anchor.
            let mut old = vec![Lanes::ZERO; (p + 1) * (n + p)];
            for (old, &anchor) in old.chunks_mut(n + p).zip(anchors) {
                (0..n + p).for_each(|i| old[i] = matrix.at(i, anchor));
            }
            for (i, a) in variables.enumerate() {
                let mine = if i < n || has_mean { a } else { p };
                let (mine, row) = (&old[mine * (n + p)..], matrix.row(i));
                for (b, &anchor) in anchors.iter().enumerate().filter(|(_, j)| **j <= i) {
                    let end = anchors.get(b + 1).map_or(n, |&next| next).min(i + 1);
                    let shift: Lanes = Lanes::of(|l| old[b * (n + p) + i][l] - mine[anchor][l]);
                    update(&mut row[anchor..end], |k, l, old| {
                        (old - mine[anchor + k][l]) - shift[l]
                    });
                }
                if i >= n {
                    row[i] = Lanes::of(|l| row[i][l] - 2.0 * mine[i][l] + mine[anchors[a]][l]);
                } else if i == anchors[a] {
                    row[i] = Lanes([f64::INFINITY; LANES]);
                }
            }
        },
    );
}
