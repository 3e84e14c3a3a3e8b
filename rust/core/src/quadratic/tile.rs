//! One square tile of every product A_k C_s, with its mirror image across the diagonal.

use super::classes::Classes;
use super::columns::Panel;
use super::line::{Line, TILE};
use super::product::Band;
use crate::vector::{self, LANES, Lanes, Math};

/// Products are multiplied this many by this many, to keep their sums in registers.
const GROUP: usize = 4;

/// For product a, `own[i * stride + a]` holds its entries (i, ·) and `mirror` its entries (·, i).
pub struct Mirrored {
    products: usize,
    stride: usize,
    own: Vec<Line>,
    mirror: Vec<Line>,
}

impl Mirrored {
    pub fn new(products: usize) -> Self {
        // An odd stride spreads a column over the sets of the cache.
        let stride = products.next_multiple_of(GROUP) + 1;
        let zeros = vec![Line([0.0; TILE]); TILE * stride];
        Mirrored { products, stride, own: zeros.clone(), mirror: zeros }
    }

    /// Each of the two is a band of rows, and the panels of the other band's columns.
    pub fn fill(&mut self, own: (&Band, &[Panel]), mirror: (&Band, &[Panel])) {
        let stride = self.stride;
        let multiply = |(band, panels): (&Band, &[Panel]), out: &mut [Line]| {
            for (s, panel) in panels.iter().enumerate() {
                band.times(panel, &mut out[s * band.count..], stride);
            }
        };
        multiply(mirror, &mut self.own);
        for a in 0..self.products {
            let lines: [&Line; TILE] = std::array::from_fn(|j| &self.own[j * stride + a]);
            for i in 0..TILE {
                let column = &mut self.mirror[i * stride + a].0;
                for j in 0..TILE {
                    column[j] = lines[j].0[i];
                }
            }
        }
        multiply(own, &mut self.own);
    }

    /// Adds `share` of Σ_ij P^a_ij P^b_ji over the tile to `sums[a * side + b]`.
    pub fn add_products(&self, share: f64, sums: &mut [f64], side: usize) {
        for a in (0..self.products).step_by(GROUP) {
            for b in (0..self.products).step_by(GROUP) {
                let lanes = vector::run(
                    #[inline(always)]
                    |math| self.group(math, a, b),
                );
                for (a, lanes) in (a..self.products).zip(&lanes) {
                    for (b, lanes) in (b..self.products).zip(lanes) {
                        sums[a * side + b] += share * lanes.total();
                    }
                }
            }
        }
    }

    #[inline(always)]
    fn group(&self, math: Math, a: usize, b: usize) -> [[Lanes; GROUP]; GROUP] {
        let mut sums = [[Lanes::ZERO; GROUP]; GROUP];
        let own = self.own[a..].windows(GROUP).step_by(self.stride);
        for (own, mirror) in own.zip(self.mirror[b..].windows(GROUP).step_by(self.stride)) {
            for part in 0..TILE / LANES {
                let (x, y) = (parts(own, part), parts(mirror, part));
                // Written out, because the compiler would keep the sums of a loop in memory.
                sums = [
                    add_outer(math, sums[0], x[0], y),
                    add_outer(math, sums[1], x[1], y),
                    add_outer(math, sums[2], x[2], y),
                    add_outer(math, sums[3], x[3], y),
                ];
            }
        }
        sums
    }

    /// The same for the products A_k D of a diagonal D, at `sums[k * side + b]`. Both the tile and
    /// its mirror image count here, since no other sum has these two products in the other order.
    pub fn add_sparse(
        &self,
        share: f64,
        classes: &Classes,
        diagonal: &[f64],
        (rows, columns): (usize, usize),
        sums: &mut [f64],
        side: usize,
    ) {
        for (line, i) in (rows * TILE..diagonal.len()).take(TILE).enumerate() {
            let own = &self.own[line * self.stride..][..self.products];
            let mirror = &self.mirror[line * self.stride..][..self.products];
            classes.entries(i, columns * TILE..(columns + 1) * TILE, |j, k, value| {
                let (across, down) = (share * value * diagonal[j], share * value * diagonal[i]);
                let sums = &mut sums[k * side..][..own.len()];
                for b in 0..own.len() {
                    sums[b] += across * mirror[b].0[j % TILE] + down * own[b].0[j % TILE];
                }
            });
        }
    }
}

#[inline(always)]
fn parts(lines: &[Line], part: usize) -> [Lanes; GROUP] {
    let of = |line: &Line| Lanes(line.0.as_chunks().0[part]);
    [of(&lines[0]), of(&lines[1]), of(&lines[2]), of(&lines[3])]
}

#[inline(always)]
fn add_outer(math: Math, mut sums: [Lanes; GROUP], x: Lanes, y: [Lanes; GROUP]) -> [Lanes; GROUP] {
    for b in 0..GROUP {
        sums[b] = sums[b].plus(math, x, y[b]);
    }
    sums
}
