//! Labels as small whole numbers, and the order that brings each class's rows together.

use std::hash::Hash;

use rustc_hash::FxHashMap;

use crate::{Result, parallel};

/// One stage's labels, as codes of so many bits. Not every code need occur.
pub(super) struct Labels {
    codes: Vec<u32>,
    bits: u32,
}

impl Labels {
    /// The codes of some `rows` of a column.
    pub fn new(column: &[i64], rows: &[u32]) -> Self {
        let labels = || rows.iter().map(|&row| column[row as usize]);
        let widen = |(low, high): (i64, i64), label: i64| (low.min(label), high.max(label));
        let (low, high) = labels().fold((i64::MAX, i64::MIN), widen);
        match u32::try_from(high.abs_diff(low)) {
            Ok(span) => Self {
                codes: labels().map(|label| (label - low) as u32).collect(),
                bits: bits(span),
            },
            Err(_) => Self::by_appearance(labels()),
        }
    }

    fn by_appearance<T: Copy + Eq + Hash>(labels: impl Iterator<Item = T>) -> Self {
        let mut known = FxHashMap::default();
        let mut last = None; // labels often come in runs
        let code = |label| match last {
            Some((previous, code)) if previous == label => code,
            _ => {
                let next = known.len() as u32;
                let code = *known.entry(label).or_insert(next);
                last = Some((label, code));
                code
            }
        };
        let codes = labels.map(code).collect();
        Self { codes, bits: bits(known.len() as u32) }
    }
}

fn bits(largest: u32) -> u32 {
    u32::BITS - largest.leading_zeros()
}

/// Numbers records of `width` bytes, such as NumPy's strings, so that equal ones match.
pub fn number_records(bytes: &[u8], width: usize) -> Vec<i64> {
    Labels::by_appearance(bytes.chunks_exact(width)).codes.into_iter().map(i64::from).collect()
}

/// The first row of each run of rows with the same labels in every column.
pub(super) fn runs(columns: &[&[i64]], n: usize) -> Vec<u32> {
    let mut changes = vec![false; n - 1];
    for column in columns {
        let pairs = changes.iter_mut().zip(column.iter().zip(&column[1..]));
        pairs.for_each(|(change, (before, after))| *change |= before != after);
    }
    let (mut starts, mut count) = (vec![0; n], 1);
    for (row, change) in (1..).zip(changes) {
        starts[count] = row;
        count += usize::from(change);
    }
    starts.truncate(count);
    starts
}

/// The `n` positions in lexicographic order of their labels, and for each level from those
/// positions up, the parent of each class. Classes are numbered in that order.
///
/// As many columns as fit are packed into one key, so that a single sort usually
/// does, and nothing is looked up at random afterward.
pub(super) fn sorted_classes(
    mut columns: &[Labels],
    n: usize,
) -> Result<(Vec<u32>, Vec<Vec<u32>>)> {
    let (mut order, mut parents): (Vec<u32>, _) = ((0..n as u32).collect(), Vec::new());
    let mut class = vec![0_u32; n];
    while !columns.is_empty() {
        parallel::checkpoint()?;
        let mut used = bits(class[n - 1]);
        let fitting = columns.iter().take_while(|column| {
            used += column.bits;
            used < u64::BITS
        });
        let packed;
        (packed, columns) = columns.split_at(fitting.count());
        let mut keys: Vec<u64> = class.iter().map(|&class| class.into()).collect();
        for Labels { codes, bits } in packed {
            let append =
                |(key, &at): (&mut u64, &u32)| *key = *key << bits | u64::from(codes[at as usize]);
            keys.iter_mut().zip(&order).for_each(append);
        }
        sort_together(&mut keys, &mut order);
        let mut finer: u32 = packed.iter().map(|column| column.bits).sum();
        for column in packed {
            finer -= column.bits;
            parents.push(divide(&mut class, &keys, u64::MAX << finer));
        }
    }
    parents.push(class);
    parents.reverse();
    Ok((order, parents))
}

fn sort_together(keys: &mut [u64], order: &mut [u32]) {
    if keys.is_sorted() {
        return;
    }
    let joined = keys.iter().zip(&*order).map(|(&key, &at)| u128::from(key) << 64 | u128::from(at));
    let mut joined: Vec<u128> = joined.collect();
    joined.sort_unstable();
    for (k, both) in joined.into_iter().enumerate() {
        (keys[k], order[k]) = ((both >> 64) as u64, both as u32);
    }
}

/// Divides the classes wherever the `mask`ed key changes, and returns each new class's parent.
fn divide(class: &mut [u32], keys: &[u64], mask: u64) -> Vec<u32> {
    let (mut parent, mut last, mut current) = (vec![0; keys.len()], keys[0], 0);
    for (class, &key) in class.iter_mut().zip(keys) {
        current += usize::from((key ^ last) & mask != 0);
        (parent[current], *class, last) = (*class, current as u32, key);
    }
    parent.truncate(current + 1);
    parent
}
