//! The means and covariances of a design's quadratic forms.
//!
//! For Gaussian y, and forms that ignore the mean, cov(y'Ay, y'By) = 2 tr(A V B V). Inside any
//! class, each of the four factors is block diagonal over the children, plus a multiple of 11'.
//! So the trace can be carried up the tree with a handful of numbers for each shape.

use super::Design;
use crate::{Result, parallel};

/// A quadratic form for each stage.
#[derive(Clone, Copy)]
pub enum Form {
    /// The sum of squares of the analysis of variance, y'P_i y.
    Squares,
    /// The sum of squared differences over the pairs that part at the stage, y'D_i y.
    Differences,
}

impl Form {
    /// Inside a parent class the form's matrix is blockdiag(a I + b 11') + c 11'. This is (a, b).
    fn on_child(self, size: f64, parent_size: f64) -> (f64, f64) {
        match self {
            Form::Squares => (0.0, 1.0 / size),
            Form::Differences => (parent_size - size, 1.0),
        }
    }

    /// And this is c.
    fn on_parent(self, parent_size: f64) -> f64 {
        match self {
            Form::Squares => -1.0 / parent_size,
            Form::Differences => -1.0,
        }
    }
}

/// What must be known of four matrices on one class to carry the trace of their product upward.
#[derive(Clone, Copy, Default)]
struct Product {
    trace: f64,
    /// `sums[i][m]` is 1'X1, where X is the product of m factors from the i-th on, cyclically.
    sums: [[f64; 4]; 4],
}

impl Product {
    /// Four identity matrices on one observation.
    const IDENTITY: Self = Self { trace: 1.0, sums: [[1.0; 4]; 4] };

    /// Appends `times` diagonal blocks like `block` to each factor.
    fn append(&mut self, block: &Self, times: f64) {
        self.trace += times * block.trace;
        let pairs = self.sums.as_flattened_mut().iter_mut().zip(block.sums.as_flattened());
        pairs.for_each(|(sum, term)| *sum += times * term);
    }

    /// Replaces one factor M by a M + b 11'.
    fn update(&mut self, factor: usize, (a, b): (f64, f64)) {
        let after = self.sums[(factor + 1) % 4];
        self.trace = a * self.trace + b * after[3];
        for before in 0..3 {
            let sums = &mut self.sums[(factor + 4 - before) % 4];
            for length in before + 1..4 {
                sums[length] = a * sums[length] + b * sums[before] * after[length - before - 1];
            }
        }
    }
}

impl Design {
    /// The h x h coefficients of E y'P_i y = Σ k_ij σ²_j, by rows.
    ///
    /// k_ij = Σ n_j² (1/n_i - 1/n_(i+1)) over the classes of level j, where n_j is the size of
    /// such a class, and n_i that of the class of level i around it.
    pub fn expected_squares(&self) -> Vec<f64> {
        let h = self.stages();
        let mut k = vec![0.0; h * h];
        for j in 0..h {
            // Σ n_j² inside one class of each shape of level i.
            let mut squares: Vec<_> =
                self.levels[j].shapes.iter().map(|s| s.size.powi(2)).collect();
            for i in j..h {
                k[i * h + j] = self.sum(i, |shape, n, up| squares[shape] * (up - n) / (n * up));
                squares = self.levels[i + 1].shapes.iter().map(|up| up.total(&squares)).collect();
            }
        }
        k
    }

    /// The number of pairs of observations that part at each stage.
    pub fn pairs(&self) -> Vec<f64> {
        (0..self.stages()).map(|i| self.sum(i, |_, n, up| n * (up - n)) / 2.0).collect()
    }

    /// The h x h matrix 2 tr(F_i V F_j W), where V and W have the components `v` and `w`.
    /// With `v` = `w` it is the covariance of the stages' forms.
    pub fn covariance(&self, form: Form, v: &[f64], w: &[f64]) -> Result<Vec<f64>> {
        let h = self.stages();
        let mut covariance = vec![0.0; h * h];
        for j in 0..h {
            parallel::checkpoint()?;
            for i in 0..=j {
                // F_i is blind to coarser stages. Leaving them out saves cancelling them.
                let entry = 2.0 * self.trace(form, [i, j], [&v[..=i], &w[..=i]]);
                (covariance[i * h + j], covariance[j * h + i]) = (entry, entry);
            }
        }
        Ok(covariance)
    }

    /// tr(F_i V F_j W) for `stages` i ≤ j. The forms are factors 0 and 2, V and W are 1 and 3.
    fn trace(&self, form: Form, stages: [usize; 2], components: [&[f64]; 2]) -> f64 {
        let mut products = vec![Product::IDENTITY];
        products[0].update(1, (components[0][0], 0.0));
        products[0].update(3, (components[1][0], 0.0));
        for level in 0..=stages[1] {
            let forms_here = || (0..2).filter(|&side| stages[side] == level).map(|side| 2 * side);
            let (below, above) = (&self.levels[level].shapes, &self.levels[level + 1].shapes);
            let joined = above.iter().map(|parent| {
                let mut product = Product::default();
                for &(child, times) in &parent.children {
                    let mut block = products[child];
                    let change = form.on_child(below[child].size, parent.size);
                    forms_here().for_each(|factor| block.update(factor, change));
                    product.append(&block, times);
                }
                let change = (1.0, form.on_parent(parent.size));
                forms_here().for_each(|factor| product.update(factor, change));
                for side in 0..2 {
                    if let Some(&component) = components[side].get(level + 1) {
                        product.update(2 * side + 1, (1.0, component));
                    }
                }
                product
            });
            products = joined.collect();
        }
        let shapes = &self.levels[stages[1] + 1].shapes;
        shapes.iter().zip(products).map(|(shape, product)| shape.count * product.trace).sum()
    }
}
