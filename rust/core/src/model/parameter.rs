//! What a search needs to know of a parameter.

/// What a parameter measures. That settles its scale in a search, and where the search starts.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Role {
    Sill,
    Nugget,
    /// A variance in a product, which can shrink a long way as the other factors grow.
    FactorSill,
    /// A variance as a multiple of another.
    RelativeSill,
    /// One over a variance.
    Interaction,
    /// The factor of a power of distance, whose exponent is the next parameter.
    Slope,
    Range,
    /// A range along which the criterion has many minima.
    RoughRange,
    /// The range of a wave, along which it has yet more.
    Period,
    TimeRange,
    RoughTimeRange,
    /// The correlation at unit distance.
    Correlation,
    /// A positive number without units, of the order of 1.
    Shape,
    /// A number from 0 to 1.
    Share,
    /// A number of which nothing is known but its two bounds.
    Bounded,
    /// A minor range over the major one.
    Ratio,
    /// Degrees.
    Angle,
    /// Distance over time, with a sign.
    Velocity,
    /// The distance that one unit of time is worth.
    Speed,
    /// A coefficient of a surface, which is flat at zero.
    Tilt,
}

impl Role {
    pub fn named(name: &str) -> Option<Role> {
        Some(match name {
            "sill" => Role::Sill,
            "nugget" => Role::Nugget,
            "factor sill" => Role::FactorSill,
            "relative sill" => Role::RelativeSill,
            "interaction" => Role::Interaction,
            "slope" => Role::Slope,
            "range" => Role::Range,
            "rough range" => Role::RoughRange,
            "period" => Role::Period,
            "rough time range" => Role::RoughTimeRange,
            "time range" => Role::TimeRange,
            "correlation" => Role::Correlation,
            "shape" => Role::Shape,
            "share" => Role::Share,
            "bounded" => Role::Bounded,
            "ratio" => Role::Ratio,
            "angle" => Role::Angle,
            "velocity" => Role::Velocity,
            "speed" => Role::Speed,
            "tilt" => Role::Tilt,
            _ => return None,
        })
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Parameter {
    pub role: Role,
    /// The value, unless it is to be estimated.
    pub held: Option<f64>,
    /// The caller's own starting value.
    pub start: Option<f64>,
    pub lower: f64,
    pub upper: f64,
}
