//! Nested sampling designs.
