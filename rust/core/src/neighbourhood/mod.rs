//! Small sets of rows that are close in a model's own metric, and their covariances.
//!
//! Local kriging, sequential simulation and Vecchia's likelihood are all built on these.

mod candidates;
mod conditionals;
mod earlier;
mod embedding;
mod maxmin;

pub use conditionals::{Conditionals, Conditioning};
pub use earlier::{Sequence, earlier_neighbours};
pub use embedding::Embedding;
pub use maxmin::maxmin_order;
