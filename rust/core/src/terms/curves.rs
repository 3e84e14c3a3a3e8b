//! The log-density of each row as a function of the field, in cubic pieces that the caller made.
//!
//! So the core knows no family. Rows with the same value and effort share a curve.

use crate::vector::Math;

/// The first and the last piece go on for ever.
pub const PIECES: usize = 26;

#[derive(Clone, Copy)]
pub struct Curves<'a> {
    /// Each row's curve.
    pub of_row: &'a [u32],
    /// Where the first piece of each curve begins, and how many pieces make a unit of the field.
    pub grids: &'a [[f64; 2]],
    /// Each piece's powers of the distance from its beginning, by layer and curve. The first layer
    /// is the log-density, and the others are its derivatives by the family's parameters.
    pub pieces: &'a [[[f64; 4]; PIECES]],
}

#[derive(Clone, Copy)]
pub struct Curve<'a> {
    grid: [f64; 2],
    pieces: &'a [[f64; 4]; PIECES],
}

impl<'a> Curves<'a> {
    pub const PIECES: usize = PIECES;

    pub fn layers(&self) -> usize {
        self.pieces.len() / self.grids.len()
    }

    #[inline(always)]
    pub fn get(&self, row: usize, layer: usize) -> Curve<'a> {
        let curve = self.of_row[row] as usize;
        Curve { grid: self.grids[curve], pieces: &self.pieces[layer * self.grids.len() + curve] }
    }
}

impl Curve<'_> {
    /// The curve of a row that says nothing.
    pub const FLAT: Curve<'static> = Curve { grid: [0.0, 1.0], pieces: &[[0.0; 4]; PIECES] };

    /// The middle of its grid, which is near its peak if it has one.
    pub fn centre(&self) -> f64 {
        self.grid[0] + 0.5 * PIECES as f64 / self.grid[1]
    }

    /// The piece that holds x, and the distance from its beginning.
    #[inline(always)]
    pub fn place(&self, x: f64) -> (usize, f64) {
        /// Adding this rounds a small number to a whole one, and leaves that in the lowest bits.
        const ROUNDER: f64 = (3u64 << 51) as f64;
        let t = (x - self.grid[0]) * self.grid[1];
        let rounded = (t - 0.5).clamp(0.0, (PIECES - 1) as f64) + ROUNDER;
        (rounded.to_bits() as usize & 0xff, t - (rounded - ROUNDER))
    }

    #[inline(always)]
    pub fn at(&self, math: Math, (piece, t): (usize, f64)) -> f64 {
        let [a, b, c, d] = self.pieces[piece.min(PIECES - 1)];
        math.fma(math.fma(math.fma(d, t, c), t, b), t, a)
    }

    /// The first derivative, and minus the second if that is positive.
    #[inline(always)]
    pub fn slopes(&self, x: f64) -> (f64, f64) {
        let ((piece, t), rate) = (self.place(x), self.grid[1]);
        let [_, b, c, d] = self.pieces[piece.min(PIECES - 1)];
        (
            (b + t * (2.0 * c + 3.0 * d * t)) * rate,
            (-(2.0 * c + 6.0 * d * t) * rate * rate).max(0.0),
        )
    }
}
