//! The figures that decide how much work a measure or a derivative gets.

/// A mean that is less than this share of its reward's largest value is solved for at each step of a derivative.
pub const SMALL_MEAN: f64 = 1e-7;

/// A kernel's derivatives are in doubt if some state costs this many times the mean.
pub const LOPSIDED_COST: f64 = 1e4;

/// Up to so many states, the scenario is then assembled and differenced as any model is.
pub const MOST_DIFFERENCED_STATES: usize = 300_000;

/// Up to so many states, the built-in measures get their digits however small they are.
pub const MOST_SHARPENED_STATES: usize = 50_000;
