//! Nearest neighbours that rounding does not choose, as it would on a grid.

use super::{KdTree, Neighbour, Point};

impl KdTree {
    /// The `count` nearest that pass `accept`, and all that tie with the last of them. Those that
    /// tie come last, by index. `slack` gives how far a distance may differ from one it ties with.
    pub fn nearest_with_ties(
        &self,
        query: &Point,
        count: usize,
        slack: impl Fn(f64) -> f64,
        accept: impl Fn(u32) -> bool,
        measure: impl Fn(Point) -> f64,
        found: &mut Vec<Neighbour>,
    ) {
        self.nearest_among(query, count + 1, u32::MAX, &accept, &measure, found);
        if found.len() <= count {
            return;
        }
        let last = found[count - 1].squared.sqrt();
        let (inner, outer) = ((last - slack(last)).max(0.0).powi(2), (last + slack(last)).powi(2));
        if found[count].squared > outer {
            return found.truncate(count);
        }
        found.retain(|near| near.squared < inner);
        let certain = found.len();
        self.within(query, outer, 0, &measure, |near| {
            if near.squared >= inner && accept(near.index) {
                found.push(near);
            }
        });
        found[certain..].sort_unstable_by_key(|near| near.index);
    }
}
