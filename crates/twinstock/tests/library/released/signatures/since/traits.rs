//! The traits that a program may implement, with no more than the last release required.

use std::io::{self, Write};
use twinstock::model::{Family, Limits, ModelError, RewardModel, Schema, StateSpace, Values};
use twinstock::{Chain, Record, model};

struct Own;

impl Chain for Own {
    fn states(&self) -> usize {
        unimplemented!()
    }

    fn transitions(&self, _: usize, _: impl FnMut(usize, f64)) {}
}

impl Family for Own {
    fn schema(&self) -> Schema {
        unimplemented!()
    }

    fn build(&self, _: &Values, _: &dyn Limits) -> Result<RewardModel, ModelError> {
        unimplemented!()
    }
}

impl Limits for Own {
    fn check_memory(&self, _: u64) -> Result<(), ModelError> {
        unimplemented!()
    }

    fn report(&self, _: u64) -> Result<(), ModelError> {
        unimplemented!()
    }
}

impl Record for Own {
    fn write_json(&self, _: &mut dyn Write) -> io::Result<()> {
        unimplemented!()
    }

    fn write_csv(&self, _: &mut dyn Write) -> io::Result<()> {
        unimplemented!()
    }
}

impl StateSpace for Own {}

pin! {
    &Own => &dyn Record;
}

implements! {
    &dyn Family: [Send + Sync];
    &dyn Limits: [Send + Sync];
    &dyn StateSpace: [Send + Sync];
    (): [StateSpace];
    Vec<String>: [StateSpace];
    Vec<model::Variable>: [StateSpace];
    twinstock::sprs::CsMatI<f64, u32, usize>: [Into<twinstock::Csr>];
}

const _: () = {
    fn _a_chain_is_sync<T: Chain>(chain: &T) -> &dyn Sync {
        chain
    }
};
