//! A quick cross-validation of a fit: some of the rows, each kriged from its nearest others.
//!
//! Kriging leans on several rows at once, which no pair does. So it sees faults that pairs cannot.

use crate::geometry::{Marks, Point, Sites, TIME, canonical_order};
use crate::kriging::{Cells, Kriging, Quantity, Search, Structure};
use crate::model::{Evaluator, Form, Model, Role, Workspace, variances};
use crate::pairs::spread;
use crate::{Observations, Result};

const TARGETS: usize = 192;
const NEIGHBOURS: usize = 20;
/// Of more rows than these patches hold, only they are read. Each is a stretch of the curve.
const PATCHES: usize = 16;
const PATCH: usize = 512;
/// Fewer rows say too little.
const FEWEST: usize = 20;
/// A nugget is raised if the squared errors are this many times the stated ones.
const TOO_SURE: f64 = 2.5;

/// The rows that are read, in an order that does not depend on the caller's.
pub struct Validation {
    /// With three axes.
    coords: Vec<f64>,
    time: Vec<f64>,
    values: Vec<f64>,
    errors: Vec<f64>,
    marks: Vec<f64>,
    /// Their positions among the caller's.
    pub rows: Vec<usize>,
    targets: usize,
}

impl Validation {
    pub fn new(data: &Observations) -> Self {
        Self::of(data, PATCHES, TARGETS)
    }

    /// Every row is read, and is a target.
    pub fn whole(data: &Observations) -> Self {
        Self::of(data, data.values.len(), data.values.len())
    }

    fn of(data: &Observations, patches: usize, targets: usize) -> Self {
        let points: Vec<Point> = data.sites.points().collect();
        let order = canonical_order(&points, data.values);
        let patches = spread(order.len().div_ceil(PATCH), patches);
        let rows: Vec<usize> = (patches.flat_map(|k| order[k * PATCH..].iter().take(PATCH)))
            .map(|&row| row as usize)
            .collect();
        Validation {
            coords: rows.iter().flat_map(|&row| &points[row][..TIME]).copied().collect(),
            time: rows.iter().map(|&row| points[row][TIME]).collect(),
            values: rows.iter().map(|&row| data.values[row]).collect(),
            errors: rows.iter().map(|&row| data.error(row)).collect(),
            marks: rows.iter().flat_map(|&row| data.sites.marks.of(row)).copied().collect(),
            rows,
            targets,
        }
    }

    /// The error at each target, and the variance that the model states for it.
    pub fn errors(&self, model: &Model, free: &[f64]) -> Result<Vec<[f64; 2]>> {
        let n = self.values.len();
        if n < FEWEST {
            return Ok(Vec::new());
        }
        let marks = Marks { values: &self.marks, width: self.marks.len() / n };
        let sites = Sites { coords: &self.coords, dimension: TIME, time: Some(&self.time), marks };
        let rows: Vec<u32> = (0..n as u32).collect();
        let held: Vec<u32> = spread(n, self.targets).map(|row| row as u32).collect();
        let points = held.iter().map(|&row| sites.point(row as usize));
        let coords: Vec<f64> = points.clone().flat_map(|[x, y, z, _]| [x, y, z]).collect();
        let time: Vec<f64> = points.map(|point| point[TIME]).collect();
        let own: Vec<f64> = held.iter().flat_map(|&row| marks.of(row as usize)).copied().collect();
        let marks = Marks { values: &own, ..marks };
        let own = match marks.width {
            0 => vec![0.0],
            _ => variances(&model.at(free), 1, held.len(), marks),
        };
        let targets = Sites { coords: &coords, dimension: TIME, time: Some(&time), marks };

        let search = Search::new(&model.at(free), &sites, 0, NEIGHBOURS.min(n - 1), None);
        let structures = || vec![Structure { at: model.at(free), sills: &[1.0] }];
        let (errors, shared, columns) = (&self.errors, &vec![false; n], &self.values);
        let cells = Cells { sites, rows: &rows, errors, shared, columns, width: 1 };
        let kriging =
            Kriging { cells, structures: structures(), searches: vec![&search], ordinary: true };
        let row = Quantity {
            structures: structures(),
            support: vec![([0.0; 4], 1.0)],
            own: &own,
            marks,
            has_mean: true,
            has_nugget: true,
        };
        let kriged = kriging.predict(&targets, &row, Some((&rows, &held)))?;
        let each = held.iter().map(|&row| row as usize).zip(kriged.columns).zip(kriged.variances);
        Ok(each.map(|((row, mean), v)| [self.values[row] - mean, v + self.errors[row]]).collect())
    }
}

/// The position of a free nugget that the pairs have set far too low, and the best value for it.
///
/// Under a smooth model, a nugget too small for any pair to see still decides the kriging weights.
pub(super) fn least_nugget(
    model: &Model,
    free: &[f64],
    data: &Observations,
) -> Result<Option<(usize, f64)>> {
    let nugget = model.free.iter().position(|&k| model.parameters[k].role == Role::Nugget);
    let Some(k) = nugget.filter(|_| is_smooth(&model.at(free), &data.sites)) else {
        return Ok(None);
    };
    let validation = Validation::new(data);
    let mean = |nugget: f64, term: fn(f64, f64) -> f64| {
        let mut trial = free.to_vec();
        trial[k] = nugget;
        let errors = validation.errors(model, &trial)?;
        let total: f64 = errors.iter().map(|&[e, v]| term(e * e, v.max(f64::MIN_POSITIVE))).sum();
        Ok(total / errors.len().max(1) as f64)
    };
    // A fit that is too sure everywhere differs from one with a few outliers.
    if mean(free[k], |squared, variance| (squared / variance).min(9.0))? < TOO_SURE {
        return Ok(None);
    }
    let (mut best, mut nugget) = ((f64::INFINITY, free[k]), mean(free[k], |squared, _| squared)?);
    while nugget > free[k] {
        let score = mean(nugget, |squared, variance| variance.ln() + squared / variance)?;
        if score.is_nan() || score >= best.0 {
            break;
        }
        (best, nugget) = ((score, nugget), nugget / 1.5);
    }
    Ok((best.1 > free[k]).then_some((k, best.1)))
}

/// Whether the semivariance leaves the origin more like a parabola than like a line.
fn is_smooth(at: &Evaluator, sites: &Sites) -> bool {
    let (step, mut gamma) = (1e-4 * sites.bounds().extent(), [0.0; 3]);
    let lags = [1e-6, 1.0, 2.0].map(|steps| [steps * step, 0.0, 0.0, 0.0]);
    Workspace::new().fill(at, Form::Variogram, lags, &mut gamma);
    gamma[2] - gamma[0] > 2.8 * (gamma[1] - gamma[0])
}
