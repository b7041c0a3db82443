//! The per-forecast kernels: a constructor for each, and one way to run them.

use numpy::{PyArray1, PyArrayMethods, PyUntypedArray, PyUntypedArrayMethods};
use pyo3::create_exception;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use quantscore_kernels::engine::along::Along;
use quantscore_kernels::engine::fold::Streamed;
use quantscore_kernels::engine::members::Sorted;
use quantscore_kernels::engine::rows::{Crossing, Error, Scorer};
use quantscore_kernels::engine::sort::Sorter;
use quantscore_kernels::scores::weighted_ensemble::{Estimator, WeightedCrps};
use quantscore_kernels::scores::{
    borrowed, brier, crps, ensemble, ensemble_summary, interpolated, interval, naive, normal,
    pinball, pit, rescaled, unsorted_ensemble,
};

use crate::arrays::{self, Array, Forecasts, misfit};

/// The most values in a small call. Python takes more in blocks, between which it sees Ctrl-C.
const SMALL: usize = 1 << 16;

create_exception!(
    quantscore._core,
    RefusedRow,
    PyValueError,
    "Carries the first row that is not valid input."
);

pub fn to_python(error: Error) -> PyErr {
    match error {
        Error::Shape => misfit(),
        Error::Refused(row) => RefusedRow::new_err(row),
    }
}

pub fn crossing_named(name: &str, width: usize) -> PyResult<Crossing> {
    match name {
        "keep" => Ok(Crossing::Keep),
        "sort" => Ok(Crossing::Sort(Sorter::new(width))),
        "raise" => Ok(Crossing::Refuse),
        _ => Err(PyValueError::new_err(format!("unknown crossing policy {name:?}"))),
    }
}

pub fn nan_policy_named(name: &str) -> PyResult<ensemble::NanPolicy> {
    match name {
        "propagate" => Ok(ensemble::NanPolicy::Propagate),
        "omit" => Ok(ensemble::NanPolicy::Omit),
        "raise" => Ok(ensemble::NanPolicy::Refuse),
        _ => Err(PyValueError::new_err(format!("unknown NaN policy {name:?}"))),
    }
}

/// `shift` is how far apart the "cyclic" estimator pairs the members.
pub fn estimator_named(name: &str, shift: usize) -> PyResult<Estimator> {
    match name {
        "plain" => Ok(Estimator::Plain),
        "fair" => Ok(Estimator::Fair),
        "moments" => Ok(Estimator::Moments),
        "cyclic" => Ok(Estimator::Cyclic(shift)),
        _ => Err(PyValueError::new_err(format!("unknown estimator {name:?}"))),
    }
}

#[pyclass(frozen, module = "quantscore._core")]
pub struct Kernel(Box<dyn Scorer>);

impl Kernel {
    fn of(scorer: impl Scorer + 'static) -> Self {
        Self(Box::new(scorer))
    }
}

#[pymethods]
impl Kernel {
    /// Writes a row of `out` per forecast. `out_order` picks the column of each result.
    #[pyo3(signature = (forecasts, out, out_order=None, crossing="keep"))]
    fn run<'py>(
        &self,
        forecasts: Forecasts<'py>,
        out: Vec<Array<'py>>,
        out_order: Option<Vec<usize>>,
        crossing: &str,
    ) -> PyResult<()> {
        let input = forecasts.input()?;
        let mut out = arrays::outputs(&out, out_order.as_deref())?;
        let crossing = crossing_named(crossing, input.width())?;
        forecasts.y.py().detach(|| input.score(&*self.0, &crossing, &mut out)).map_err(to_python)
    }

    /// The results for a few rows in plain arrays, where the checks in Python would take most
    /// of the time. None for any other input, which those checks then convert or explain.
    fn try_small<'py>(
        &self,
        y: &Bound<'py, PyAny>,
        matrix: &Bound<'py, PyAny>,
        results: usize,
        order: Option<Vec<usize>>,
    ) -> Option<Vec<Array<'py>>> {
        // A subclass may have a mask.
        let y = y.cast_exact::<PyUntypedArray>().ok()?;
        let matrix = matrix.cast_exact::<PyUntypedArray>().ok()?;
        let &[rows, width] = matrix.shape() else { return None };
        let orders_all = order.as_ref().is_none_or(|order| order.len() == width);
        if y.ndim() != 1 || !orders_all || !(1..=SMALL).contains(&matrix.len()) {
            return None;
        }
        let fresh = |_| PyArray1::<f64>::zeros(y.py(), rows, false).as_untyped().clone();
        let out: Vec<_> = (0..results).map(fresh).collect();
        let (y, values) = (y.clone(), vec![matrix.clone()]);
        let forecasts = Forecasts { y, values, extra: None, scale: None, order, scaling: None };
        self.run(forecasts, out.clone(), None, "keep").ok()?;
        Some(out)
    }

    #[staticmethod]
    fn pinball(levels: Vec<f64>) -> Self {
        Self::of(pinball::Pinball::new(&levels))
    }

    #[staticmethod]
    fn crps(levels: Vec<f64>, weights: Vec<f64>) -> Self {
        Self::of(Along(Streamed(crps::Crps::new(&levels, &weights))))
    }

    #[staticmethod]
    fn score(levels: Vec<f64>, weight: f64) -> Self {
        Self::of(Along(Streamed(crps::Score::new(&levels, weight))))
    }

    #[staticmethod]
    fn interpolated_crps(z: Vec<f64>) -> Self {
        Self::of(interpolated::InterpolatedCrps::new(&z))
    }

    #[staticmethod]
    fn count_pit(width: usize) -> Self {
        Self::of(Streamed(pit::CountPit { width }))
    }

    #[staticmethod]
    fn randomized_pit(levels: Vec<f64>) -> Self {
        Self::of(pit::RandomizedPit(pit::Cells::new(&levels)))
    }

    #[staticmethod]
    fn interpolated_pit(z: Vec<f64>) -> Self {
        Self::of(interpolated::InterpolatedPit::new(&z))
    }

    #[staticmethod]
    fn sharpness() -> Self {
        Self::of(interval::Sharpness)
    }

    #[staticmethod]
    #[pyo3(signature = (penalty, absolute=false))]
    fn interval_score(penalty: f64, absolute: bool) -> Self {
        Self::of(interval::IntervalScore { penalty, absolute })
    }

    #[staticmethod]
    fn side(name: &str) -> PyResult<Self> {
        match name {
            "below" => Ok(Self::of(interval::Side::Below)),
            "within" => Ok(Self::of(interval::Side::Within)),
            "above" => Ok(Self::of(interval::Side::Above)),
            _ => Err(PyValueError::new_err(format!("unknown side {name:?}"))),
        }
    }

    #[staticmethod]
    fn wis(levels: Vec<f64>) -> Self {
        Self::of(interval::Wis { levels })
    }

    #[staticmethod]
    fn bias(levels: Vec<f64>, median: usize) -> Self {
        Self::of(interval::Bias { levels, median })
    }

    #[staticmethod]
    fn normal_crps() -> Self {
        Self::of(normal::NormalCrps::default())
    }

    #[staticmethod]
    fn ensemble_crps(members: usize, fair: bool, nan_policy: &str) -> PyResult<Self> {
        let nan_policy = nan_policy_named(nan_policy)?;
        Ok(Self::of(Sorted(ensemble::EnsembleCrps::new(members, fair, nan_policy))))
    }

    #[staticmethod]
    fn weighted_crps(estimator: &str, shift: usize, nan_policy: &str) -> PyResult<Self> {
        let (estimator, nan_policy) =
            (estimator_named(estimator, shift)?, nan_policy_named(nan_policy)?);
        Ok(Self::of(WeightedCrps { estimator, nan_policy }))
    }

    #[staticmethod]
    fn threshold_brier(
        members: usize,
        shared: Vec<f64>,
        fair: bool,
        summed: bool,
        nan_policy: &str,
    ) -> PyResult<Self> {
        let nan_policy = nan_policy_named(nan_policy)?;
        Ok(Self::of(unsorted_ensemble::ThresholdBrier {
            members,
            shared,
            fair,
            summed,
            nan_policy,
        }))
    }

    #[staticmethod]
    fn dawid_sebastiani(unbiased: bool, nan_policy: &str) -> PyResult<Self> {
        let nan_policy = nan_policy_named(nan_policy)?;
        Ok(Self::of(unsorted_ensemble::DawidSebastiani { unbiased, nan_policy }))
    }

    #[staticmethod]
    fn ensemble_rank() -> Self {
        Self::of(unsorted_ensemble::Rank)
    }

    #[staticmethod]
    fn ensemble_figures(members: usize, fair: bool) -> Self {
        let nan_policy = ensemble::NanPolicy::Propagate;
        Self::of(Sorted(ensemble_summary::EnsembleFigures::new(members, fair, nan_policy)))
    }

    #[staticmethod]
    fn naive_scale(season: usize) -> Self {
        Self::of(naive::NaiveScale { season })
    }

    #[staticmethod]
    fn copy(with_y: bool) -> Self {
        Self::of(rescaled::Rescaled { with_y })
    }

    #[staticmethod]
    fn rps(sum_tolerance: f64) -> Self {
        Self::of(brier::RankedProbability { sum_tolerance })
    }

    #[staticmethod]
    fn log_score(sum_tolerance: f64) -> Self {
        Self::of(brier::LogScore { sum_tolerance })
    }

    #[staticmethod]
    fn brier(sum_tolerance: f64) -> Self {
        Self::of(brier::Brier { sum_tolerance })
    }

    #[staticmethod]
    fn cdf_score() -> Self {
        Self::of(brier::CdfScore)
    }

    #[staticmethod]
    fn top_class() -> Self {
        Self::of(brier::TopClass)
    }

    #[staticmethod]
    fn step_sum(levels: Vec<f64>) -> Self {
        Self::of(borrowed::StepSum { levels })
    }

    #[staticmethod]
    fn linear_cdf(levels: Vec<f64>) -> Self {
        Self::of(borrowed::LinearCdf { levels })
    }

    #[staticmethod]
    fn standard_normal(cumulative: bool) -> Self {
        Self::of(borrowed::StandardNormal { cumulative })
    }

    #[staticmethod]
    fn normal_formula(with_gradient: bool) -> Self {
        Self::of(borrowed::NormalFormula { with_gradient, ..Default::default() })
    }

    #[staticmethod]
    fn event_score(logarithmic: bool, highest: f64) -> Self {
        Self::of(borrowed::EventScore { logarithmic, highest })
    }

    #[staticmethod]
    fn category_rps(one_hot: bool, highest: f64) -> Self {
        Self::of(borrowed::CategoryRps { one_hot, highest })
    }

    #[staticmethod]
    fn distribution_rps(is_cumulative: bool, fair: bool) -> Self {
        Self::of(borrowed::DistributionRps { is_cumulative, fair })
    }

    #[staticmethod]
    fn pinball_at_level() -> Self {
        Self::of(borrowed::PinballAtLevel)
    }

    #[staticmethod]
    fn interval_scores(penalties: Vec<f64>) -> Self {
        Self::of(borrowed::IntervalScores { penalties })
    }

    #[staticmethod]
    fn weighted_intervals(intervals: Vec<(f64, f64)>, median_weight: f64) -> Self {
        Self::of(borrowed::WeightedIntervals { intervals, median_weight })
    }
}

/// Adds this file's names to the extension.
pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<Kernel>()?;
    module.add("RefusedRow", module.py().get_type::<RefusedRow>())
}
