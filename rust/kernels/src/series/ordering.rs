//! Brings the rows of each series together, and puts them in order of time.

use super::{are_bounds, map_items};

/// Sorts the rows by their `codes`, which must be below `count`. Rows with the same code keep
/// their order. Returns the rows, and the bounds of each code's segment among them.
pub fn rows_by_code(codes: &[u32], count: usize) -> Option<(Vec<u32>, Vec<usize>)> {
    let mut order = vec![0; u32::try_from(codes.len()).ok()? as usize];
    let mut bounds = vec![0; count + 1];
    for &code in codes {
        *bounds.get_mut(code as usize + 1)? += 1;
    }
    for code in 0..count {
        bounds[code + 1] += bounds[code];
    }
    let mut next = bounds.clone();
    for (row, &code) in (0..).zip(codes) {
        order[next[code as usize]] = row;
        next[code as usize] += 1;
    }
    Some((order, bounds))
}

/// Sorts each segment of the rows in `order` by their `times`, and rows of equal time by number.
pub fn sort_segments(order: &mut [u32], bounds: &[usize], times: &[i64]) -> Option<()> {
    are_bounds(bounds, order.len()).then_some(())?;
    let parts = map_items(bounds, |segments| {
        let (mut sorted, mut timed) = (Vec::new(), Vec::new());
        for segment in segments {
            timed.clear();
            for &row in &order[bounds[segment]..bounds[segment + 1]] {
                timed.push((*times.get(row as usize)?, row));
            }
            timed.sort_unstable();
            sorted.extend(timed.iter().map(|&(_, row)| row));
        }
        Some(sorted)
    });
    let mut done = 0;
    for part in parts {
        let part = part?;
        order[done..][..part.len()].copy_from_slice(&part);
        done += part.len();
    }
    Some(())
}

/// For each stretch of ascending `times`, how many of them are at most its limit.
pub fn count_up_to(
    times: &[i64],
    starts: &[usize],
    stops: &[usize],
    limits: &[i64],
) -> Option<Vec<usize>> {
    (starts.len() == stops.len() && starts.len() == limits.len()).then_some(())?;
    let count = |index: usize| {
        Some(times.get(starts[index]..stops[index])?.partition_point(|&time| time <= limits[index]))
    };
    (0..starts.len()).map(count).collect()
}
