//! The model evaluator: a tree of formulas and a block of lags → values and derivatives.
//!
//! Values are those between two *distinct* rows, so at lag zero the semivariance is the nugget. A
//! row with itself has semivariance zero and covariance [`Evaluator::variance`].
//!
//! A model that varies from place to place also reads the *marks* of the two sites of each lag: a
//! few numbers for each site, such as covariates. Its variance is then that of [`variances`].
//!
//! A new correlation function is one file in `shapes/` and one line in the list there.

mod advected;
mod anisotropic;
mod coregional;
mod doubly_geometric;
mod ends;
mod gneiting;
mod isotropic;
mod lags;
mod marked;
mod metric;
mod node;
mod nugget;
mod parameter;
mod periodic;
mod pieces;
mod power;
mod product;
mod row_variances;
mod shapes;
mod site_nugget;
mod spread;
mod sum;
mod table;
mod tabulated;
mod varying;
mod workspace;

pub use ends::{Ends, Pair};
pub use lags::{Geometry, LagBlock, Lags};
pub use marked::Marked;
pub use node::Form;
pub use parameter::{Parameter, Role};
pub use row_variances::RowVariances;
pub use table::{at_pairs, table, variances};
pub use workspace::{Block, Workspace};

use std::sync::Arc;

use crate::vector::Row;
use crate::{Error, Result};
use gneiting::{Gneiting, Powered};
use node::{Node, Output};

const LAGS_ALONE: &str = "this needs a stationary model, as it works with lags alone, and Varying \
    depends on where the two sites are";

/// The shape of a model, without its numbers.
#[derive(Debug, Clone, PartialEq)]
pub struct Formula {
    pub name: String,
    /// How many parameters it has itself. They come after those of its parts.
    pub parameters: usize,
    pub parts: Vec<Formula>,
    /// Its constants, such as the dimension of space or a table. Each formula says what they are.
    pub sizes: Vec<usize>,
    pub numbers: Arc<[f64]>,
}

/// A model whose free parameters are still to be given.
#[derive(Debug, Clone)]
pub struct Model {
    formula: Formula,
    pub parameters: Vec<Parameter>,
    /// The positions in `parameters` of those to be estimated.
    pub free: Vec<usize>,
    pub geometry: Geometry,
}

impl Model {
    pub fn new(formula: Formula, parameters: Vec<Parameter>, geometry: Geometry) -> Result<Self> {
        let typical: Vec<f64> = parameters.iter().map(|p| p.held.unwrap_or(0.5)).collect();
        let unknown = "part of this model has no compiled formula, and a Python subclass cannot \
            bring its own. Use Custom";
        build(&formula, &mut &typical[..]).ok_or_else(|| Error::Model(unknown.into()))?;
        let free = (0..parameters.len()).filter(|&k| parameters[k].held.is_none()).collect();
        Ok(Model { formula, parameters, free, geometry })
    }

    /// The model at these values of its free parameters; `&[]` if it has none.
    pub fn at(&self, free: &[f64]) -> Evaluator<'_> {
        assert_eq!(free.len(), self.free.len(), "each free parameter needs one value");
        let mut values: Vec<f64> = self.parameters.iter().map(|p| p.held.unwrap_or(0.0)).collect();
        self.free.iter().zip(free).for_each(|(&k, &value)| values[k] = value);
        let root = build(&self.formula, &mut &values[..]).expect("`new` checked the formula");
        let mut gradient = vec![0.0; values.len()];
        let variance = root.variance(&mut gradient);
        let variance_gradient = self.free.iter().map(|&k| gradient[k]).collect();
        Evaluator { model: self, root, variance, variance_gradient }
    }
}

/// A model with every parameter given.
pub struct Evaluator<'m> {
    pub model: &'m Model,
    root: Box<dyn Node>,
    /// The total sill. An unbounded part adds nothing to it, and has −γ as its covariance: that
    /// is a generalised covariance, good for contrasts alone. With marks it is that of a typical
    /// site, where they are all zero.
    pub variance: f64,
    /// Its derivative by each free parameter.
    pub variance_gradient: Vec<f64>,
}

impl Evaluator<'_> {
    /// Whether free parameter k is known to add nothing to the covariance of two distinct rows.
    pub fn is_noise(&self, k: usize) -> bool {
        self.root.is_noise(self.model.free[k])
    }

    /// Evaluates at most a block of lags. Most callers go through a [`Workspace`].
    ///
    /// Unless `gradient` is empty, it gets a row for each free parameter, in their order. It must
    /// have room for the held ones too.
    pub(crate) fn evaluate(
        &self,
        form: Form,
        lags: &Lags,
        value: &mut [f64],
        gradient: &mut [Row],
    ) {
        if lags.ends[0].len() < self.model.geometry.marks {
            // No caller can get a stationary answer by mistake. The bindings raise this as an error.
            std::panic::resume_unwind(Box::new(Error::Model(LAGS_ALONE.into())));
        }
        self.root.evaluate(form, lags, Output { value, gradient: &mut *gradient, slopes: &mut [] });
        if !gradient.is_empty() {
            for (place, &k) in self.model.free.iter().enumerate().filter(|(place, k)| place < k) {
                let (before, from) = gradient.split_at_mut(k);
                before[place][..lags.len()].copy_from_slice(&from[0][..lags.len()]);
            }
        }
    }
}

/// Makes the node for a formula, and takes its parameters from the front of `values`.
fn build(formula: &Formula, values: &mut &[f64]) -> Option<Box<dyn Node>> {
    let parts: Option<Vec<_>> = formula.parts.iter().map(|part| build(part, values)).collect();
    let mut parts = parts?;
    Some(match (formula.name.as_str(), values.split_off(..formula.parameters)?) {
        ("Nugget", &[nugget]) => Box::new(nugget::Nugget { nugget, shared: false }),
        ("SharedNugget", &[nugget]) => Box::new(nugget::Nugget { nugget, shared: true }),
        ("Power", &[slope, exponent]) => Box::new(power::Power { slope, exponent }),
        ("DoublyGeometric", &[sill, x, y]) => {
            Box::new(doubly_geometric::DoublyGeometric { sill, rho: [x, y] })
        }
        ("Gneiting", own) => Gneiting::node(own, &formula.sizes, Powered)?,
        ("GneitingMatern", own) => Gneiting::node(own, &formula.sizes, shapes::Matern::new)?,
        ("Periodic", own) => Box::new(periodic::Periodic(own.try_into().ok()?)),
        ("Custom", own) => tabulated::node(formula, own)?,
        ("Varying", own) => Box::new(varying::Varying::new(parts.pop()?, formula, own)?),
        ("Coregional", own) => Box::new(coregional::Coregional::new(parts.pop()?, own)?),
        ("Sum", []) => Box::new(sum::Sum(parts)),
        ("Anisotropic", own) => Box::new(anisotropic::Anisotropic::new(parts.pop()?, own)?),
        ("Advected", [velocity @ .., spread]) => {
            Box::new(advected::Advected::new(parts.pop()?, velocity, *spread))
        }
        ("SiteNugget", &[share]) => Box::new(site_nugget::SiteNugget::new(parts.pop()?, share)),
        ("Metric", &[speed]) => Box::new(metric::Metric { joint: parts.pop()?, speed }),
        ("Separable", []) => Box::new(product::Product::new(parts.try_into().ok()?, None)),
        ("ProductSum", &[k]) => Box::new(product::Product::new(parts.try_into().ok()?, Some(k))),
        ("InTime", []) => Box::new(product::InTime(parts.pop()?)),
        (name, own) => shapes::node(name, own)?,
    })
}
