//! ρ = 2^(1−ν) / Γ(ν) · r^ν K_ν(r), read from a table.
//!
//! The table is cut into pieces, eight to each doubling of r, so the bits of r name its piece. A
//! piece holds polynomials for ρ and its derivatives, and is made when it is first needed.

use std::cell::RefCell;
use std::f64::consts::PI;
use std::sync::{Arc, OnceLock};

use super::matern_integral::Integral;
use super::{Correlation, Math, Shape};
use crate::model::pieces::{self, SMALLEST, TERMS, place_in_piece, polynomials};

/// The bits of r below those that name its piece.
const FINE_BITS: u32 = 49;
/// From here on each piece is one unit wide, since ρ now falls exponentially.
const EVEN_FROM: f64 = 8.0;
const UNEVEN_PIECES: usize = ((EVEN_FROM.to_bits() - SMALLEST.to_bits()) >> FINE_BITS) as usize;
/// How many tables each thread keeps, so that a held smoothness is tabulated once.
const KEPT: usize = 4;

/// For the four fields of a [`Correlation`].
type Piece = pieces::Piece<4>;

struct Table {
    smoothness: f64,
    /// Beyond the last, ρ is below 1e-30 and counts as zero.
    pieces: Vec<OnceLock<Box<Piece>>>,
}

thread_local! {
    static RECENT: RefCell<Vec<Arc<Table>>> = const { RefCell::new(Vec::new()) };
}

pub struct Matern(Arc<Table>);

impl Matern {
    pub fn new(smoothness: f64) -> Self {
        RECENT.with_borrow_mut(|recent| {
            let known = recent.iter().position(|table| table.smoothness == smoothness);
            let table = known.map(|place| recent.remove(place)).unwrap_or_else(|| {
                let count = UNEVEN_PIECES + 72 + (3.0 * smoothness) as usize;
                Arc::new(Table { smoothness, pieces: vec![OnceLock::new(); count] })
            });
            recent.truncate(KEPT - 1);
            recent.insert(0, table.clone());
            Matern(table)
        })
    }
}

impl Shape for Matern {
    const HAS_PARAMETER: bool = true;

    #[inline(always)]
    fn at(&self, math: Math, r: f64) -> Correlation {
        let Table { smoothness, pieces } = &*self.0;
        let (index, x) = locate(r);
        let [rho, rest, fall, by_shape] = match pieces.get(index) {
            Some(piece) => polynomials(math, piece.get_or_init(|| tabulate(*smoothness, index)), x),
            None if r > EVEN_FROM => [0.0, 1.0, 0.0, 0.0],
            // The rare r below the table is integrated directly.
            None if r > 1e-150 => Integral::new(*smoothness, r, r).at(r),
            None => [1.0, 0.0, 0.0, 0.0],
        };
        Correlation { rho, rest, fall, by_shape }
    }
}

/// The piece that holds r, and where in it r lies, from −1 to 1.
#[inline(always)]
fn locate(r: f64) -> (usize, f64) {
    if r < EVEN_FROM {
        let index = r.to_bits().wrapping_sub(SMALLEST.to_bits()) >> FINE_BITS;
        (index as usize, place_in_piece(r, 52 - FINE_BITS))
    } else {
        let whole = (r - EVEN_FROM) as u32;
        (UNEVEN_PIECES + whole as usize, 2.0 * (r - EVEN_FROM - f64::from(whole)) - 1.0)
    }
}

/// Where a piece begins.
fn edge(index: usize) -> f64 {
    match index.checked_sub(UNEVEN_PIECES) {
        Some(whole) => EVEN_FROM + whole as f64,
        None => f64::from_bits(SMALLEST.to_bits() + ((index as u64) << FINE_BITS)),
    }
}

/// Interpolates the integral at Chebyshev's nodes.
#[cold]
fn tabulate(smoothness: f64, index: usize) -> Box<Piece> {
    let (low, high) = (edge(index), edge(index + 1));
    let integral = Integral::new(smoothness, low, high);
    let nodes: [f64; TERMS] = std::array::from_fn(|k| (PI * (k as f64 + 0.5) / TERMS as f64).cos());
    let mut piece = nodes.map(|x| integral.at(low + (high - low) * (x + 1.0) / 2.0));
    // Newton's divided differences, and then his form multiplied out.
    for order in 1..TERMS {
        for k in (order..TERMS).rev() {
            let width = nodes[k] - nodes[k - order];
            piece[k] = std::array::from_fn(|f| (piece[k][f] - piece[k - 1][f]) / width);
        }
    }
    for order in (0..TERMS - 1).rev() {
        for k in order..TERMS - 1 {
            piece[k] = std::array::from_fn(|f| piece[k][f] - nodes[order] * piece[k + 1][f]);
        }
    }
    Box::new(piece)
}
