//! The unit in which products are made.

/// The side of a tile, which divides a block of lags. A *band* is this many rows or columns.
pub const TILE: usize = 32;

/// One row of a tile.
#[derive(Clone)]
#[repr(align(64))]
pub struct Line(pub [f64; TILE]);
