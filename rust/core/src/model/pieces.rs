//! A function of r as polynomials in pieces, which the leading bits of r name.

use crate::vector::Math;

pub const TERMS: usize = 10;
/// Tables start here.
pub const SMALLEST: f64 = 1.0 / (1u64 << 40) as f64;

/// The coefficients of x⁰, x¹, ... on [−1, 1], for several functions side by side.
pub type Piece<const N: usize> = [[f64; N]; TERMS];

/// Where r lies in its piece, from −1 to 1, if each doubling of r has 2^`bits` pieces.
#[inline(always)]
pub fn place_in_piece(r: f64, bits: u32) -> f64 {
    f64::from_bits(2f64.to_bits() | (r.to_bits() << (12 + bits)) >> 12) - 3.0
}

#[inline(always)]
pub fn polynomials<const N: usize>(math: Math, piece: &Piece<N>, x: f64) -> [f64; N] {
    let mut sums = piece[TERMS - 1];
    for term in (0..TERMS - 1).rev() {
        for field in 0..N {
            sums[field] = math.fma(sums[field], x, piece[term][field]);
        }
    }
    // Kept whole, the polynomials share one vector register.
    std::hint::black_box(sums)
}
