//! J for Gaussian differences, from a sample of the terms of its exact sum.
//!
//! With s = ∂ ln γ for each pair, its weight w, and ρ the correlation of two pairs' differences,
//!
//! ```text
//! H = Σ_p w_p s_p s_pᵀ,    J = Σ_p w_p s_p v_pᵀ,    v_p = 2 Σ_q w_q s_q ρ²_pq.
//! ```
//!
//! The pairs are first thinned to a pool, each by its leverage w sᵀH⁻¹s. For some pairs p of the
//! pool, v_p is then summed over a tree of the pool's ends: in full beside p, and from a few draws in
//! each branch that lies further away than it is wide. Every step is unbiased.

use std::cell::RefCell;
use std::ops::Range;

use super::score::Score;
use crate::geometry::{Bounds, KdTree, Point, lag, squared_length};
use crate::model::{Form, Workspace};
use crate::neighbourhood::Embedding;
use crate::pairs::Pairs;
use crate::{Result, parallel, random};

/// The pool holds about one pair for each row, within these limits.
const POOL: (usize, usize) = (40_000, 400_000);
/// A branch is drawn from if its squared distance is over this share of its squared diagonal.
const APART: f64 = 0.06;
/// It gets one draw, and its share of these.
const DRAWS: f64 = 96.0;
const PAIRS_IN_TASK: usize = 64;

/// Some of the pairs. Each stands for those that were dropped, by its weight and its leverage.
#[derive(Default)]
struct Pool {
    rows: Vec<[usize; 2]>,
    /// γ, the pair's own weight, the number of pairs that it stands for, and their leverage.
    sizes: Vec<[f64; 4]>,
    slopes: Vec<f64>,
}

/// The ends of the pool's pairs. End e belongs to pair e / 2.
struct Ends {
    places: Vec<Point>,
    tree: KdTree,
    /// The leverage of the tree's entries before each.
    running: Vec<f64>,
}

impl Score<'_> {
    /// For `count` drawn pairs, a row of 1 + 2p numbers: the weight that each stands for, s and v.
    pub fn sampled(
        &self,
        pairs: &Pairs,
        inverse: &[f64],
        count: usize,
        seed: u64,
    ) -> Result<Vec<f64>> {
        let (pool, p) = (self.pool(pairs, inverse, seed)?, self.parameters());
        let ends = self.ends(&pool);
        let (everything, total) = (0..ends.places.len(), ends.running[ends.places.len()]);
        let parts = parallel::ranges(count * usize::from(total > 0.0), PAIRS_IN_TASK, |draws| {
            let (mut table, mut workspace) = (Vec::new(), Workspace::new());
            for draw in draws {
                let key = random::key(seed, 1 << 40 | draw as u64);
                let own = ends.at(&everything, (draw as f64 + random::uniform(key)) / count as f64);
                let [_, weight, many, leverage] = pool.sizes[own];
                table.push(weight * many * total / 2.0 / leverage / count as f64);
                table.extend(&pool.slopes[own * p..][..p]);
                table.extend(self.against(
                    &pool,
                    own,
                    &ends.terms(&pool, own, key),
                    &mut workspace,
                ));
            }
            Ok(table)
        });
        Ok(parts?.concat())
    }

    fn pool(&self, pairs: &Pairs, inverse: &[f64], seed: u64) -> Result<Pool> {
        let (p, sites) = (self.parameters(), &self.data.sites);
        let rate = sites.len().clamp(POOL.0, POOL.1) as f64 / p as f64;
        let parts = parallel::each(0..pairs.tasks(), |task| {
            let (mut rows, mut pool, weight) = (Vec::new(), Pool::default(), pairs.weight(task));
            pairs.visit(task, |i, j| rows.push([i, j]));
            let lags = rows.iter().map(|&[i, j]| sites.pair(i, j));
            let (mut workspace, key) =
                (Workspace::with_gradient(self.at.model), random::key(seed, task as u64));
            workspace.each_block(self.at, Form::Variogram, lags, |start, (gammas, slopes)| {
                let mut sizes = vec![0.0; gammas.len()];
                for (cell, entry) in inverse.iter().enumerate() {
                    let products = slopes[cell / p].iter().zip(slopes[cell % p].iter());
                    sizes
                        .iter_mut()
                        .zip(products)
                        .for_each(|(size, (a, b))| *size += entry * a * b);
                }
                for (k, (&[i, j], size)) in rows[start..].iter().zip(sizes).enumerate() {
                    let gamma = gammas[k] + 0.5 * (self.data.error(i) + self.data.error(j));
                    let leverage = weight * size / (gamma * gamma);
                    if random::uniform(key.wrapping_add((start + k) as u64)) < rate * leverage {
                        let many = (1.0 / (rate * leverage)).max(1.0);
                        pool.rows.push([i, j]);
                        pool.sizes.push([gamma, weight, many, many * leverage]);
                        pool.slopes.extend(slopes.iter().map(|row| row[k] / gamma));
                    }
                }
            });
            Ok(pool)
        })?;
        Ok(parts.into_iter().fold(Pool::default(), |mut pool, part| {
            pool.rows.extend(part.rows);
            pool.sizes.extend(part.sizes);
            pool.slopes.extend(part.slopes);
            pool
        }))
    }

    fn ends(&self, pool: &Pool) -> Ends {
        let (sites, rows) = (&self.data.sites, pool.rows.as_flattened());
        let embedding = Embedding::new(self.at, sites, 16);
        let places: Vec<Point> =
            rows.iter().map(|&row| embedding.place(&sites.point(row))).collect();
        let (tree, mut running) = (KdTree::new(places.iter().copied()), vec![0.0]);
        for (k, (_, end)) in tree.entries().iter().enumerate() {
            running.push(running[k] + pool.sizes[*end as usize / 2][3]);
        }
        Ends { places, tree, running }
    }

    /// v for one pair of the pool, from other pairs and the number of times that each counts.
    fn against(
        &self,
        pool: &Pool,
        own: usize,
        terms: &[(usize, f64)],
        workspace: &mut Workspace,
    ) -> Vec<f64> {
        let (p, sites, [i, j]) = (self.parameters(), &self.data.sites, pool.rows[own]);
        let (first, second) = (sites.point(i), sites.point(j));
        let marks = |from: usize, to: usize| [sites.marks.of(from), sites.marks.of(to)];
        let lags = terms.iter().flat_map(|&(other, _)| pool.rows[other]).flat_map(|row| {
            let point = sites.point(row);
            [(lag(&first, &point), marks(i, row)), (lag(&second, &point), marks(j, row))]
        });
        let mut gammas = vec![0.0; 4 * terms.len()];
        workspace.fill(self.at, Form::Variogram, lags, &mut gammas);
        let between = |a: usize, b: usize, gamma: f64| {
            if a == b { 0.0 } else { gamma + 0.5 * (self.data.error(a) + self.data.error(b)) }
        };
        let [gamma, weight, ..] = pool.sizes[own];
        let mut sum: Vec<f64> =
            pool.slopes[own * p..][..p].iter().map(|s| 2.0 * weight * s).collect();
        for (&(other, times), &[ik, jk, il, jl]) in terms.iter().zip(gammas.as_chunks().0) {
            let ([k, l], [theirs, weight, many, _]) = (pool.rows[other], pool.sizes[other]);
            let covariance =
                between(i, l, il) + between(j, k, jk) - between(i, k, ik) - between(j, l, jl);
            let size = times * many * weight * covariance * covariance / (2.0 * gamma * theirs);
            sum.iter_mut().zip(&pool.slopes[other * p..]).for_each(|(sum, s)| *sum += size * s);
        }
        sum
    }
}

impl Ends {
    /// The pair that lies a `share` of the way through the leverage of some entries.
    fn at(&self, entries: &Range<usize>, share: f64) -> usize {
        let (low, high) = (self.running[entries.start], self.running[entries.end]);
        let inner = &self.running[entries.start + 1..entries.end];
        let passed = inner.partition_point(|&before| before <= low + share * (high - low));
        self.tree.entries()[entries.start + passed].1 as usize / 2
    }

    /// The other pairs that stand for the whole pool as seen from one. Each end counts for a half.
    fn terms(&self, pool: &Pool, own: usize, key: u64) -> Vec<(usize, f64)> {
        let (terms, total) = (RefCell::new(Vec::new()), self.running[self.places.len()]);
        let is_near = |entries: &Range<usize>, bounds: &Bounds| {
            let gap = |end: usize| squared_length(bounds.gap(&self.places[2 * own + end]));
            let size = squared_length(bounds.sides());
            // A crowd of ends at one place is drawn from as well.
            if gap(0).min(gap(1)) <= APART * size && (size > 0.0 || entries.len() < 64) {
                return true;
            }
            let leverage = self.running[entries.end] - self.running[entries.start];
            let draws = 1 + (DRAWS * leverage / total) as usize;
            let offset = random::uniform(key.wrapping_add(1 + entries.start as u64));
            terms.borrow_mut().extend((0..draws).map(|draw| {
                let other = self.at(entries, (draw as f64 + offset) / draws as f64);
                (other, 0.5 * leverage / pool.sizes[other][3] / draws as f64)
            }));
            false
        };
        self.tree.blocks(1, is_near, |entries, _| {
            let entries = self.tree.entries()[entries].iter();
            terms.borrow_mut().extend(entries.map(|&(_, end)| (end as usize / 2, 0.5)));
        });
        let mut terms = terms.into_inner();
        terms.retain(|&(other, _)| other != own);
        terms
    }
}
