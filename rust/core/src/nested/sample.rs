//! The values on a design, and their quadratic forms.

use std::sync::Arc;

use super::Design;

/// Values reduced to what every estimator needs: the means and scatter of the classes of level 1.
pub struct Sample {
    pub(super) design: Arc<Design>,
    /// Taken off every value, so that a huge common offset costs no digits.
    pub(super) origin: f64,
    pub(super) means: Vec<f64>,
    /// Each class's sum of squares about its mean, and their total.
    scatter: Vec<f64>,
    pub(super) within: f64,
}

impl Sample {
    /// `values` has one finite number for each row, in the design's order.
    pub fn new(design: Arc<Design>, values: &[f64]) -> Self {
        let (origin, mut rest) = (values[0], values);
        let of_class = |size: usize| {
            let own;
            (own, rest) = rest.split_at(size);
            // Sums are taken about one of the class's own values: equal values give exactly zero.
            let deviations = own[1..].iter().map(|value| value - own[0]);
            let (sum, squares) = deviations.fold((0.0, 0.0), |(a, b), x| (a + x, b + x * x));
            let shift = sum / size as f64;
            ((own[0] - origin) + shift, squares - shift * sum)
        };
        let (means, scatter): (Vec<f64>, Vec<f64>) = design.levels[1].sizes().map(of_class).unzip();
        let within = scatter.iter().sum();
        Self { design, origin, means, scatter, within }
    }

    pub fn stages(&self) -> usize {
        self.design.stages()
    }

    /// Each stage's sum of squares y'P_i y, and its sum of squared pair differences y'D_i y.
    ///
    /// Take a parent of size N and mean M, whose children have sizes n, means m and sums of
    /// squares S. It adds B = Σ n (m - M)² to the first, and N B + Σ (N - n) S to the second.
    pub fn forms(&self) -> (Vec<f64>, Vec<f64>) {
        let levels = &self.design.levels;
        let size = |i: usize, class: usize| levels[i].shapes[levels[i].shape[class] as usize].size;
        let pairs = self.scatter.iter().enumerate().map(|(class, sum)| size(1, class) * sum).sum();
        let (mut squares, mut differences) = (vec![self.within], vec![pairs]);
        let mut carried = None;
        for i in 1..self.stages() {
            let (means, scatter) =
                carried.as_ref().map_or((&self.means, &self.scatter), |(m, s)| (m, s));
            let mut parent_means = vec![0.0; levels[i + 1].shape.len()];
            let mut parent_scatter = parent_means.clone();
            for (class, (up, _)) in levels[i].members().enumerate() {
                parent_means[up] += size(i, class) * means[class];
            }
            parent_means.iter_mut().enumerate().for_each(|(up, sum)| *sum /= size(i + 1, up));
            let (mut square, mut difference) = (0.0, 0.0);
            for (class, (up, _)) in levels[i].members().enumerate() {
                let (n, parent_n) = (size(i, class), size(i + 1, up));
                let between = n * (means[class] - parent_means[up]).powi(2);
                square += between;
                difference += parent_n * between + (parent_n - n) * scatter[class];
                parent_scatter[up] += between + scatter[class];
            }
            squares.push(square);
            differences.push(difference);
            carried = Some((parent_means, parent_scatter));
        }
        (squares, differences)
    }
}
