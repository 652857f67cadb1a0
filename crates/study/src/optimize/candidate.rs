//! What a search seeks, and each policy that it tries.

use twinstock_report::Status;

/// How much of the grid a search covered.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Coverage {
    /// Every policy.
    Exhaustive,
    /// A coarse grid, and then ever closer neighbours of its best points.
    Local,
}

impl Coverage {
    /// The name used in output.
    pub fn name(self) -> &'static str {
        match self {
            Self::Exhaustive => "exhaustive",
            Self::Local => "local",
        }
    }
}

/// Which way is better.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sense {
    /// Less.
    Minimize,
    /// More.
    Maximize,
}

/// What a search seeks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Objective {
    /// The measure's index in the schema.
    pub measure: usize,
    /// Which way is better.
    pub sense: Sense,
}

impl Objective {
    /// The measure, with its sign turned so that less is better.
    pub fn loss(&self, measures: &[f64]) -> f64 {
        match self.sense {
            Sense::Minimize => measures[self.measure],
            Sense::Maximize => -measures[self.measure],
        }
    }
}

/// One combination that a search tried.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Candidate {
    /// Its value along each axis.
    pub policy: Vec<f64>,
    /// [`Status::Infeasible`] if it was solved but breaks a requirement.
    pub status: Status,
    /// Its measures in the order of the schema, if it was solved. One that the search is not about
    /// may have no value. It is then NaN, and a warning says why.
    pub measures: Option<Vec<f64>>,
    /// Why it was not.
    pub message: Option<String>,
    /// What the user should know before relying on its measures.
    pub warnings: Vec<String>,
    pub(super) states: Option<usize>,
    /// How far it is from meeting the requirements.
    pub(super) violation: f64,
}

impl Candidate {
    /// Whether it has no answer. A queue that grows without bound is one: that policy is not the best.
    pub fn is_unsolved(&self) -> bool {
        self.measures.is_none() && self.status != Status::Unstable
    }

    /// Its measures, if it was solved and meets the requirements.
    pub fn if_feasible(&self) -> Option<&[f64]> {
        self.measures
            .as_deref()
            .filter(|_| self.status == Status::Converged)
    }
}
