//! Fitting by pairwise likelihood (Curriero and Lele, 1999; Bevilacqua and others, 2012).

mod criterion;
mod estimate;
mod marked;
mod optimum;
mod structure;
mod term;
mod terms;
mod totals;
mod validation;

pub use criterion::{Pairwise, evaluate_batch, prepare};
pub use estimate::{Estimator, Fitted, better_metric};
pub use marked::evaluate_marked;
pub use structure::structure_score;
pub use term::{Imbalance, Kind, Quadratic, Term};
pub use validation::Validation;
