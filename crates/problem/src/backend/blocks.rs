//! A text model in block form, as a backend.

use super::Backend;
use std::borrow::Cow;
use twinstock_check::Idling;
use twinstock_engine::{Earning, OwnRewards, Solvable, Transitions};
use twinstock_generator::kernels::Kernels;
use twinstock_generator::{Chain, Generator, Transposed};
use twinstock_model::option::STORAGE;
use twinstock_prism::BlockModel;
use twinstock_report::{Error, Invalid, Report};
use twinstock_transient::killed::Rows;

pub(crate) struct BlockBackend {
    pub model: BlockModel,
    /// False if the user has asked for blocks.
    pub may_assemble: bool,
}

/// For work that the user's choice of blocks rules out.
pub(crate) fn needs_matrix(work: &str) -> Error {
    Invalid::message(format!(
        "{work} needs the matrix; leave {STORAGE} to `auto`"
    ))
    .into()
}

impl Transitions for BlockBackend {
    fn rows(&self) -> &dyn Rows {
        &self.model.blocks
    }

    fn max_exit_rate(&self) -> f64 {
        self.model.max_exit_rate
    }

    fn matrix_bytes(&self) -> u64 {
        let blocks = &self.model.blocks;
        let bytes = Transposed::bytes_needed(blocks.states() as u64, blocks.transition_count());
        // A refusal to assemble says more than one for the memory.
        if self.may_assemble {
            bytes + blocks.position_bytes()
        } else {
            0
        }
    }

    fn generator(&self, report: &mut Report) -> Result<Cow<'_, Generator>, Error> {
        if !self.may_assemble {
            return Err(needs_matrix("this method or question"));
        }
        Ok(Cow::Owned(
            report.assembling(|| Generator::assemble(&self.model.blocks))?,
        ))
    }
}

impl OwnRewards for BlockBackend {
    fn reward_count(&self) -> usize {
        self.model.is_earned_by_transitions.len()
    }

    fn reward(&self, index: usize) -> Earning<'_> {
        let values = |with_transitions| Cow::Owned(self.model.reward(index, with_transitions));
        Earning {
            at_instant: values(false),
            with_transitions: self.is_earned_by_transitions(index).then(|| values(true)),
        }
    }

    fn largest_at_instant(&self) -> Vec<f64> {
        let mut largest = vec![0.0; self.reward_count()];
        for part in self
            .model
            .blocks
            .parts()
            .iter()
            .filter(|part| !part.is_of_transitions)
        {
            largest[part.reward] += part.largest();
        }
        largest
    }
}

impl Solvable for BlockBackend {
    fn kernels(&self) -> Option<&dyn Kernels> {
        Some(&self.model.blocks)
    }
}

impl Backend for BlockBackend {
    fn start(&self) -> Option<usize> {
        Some(self.model.start)
    }

    fn warnings(&self) -> &[String] {
        &self.model.warnings
    }

    fn is_earned_by_transitions(&self, reward: usize) -> bool {
        self.model.is_earned_by_transitions.get(reward) == Some(&true)
    }
}

impl Idling for BlockBackend {
    fn deadlocks(&self) -> Vec<usize> {
        self.model.deadlocks()
    }

    fn self_loops(&self) -> Cow<'_, [(u32, f64)]> {
        let loops = self.model.blocks.self_loops().into_iter();
        loops.map(|(state, rate)| (state as u32, rate)).collect()
    }
}
