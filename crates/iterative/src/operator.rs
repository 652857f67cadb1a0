//! The interface between a chain and the methods that iterate on it.

/// A map T(x) = Ax + b whose fixed point is wanted.
pub trait Operator {
    /// The length of the vectors that it acts on.
    fn dimension(&self) -> usize;

    /// Writes the linear part, Ax, to `y`.
    fn apply(&mut self, x: &[f64], y: &mut [f64]);

    /// Writes T(x) to `y`. The default suits b = 0.
    ///
    /// [`gmres`](crate::gmres) ends by calling this on the vector that it returns, so an operator
    /// can gather by-products of the answer here.
    fn evaluate(&mut self, x: &[f64], y: &mut [f64]) {
        self.apply(x, y);
    }
}

/// What kind of fixed point is wanted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Goal {
    /// x = Ax, with x ≥ 0 and Σx = 1. The start must have some positive entry.
    Distribution,
    /// x = Ax + b, where I − A is not singular.
    Solution,
}
