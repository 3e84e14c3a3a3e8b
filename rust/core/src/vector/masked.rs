//! Sums over the entries whose key lies in an interval.
//!
//! They are spelled out for x86, where the compiler cuts the plain loop's vectors into pieces.

#[cfg(target_arch = "x86_64")]
use std::{arch::x86_64::*, mem::transmute};

#[cfg(target_arch = "x86_64")]
use super::Level;
use super::{LANES, Lanes, level};

type Vectors<'a> = &'a [[f64; LANES]];

/// Adds to each sum those entries of its column whose key lies in (lower, upper]. NaN never does.
pub fn add_between<const N: usize>(
    keys: Vectors,
    limits: (f64, f64),
    columns: [Vectors; N],
    sums: &mut [Lanes; N],
) {
    match level() {
        // SAFETY: `set_level` stores a level only after it has detected that level's features.
        #[cfg(target_arch = "x86_64")]
        Level::Avx512 => unsafe { with_avx512(keys, limits, columns, sums) },
        // SAFETY: as above.
        #[cfg(target_arch = "x86_64")]
        Level::Avx2 => unsafe { with_avx2(keys, limits, columns, sums) },
        _ => plainly(keys, limits, columns, sums),
    }
}

fn plainly<const N: usize>(
    keys: Vectors,
    (lower, upper): (f64, f64),
    columns: [Vectors; N],
    sums: &mut [Lanes; N],
) {
    for (i, keys) in keys.iter().enumerate() {
        let masks = keys.map(|key| u64::from((lower < key) & (key <= upper)).wrapping_neg());
        for (sum, column) in sums.iter_mut().zip(columns) {
            *sum = *sum + Lanes::of(|k| f64::from_bits(column[i][k].to_bits() & masks[k]));
        }
    }
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx512f")]
fn with_avx512<const N: usize>(
    keys: Vectors,
    (lower, upper): (f64, f64),
    columns: [Vectors; N],
    sums: &mut [Lanes; N],
) {
    // SAFETY: both types are eight doubles.
    let load = |numbers: [f64; LANES]| unsafe { transmute::<[f64; LANES], __m512d>(numbers) };
    let (lower, upper) = (_mm512_set1_pd(lower), _mm512_set1_pd(upper));
    let (columns, mut totals) = (columns.map(|x| &x[..keys.len()]), sums.map(|sum| load(sum.0)));
    for i in 0..keys.len() {
        let above = _mm512_cmp_pd_mask::<_CMP_LT_OQ>(lower, load(keys[i]));
        let inside = _mm512_mask_cmp_pd_mask::<_CMP_LE_OQ>(above, load(keys[i]), upper);
        for c in 0..N {
            totals[c] = _mm512_mask_add_pd(totals[c], inside, totals[c], load(columns[c][i]));
        }
    }
    // SAFETY: as above.
    *sums = totals.map(|total| unsafe { transmute::<__m512d, Lanes>(total) });
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2")]
fn with_avx2<const N: usize>(
    keys: Vectors,
    (lower, upper): (f64, f64),
    columns: [Vectors; N],
    sums: &mut [Lanes; N],
) {
    // SAFETY: both types are eight doubles.
    let load = |numbers: [f64; LANES]| unsafe { transmute::<[f64; LANES], [__m256d; 2]>(numbers) };
    let (lower, upper) = (_mm256_set1_pd(lower), _mm256_set1_pd(upper));
    let (columns, mut totals) = (columns.map(|x| &x[..keys.len()]), sums.map(|sum| load(sum.0)));
    for i in 0..keys.len() {
        for half in 0..2 {
            let above = _mm256_cmp_pd::<_CMP_LT_OQ>(lower, load(keys[i])[half]);
            let below = _mm256_cmp_pd::<_CMP_LE_OQ>(load(keys[i])[half], upper);
            let inside = _mm256_and_pd(above, below);
            for c in 0..N {
                let kept = _mm256_and_pd(inside, load(columns[c][i])[half]);
                totals[c][half] = _mm256_add_pd(totals[c][half], kept);
            }
        }
    }
    // SAFETY: as above.
    *sums = totals.map(|total| unsafe { transmute::<[__m256d; 2], Lanes>(total) });
}
