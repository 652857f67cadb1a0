//! A family of one's own: ten machines, some spares, and one repairer who costs more if faster.
//!
//! Run it with `cargo run --release --example repair_shop`.

use twinstock::model::{Family, Kind, Limits, ModelError, Parameter, RewardModel, Schema, Values};
use twinstock::{Batch, Error, Existing, Optimization, Problem, Solver, model};

const MACHINES: u32 = 10;
const FAILURE_RATE: f64 = 0.1;

struct RepairShop;

impl Family for RepairShop {
    fn schema(&self) -> Schema {
        let mut schema = Schema::new("repair shop, version 1");
        let spares = schema.parameter(Parameter::new("spares", Kind::Integer).with_default(2.0));
        let speed = schema.parameter(Parameter::new("repair_rate", Kind::Real).with_default(1.5));
        let missing = schema.reward("missing_machines");
        schema.measure("cost", missing * 50.0 + spares * 2.0 + speed * 10.0);
        schema
    }

    /// A state is the number of broken machines.
    fn build(&self, values: &Values, limits: &dyn Limits) -> Result<RewardModel, ModelError> {
        let spares = values[0] as u32;
        let repair_rate = values[1];
        let working = |broken: u32| MACHINES.min(MACHINES + spares - broken);
        let (states, generator) = model::explore(0, limits, |&broken, emit| {
            emit(broken + 1, f64::from(working(broken)) * FAILURE_RATE);
            if broken > 0 {
                emit(broken - 1, repair_rate);
            }
        })?;
        let missing = |&broken: &u32| f64::from(MACHINES - working(broken));
        Ok(RewardModel::new(generator).with_reward(states.iter().map(missing)))
    }
}

fn main() -> Result<(), Error> {
    let solver = Solver::new();
    let problem = Problem::new(RepairShop);

    let output = std::env::temp_dir().join("repair_shop.csv");
    let batch = Batch::of(&problem)
        .grid("spares=0..9")?
        .grid("repair_rate=1,2")?;
    let summary = solver.batch(batch.existing(Existing::Replace), &output)?;
    println!("{} cases are in {}", summary.rows, output.display());

    let search = Optimization::new(&problem).minimize("cost")?;
    let search = search
        .vary("spares=0..20")?
        .vary("repair_rate=0.5..4:0.25")?;
    let best = solver
        .search(&search)?
        .best
        .expect("every policy is feasible");
    println!(
        "the best policy is {:?}, at a cost of {:.4}",
        best.policy, best.objective
    );

    let problem = problem
        .set("spares", best.policy[0])?
        .set("repair_rate", best.policy[1])?;
    let instance = solver.instantiate(&problem)?;
    let mut long_run = instance.stationary()?;
    long_run.certify()?;
    println!("it is proven to lie in {:?}", long_run.measures()[1].bounds);
    let of_cost = &long_run.differentiate()?[1];
    println!(
        "d cost / d repair_rate is {:?}",
        of_cost.derivatives[0].value
    );
    Ok(())
}

#[test]
fn runs() {
    main().unwrap();
}
