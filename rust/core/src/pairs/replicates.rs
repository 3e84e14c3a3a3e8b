//! Rows that share a site. Pairs are chosen among the sites, and then dealt out to their rows.

use crate::geometry::Point;
use crate::random;

pub(super) struct Distinct {
    /// The row at each position. Site s has the positions `starts[s]..starts[s + 1]`.
    pub order: Vec<u32>,
    pub sites: Vec<Point>,
    starts: Vec<u32>,
}

impl Distinct {
    /// Equal points must be adjacent in `order`.
    pub fn new(mut order: Vec<u32>, points: Vec<Point>) -> Self {
        let (mut sites, mut starts) = (Vec::with_capacity(points.len()), Vec::new());
        for (position, &row) in (0..).zip(&order) {
            if sites.last() != Some(&points[row as usize]) {
                sites.push(points[row as usize]);
                starts.push(position);
            }
        }
        starts.push(order.len() as u32);
        // Replicates that stayed in the order of their values would differ too little.
        for site in starts.windows(2) {
            random::shuffle(&mut order[site[0] as usize..site[1] as usize], site[0].into());
        }
        Distinct { order, sites, starts }
    }

    /// For each pair of sites, as few pairs of positions as will use every replicate of both.
    pub fn spread(&self, pairs: Vec<[u32; 2]>) -> Vec<[u32; 2]> {
        if self.sites.len() == self.order.len() {
            return pairs;
        }
        let starts = &self.starts;
        let rows = pairs.iter().filter(|[a, b]| a != b).flat_map(|&[a, b]| {
            let [a, b] = [a.min(b), a.max(b)].map(|site| site as usize);
            let [in_a, in_b] = [a, b].map(|site| starts[site + 1] - starts[site]);
            (0..in_a.max(in_b)).map(move |k| [starts[a] + k % in_a, starts[b] + k % in_b])
        });
        rows.collect()
    }

    /// Each replicate with the next at its site, and the last of three or more with the first.
    pub fn rings(&self) -> Vec<[u32; 2]> {
        let rings = self.starts.windows(2).flat_map(|site| {
            let closing = (site[1] - site[0] > 2).then_some([site[1] - 1, site[0]]);
            (site[0] + 1..site[1]).map(|row| [row - 1, row]).chain(closing)
        });
        rings.collect()
    }
}
