//! The axes of a search: each parameter on a scale where a step of 1 is a large one, in any units.

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Scale {
    /// θ / unit.
    Linear { unit: f64 },
    /// ln(θ + offset). With a positive offset, θ can reach zero.
    Log { offset: f64 },
    /// The logarithm of the range −1 / ln θ, for a correlation θ at unit distance.
    Decay,
}

/// One parameter's scale, and its bounds in its own units.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Axis {
    pub scale: Scale,
    pub lower: f64,
    pub upper: f64,
}

impl Axis {
    pub fn linear(unit: f64, lower: f64, upper: f64) -> Self {
        Axis { scale: Scale::Linear { unit }, lower, upper }
    }

    pub fn log(offset: f64, lower: f64, upper: f64) -> Self {
        Axis { scale: Scale::Log { offset }, lower, upper }
    }

    /// Where a parameter lies along the axis, once it is inside the bounds.
    pub fn position(&self, parameter: f64) -> f64 {
        let parameter = parameter.clamp(self.lower, self.upper);
        match self.scale {
            Scale::Linear { unit } => parameter / unit,
            Scale::Log { offset } => (parameter + offset).ln(),
            Scale::Decay => -(-parameter.ln()).ln(),
        }
    }

    pub(super) fn ends(&self) -> (f64, f64) {
        (self.position(self.lower), self.position(self.upper))
    }

    /// The parameter at a position. At either end it is exactly the bound.
    pub fn parameter(&self, position: f64) -> f64 {
        let parameter = match (self.ends(), self.scale) {
            ((low, _), _) if position <= low => self.lower,
            ((_, high), _) if position >= high => self.upper,
            (_, Scale::Linear { unit }) => position * unit,
            (_, Scale::Log { offset }) => position.exp() - offset,
            (_, Scale::Decay) => (-(-position).exp()).exp(),
        };
        parameter.clamp(self.lower, self.upper)
    }

    /// The derivative of the parameter by the position.
    pub fn rate(&self, parameter: f64) -> f64 {
        match self.scale {
            Scale::Linear { unit } => unit,
            Scale::Log { offset } => parameter + offset,
            Scale::Decay => -parameter * parameter.ln(),
        }
    }
}
