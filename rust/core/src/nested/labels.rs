//! Labels as small whole numbers, and the order that brings each class's rows together.

use std::hash::Hash;

use rustc_hash::FxHashMap;

/// One stage's labels, as codes below `limit`. Not every code need occur.
pub(super) struct Labels {
    pub codes: Vec<u32>,
    limit: usize,
}

impl Labels {
    /// The codes of some `rows` of a column.
    pub fn new(column: &[i64], rows: &[u32]) -> Self {
        let labels = || rows.iter().map(|&row| column[row as usize]);
        let widen = |(low, high): (i64, i64), label: i64| (low.min(label), high.max(label));
        let (low, high) = labels().fold((i64::MAX, i64::MIN), widen);
        let span = high.abs_diff(low);
        if span < (4 * rows.len() as u64).min(u32::MAX.into()) {
            let codes = labels().map(|label| (label - low) as u32).collect();
            return Self { codes, limit: span as usize + 1 };
        }
        Self::by_appearance(labels())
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
        Self { codes, limit: known.len() }
    }

    /// A stable counting sort of `rows` by their codes.
    fn sort(&self, rows: &[u32]) -> Vec<u32> {
        let mut next = vec![0_u32; self.limit + 1];
        self.codes.iter().for_each(|&code| next[code as usize + 1] += 1);
        (0..self.limit).for_each(|code| next[code + 1] += next[code]);
        let codes: Vec<u32> = rows.iter().map(|&row| self.codes[row as usize]).collect();
        let mut sorted = vec![0; rows.len()];
        for (&row, code) in rows.iter().zip(codes) {
            sorted[next[code as usize] as usize] = row;
            next[code as usize] += 1;
        }
        sorted
    }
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

/// The `n` rows in lexicographic order of their labels, the first column slowest.
pub(super) fn sorted_rows(columns: &[Labels], n: usize) -> Vec<u32> {
    let rows = (0..n as u32).collect();
    let mut tied = vec![true; n.saturating_sub(1)];
    let in_order = columns.iter().all(|column| {
        let mut falls = false;
        for (tied, pair) in tied.iter_mut().zip(column.codes.windows(2)) {
            falls |= *tied & (pair[0] > pair[1]);
            *tied &= pair[0] == pair[1];
        }
        !falls
    });
    if in_order { rows } else { columns.iter().rev().fold(rows, |rows, by| by.sort(&rows)) }
}
