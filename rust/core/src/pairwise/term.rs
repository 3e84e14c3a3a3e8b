//! One pair's term in the criterion: minus twice its log-likelihood, without constants.
//!
//! The model enters through γ and the total sill V alone. With error variances e and f, the pair
//! (a, b) has variances V + e and V + f, and covariance V − γ.

/// What is taken as a pair's likelihood.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Kind {
    /// That of a − b. The term is ln γ + (a − b)² / 2γ.
    Difference,
    /// That of a and b together.
    Marginal,
    /// That of a given b, times that of b given a.
    Conditional,
}

impl Kind {
    pub fn named(name: &str) -> Option<Kind> {
        match name {
            "difference" => Some(Kind::Difference),
            "marginal" => Some(Kind::Marginal),
            "conditional" => Some(Kind::Conditional),
            _ => None,
        }
    }
}

/// constant + difference · (a − b)² + first · a² + second · b².
#[derive(Debug, Clone, Copy, Default)]
pub struct Quadratic {
    pub constant: f64,
    pub difference: f64,
    pub first: f64,
    pub second: f64,
}

impl Quadratic {
    pub fn times(&self, weight: f64) -> Quadratic {
        let [constant, difference, first, second] =
            [self.constant, self.difference, self.first, self.second].map(|x| weight * x);
        Quadratic { constant, difference, first, second }
    }

    pub fn plus(&self, other: &Quadratic) -> Quadratic {
        Quadratic {
            constant: self.constant + other.constant,
            difference: self.difference + other.difference,
            first: self.first + other.first,
            second: self.second + other.second,
        }
    }

    /// Its sum over `count` pairs with these sums of (a − b)², a² and b².
    #[inline(always)]
    pub fn at(&self, count: f64, differences: f64, [first, second]: [f64; 2]) -> f64 {
        self.constant * count
            + self.difference * differences
            + self.first * first
            + self.second * second
    }
}

/// The term is ln(`determinant`) + `value`.
#[derive(Debug, Clone, Copy, Default)]
pub struct Term {
    pub determinant: f64,
    pub value: Quadratic,
    pub by_gamma: Quadratic,
    pub by_variance: Quadratic,
    /// The expected second derivatives: by γ twice, by γ and V, and by V twice.
    pub information: [f64; 3],
}

impl Term {
    #[inline(always)]
    pub fn new(kind: Kind, gamma: f64, variance: f64, [e, f]: [f64; 2]) -> Term {
        if kind == Kind::Difference {
            return Term::of_difference(gamma + 0.5 * (e + f));
        }
        let (p, q, c) = (gamma + e, gamma + f, variance - gamma);
        let (first, second, determinant) = (variance + e, variance + f, c * (p + q) + p * q);
        // The two conditionals are the joint likelihood twice, over the two marginal ones.
        let (times, u, v) = match kind {
            Kind::Conditional => (2.0, 1.0 / first, 1.0 / second),
            _ => (1.0, 0.0, 0.0),
        };
        let inverse = 1.0 / determinant;
        let (by_gamma, by_variance, w) = (2.0 * c * inverse, (p + q) * inverse, times * inverse);
        Term {
            determinant: match kind {
                Kind::Conditional => determinant * u * determinant * v,
                _ => determinant,
            },
            value: Quadratic {
                constant: 0.0,
                difference: w * c,
                first: w * q - u,
                second: w * p - v,
            },
            by_gamma: Quadratic {
                constant: times * by_gamma,
                difference: -w * (1.0 + c * by_gamma),
                first: w * (1.0 - q * by_gamma),
                second: w * (1.0 - p * by_gamma),
            },
            by_variance: Quadratic {
                constant: times * by_variance - u - v,
                difference: w * (1.0 - c * by_variance),
                first: u * u - w * q * by_variance,
                second: v * v - w * p * by_variance,
            },
            information: [
                2.0 * w * inverse * (c * c + first * second),
                -2.0 * w * inverse * p * q,
                times * by_variance * by_variance - u * u - v * v,
            ],
        }
    }

    /// The term of a difference whose variance is twice `gamma`.
    #[inline(always)]
    pub fn of_difference(gamma: f64) -> Term {
        let (inverse, none) = (1.0 / gamma, Quadratic::default());
        Term {
            determinant: gamma,
            value: Quadratic { difference: 0.5 * inverse, ..none },
            by_gamma: Quadratic { constant: inverse, difference: -0.5 * inverse * inverse, ..none },
            by_variance: none,
            information: [inverse * inverse, 0.0, 0.0],
        }
    }
}

/// What a term owes to the imbalance D of its two variances, which is D more in e and D less in f.
#[derive(Debug, Clone, Copy, Default)]
pub struct Imbalance {
    pub slope: Quadratic,
    /// The expected second derivatives by D and each of γ, V and D.
    pub information: [f64; 3],
}

impl Imbalance {
    /// For the arguments of [`Term::new`].
    #[inline(always)]
    pub fn new(kind: Kind, gamma: f64, variance: f64, [e, f]: [f64; 2]) -> Imbalance {
        let (times, u, v) = match kind {
            Kind::Difference => return Imbalance::default(),
            Kind::Marginal => (1.0, 0.0, 0.0),
            Kind::Conditional => (2.0, 1.0 / (variance + e), 1.0 / (variance + f)),
        };
        let (p, q, c) = (gamma + e, gamma + f, variance - gamma);
        let inverse = 1.0 / (c * (p + q) + p * q);
        let (rate, w) = ((q - p) * inverse, times * inverse);
        Imbalance {
            slope: Quadratic {
                constant: times * rate - u + v,
                difference: -w * c * rate,
                first: u * u - w * (1.0 + q * rate),
                second: w * (1.0 - p * rate) - v * v,
            },
            information: [
                2.0 * w * c * rate,
                w * (p + q) * rate - u * u + v * v,
                times * rate * rate + 2.0 * w - u * u - v * v,
            ],
        }
    }
}
