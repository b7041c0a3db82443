//! A counting sort, which deals rows out to the jobs and groups that they belong to.

/// A row of the input and the code of its group. They travel together, since looking the code up
/// again would miss the cache.
#[derive(Clone, Copy, Default)]
pub struct Coded {
    pub row: u32,
    pub code: u32,
}

/// Rows dealt into *hands*, each of which keeps their order.
pub struct Dealt {
    pub rows: Vec<Coded>,
    starts: Vec<usize>,
}

impl Dealt {
    /// `hand_of` takes a code, and gives a number below `hands`.
    pub fn new(
        rows: impl ExactSizeIterator<Item = Coded> + Clone,
        hands: usize,
        hand_of: impl Fn(usize) -> usize,
    ) -> Self {
        let mut starts = vec![0; hands + 2];
        for row in rows.clone() {
            starts[hand_of(row.code as usize) + 2] += 1;
        }
        for hand in 2..starts.len() {
            starts[hand] += starts[hand - 1];
        }
        let mut dealt = vec![Coded::default(); rows.len()];
        for row in rows {
            let next = &mut starts[hand_of(row.code as usize) + 1];
            dealt[*next] = row;
            *next += 1;
        }
        Self { rows: dealt, starts }
    }

    pub fn hand(&self, index: usize) -> &[Coded] {
        &self.rows[self.starts[index]..self.starts[index + 1]]
    }
}
