//! The kernels without Python, against values worked out on paper and against naive loops.

use quantscore_kernels::engine::batch::Batch;
use quantscore_kernels::engine::column::Column;
use quantscore_kernels::engine::fold::Streamed;
use quantscore_kernels::engine::instruction_set;
use quantscore_kernels::engine::members::Sorted;
use quantscore_kernels::engine::output::OutputColumn;
use quantscore_kernels::engine::rows::{Crossing, Error, Scorer};
use quantscore_kernels::scores::calibration;
use quantscore_kernels::scores::crps::Crps;
use quantscore_kernels::scores::ensemble::{EnsembleCrps, NanPolicy};
use quantscore_kernels::scores::interval::Wis;

const QUARTILES: [f64; 3] = [0.25, 0.5, 0.75];

fn run<const RESULTS: usize>(
    scorer: &impl Scorer,
    y: &[f64],
    rows: &[f64],
    crossing: Crossing,
) -> Result<[Vec<f64>; RESULTS], Error> {
    let columns = Column::of_rows(rows, rows.len() / y.len());
    let batch = Batch::new(Column::from_slice(y), None, columns).unwrap();
    let mut results = std::array::from_fn(|_| vec![0.0; y.len()]);
    let mut out = results.each_mut().map(|result| OutputColumn::from_slice(result));
    scorer.run(&batch, &crossing, &mut out)?;
    Ok(results)
}

/// Whole numbers with many ties.
fn scattered(len: usize) -> Vec<f64> {
    (0..len as u64)
        .map(|index| (index.wrapping_mul(index ^ 0x9e37_79b9) >> 7) as u8 as f64)
        .collect()
}

fn assert_close(found: f64, expected: f64) {
    assert!((found - expected).abs() <= 1e-12 * expected.abs().max(1.0), "{found} != {expected}");
}

#[test]
fn wis_weighs_the_median_by_half() {
    let kernel = Wis { levels: QUARTILES.to_vec() };
    let parts = run::<4>(&kernel, &[10.0], &[1.0, 2.0, 4.0], Crossing::Keep).unwrap();
    for (found, expected) in parts.iter().zip([43.0 / 6.0, 0.0, 20.0 / 3.0, 0.5]) {
        assert_close(found[0], expected);
    }
}

#[test]
fn crps_matches_a_naive_loop_across_blocks_on_every_instruction_set() {
    let (y, q) = (scattered(70_003), scattered(3 * 70_003));
    let kernel = Streamed(Crps::new(&QUARTILES, &[1.0 / 3.0; 3]));
    for name in instruction_set::names() {
        assert!(instruction_set::choose(name));
        let [crps] = run(&kernel, &y, &q, Crossing::Keep).unwrap();
        for ((y, q), found) in y.iter().zip(q.chunks(3)).zip(crps) {
            let loss = |(q, tau): (&f64, f64)| f64::max(tau * (y - q), (tau - 1.0) * (y - q));
            assert_close(found, q.iter().zip(QUARTILES).map(loss).sum::<f64>() * 2.0 / 3.0);
        }
    }
}

#[test]
fn ensembles_of_every_size_match_the_pairwise_formula() {
    for (size, name) in (1..140).zip(instruction_set::names().into_iter().cycle()) {
        assert!(instruction_set::choose(name));
        let (y, members) = (scattered(9), scattered(9 * size));
        let kernel = Sorted(EnsembleCrps::new(size, false, NanPolicy::Propagate));
        let [crps] = run(&kernel, &y, &members, Crossing::Keep).unwrap();
        for ((&y, x), found) in y.iter().zip(members.chunks(size)).zip(crps) {
            let distance = |to: f64| x.iter().map(|x| (x - to).abs()).sum::<f64>() / size as f64;
            let spread = x.iter().map(|&x| distance(x)).sum::<f64>() / size as f64;
            assert_close(found, distance(y) - spread / 2.0);
        }
    }
}

#[test]
fn misfits_and_crossings_are_errors() {
    let kernel = Streamed(Crps::new(&QUARTILES, &[1.0; 3]));
    assert_eq!(run::<1>(&kernel, &[0.0], &[1.0, 2.0], Crossing::Keep), Err(Error::Shape));
    let q = [1.0, 2.0, 3.0, 1.0, 3.0, 2.0];
    assert_eq!(run::<1>(&kernel, &[0.0; 2], &q, Crossing::Refuse), Err(Error::Refused(1)));
}

#[test]
fn isotonic_regression_pools_violators_and_ties() {
    let y = Column::from_slice(&[0.0, 1.0, 0.0, 0.0, 1.0, 1.0]);
    let p = Column::from_slice(&[0.1, 0.3, 0.7, 0.8, 0.8, 0.9]);
    let steps = calibration::isotonic(y, p, 1.0, || Ok::<(), ()>(())).unwrap();
    let pooled: Vec<_> = steps.iter().map(|step| (step.count, step.events)).collect();
    assert_eq!(pooled, [(1, 0), (4, 2), (1, 1)]);
}
