//! The methods, and how a question ends.

use std::fmt;

/// A way to solve a chain.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Method {
    /// Picks by estimated cost, and changes course on a stall.
    #[default]
    Auto,
    /// GMRES on a matrix-free sweep of the order cycle. For scenarios only.
    Cycle,
    /// Restarted GMRES on the assembled matrix, preconditioned by Gauss-Seidel.
    Gmres,
    /// BiCGStab on the assembled matrix, preconditioned by Gauss-Seidel.
    Bicgstab,
    /// The power method on the uniformised chain.
    Power,
    /// Gauss-Seidel sweeps.
    GaussSeidel,
    /// Subtraction-free elimination in dense blocks.
    Direct,
    /// Steps of the uniformised chain. For finite times only.
    Uniformization,
    /// Repeated squaring of the dense transition matrix. For finite times only.
    Squaring,
    /// Multilevel aggregation on the assembled matrix, for chains that diffuse or have wells.
    Multilevel,
    /// Many steps of the uniformised chain at once, in a Krylov space. For finite times only.
    Krylov,
}

impl Method {
    /// Every method.
    pub const ALL: &'static [Method] = &[
        Self::Auto,
        Self::Cycle,
        Self::Gmres,
        Self::Bicgstab,
        Self::Power,
        Self::GaussSeidel,
        Self::Direct,
        Self::Uniformization,
        Self::Squaring,
        Self::Multilevel,
        Self::Krylov,
    ];

    /// The name used on the command line and in output.
    pub fn name(self) -> &'static str {
        match self {
            Self::Auto => "auto",
            Self::Cycle => "cycle",
            Self::Gmres => "gmres",
            Self::Bicgstab => "bicgstab",
            Self::Power => "power",
            Self::GaussSeidel => "gauss-seidel",
            Self::Direct => "direct",
            Self::Uniformization => "uniformization",
            Self::Squaring => "squaring",
            Self::Multilevel => "multilevel",
            Self::Krylov => "krylov",
        }
    }

    /// Whether it needs only a generator's sweeps and products.
    pub fn can_do_without_matrix(self) -> bool {
        matches!(
            self,
            Self::Auto
                | Self::Gmres
                | Self::Bicgstab
                | Self::GaussSeidel
                | Self::Uniformization
                | Self::Krylov
        )
    }

    /// False for the methods that serve only finite times.
    pub fn finds_long_run(self) -> bool {
        !matches!(self, Self::Uniformization | Self::Squaring | Self::Krylov)
    }
}

impl fmt::Display for Method {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.pad(self.name())
    }
}

/// How a generator is held.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Storage {
    /// Picks by the size of the model and the work. No report has this.
    #[default]
    Auto,
    /// As a sparse matrix.
    Matrix,
    /// As a few patterns that repeat, without a matrix.
    Blocks,
    /// In the sweep of a scenario's own. It cannot be asked for.
    Kernel,
}

impl Storage {
    /// Those that a user can ask for.
    pub const CHOICES: &'static [Self] = &[Self::Auto, Self::Matrix, Self::Blocks];

    /// The name used on the command line and in output.
    pub fn name(self) -> &'static str {
        match self {
            Self::Auto => "auto",
            Self::Matrix => "matrix",
            Self::Blocks => "blocks",
            Self::Kernel => "kernel",
        }
    }
}

/// Whether a question has its answer, and if not, why.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Status {
    /// The answer is there and can be trusted.
    Converged,
    /// The solver did not reach the tolerance.
    NotConverged,
    /// The long run depends on a start that was not given.
    NotUnique,
    /// No policy meets the requirements.
    Infeasible,
    /// The input was refused.
    Invalid,
    /// The work would not fit the memory limit.
    TooLarge,
    /// The time ran out.
    TimedOut,
    /// An unlimited queue grows without bound.
    Unstable,
}

impl Status {
    /// The name used in output.
    pub fn name(self) -> &'static str {
        match self {
            Self::Converged => "converged",
            Self::NotConverged => "not_converged",
            Self::NotUnique => "not_unique",
            Self::Infeasible => "infeasible",
            Self::Invalid => "invalid",
            Self::TooLarge => "too_large",
            Self::TimedOut => "timed_out",
            Self::Unstable => "unstable",
        }
    }
}

impl fmt::Display for Status {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.pad(self.name())
    }
}
