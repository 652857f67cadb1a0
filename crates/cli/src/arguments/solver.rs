//! The solver's options, and the solver that they start.

use crate::failure::Failure;
use crate::{memory, progress};
use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Args, value_parser};
use twinstock::{Error, Method, Solver, Storage, available_threads};

#[derive(Args)]
#[command(next_help_heading = "Solver")]
pub struct Limits {
    /// How a text model's generator is held
    #[arg(long, default_value = "auto", value_parser = storages(), ignore_case = true)]
    storage: Storage,
    /// The L1 error to aim at [default: 1e-12, or 1e-10 at finite times]
    #[arg(long, value_name = "ERROR", allow_hyphen_values = true)]
    tolerance: Option<f64>,
    /// The most applications of the operator [default: 100000, or 1e9 at finite times]
    #[arg(long, value_name = "COUNT", value_parser = count)]
    max_iterations: Option<u64>,
    /// The threads to use [default: all that the process may use]
    #[arg(long, value_name = "COUNT", value_parser = value_parser!(u16).range(1..=4096))]
    threads: Option<u16>,
    /// The most memory to plan for, such as 4G [default: 90% of what the process may use]
    #[arg(long, value_name = "SIZE", value_parser = size)]
    memory_limit: Option<u64>,
}

#[derive(Args)]
#[command(next_help_heading = "Solver")]
pub struct Options {
    /// The method
    #[arg(long, default_value = "auto", value_parser = methods(), ignore_case = true)]
    pub method: Method,
    #[command(flatten)]
    pub limits: Limits,
}

impl Limits {
    fn threads(&self) -> usize {
        self.threads.map_or_else(available_threads, usize::from)
    }

    /// `--memory-limit`, or what `ulimit -v` leaves if that is less.
    fn given_memory(&self) -> Result<Option<u64>, Failure> {
        Ok(self
            .memory_limit
            .into_iter()
            .chain(memory::room_beside(self.threads())?)
            .min())
    }

    /// Starts the threads, and returns the solver with these limits.
    pub fn start(&self) -> Result<Solver, Failure> {
        let memory = self.given_memory()?;
        let pool = rayon::ThreadPoolBuilder::new().num_threads(self.threads());
        // With this thread in the pool, a small solve never waits for another to wake.
        pool.use_current_thread()
            .build_global()
            .map_err(|error| Error::Threads(std::io::Error::other(error)))?;
        let solver = self
            .tolerance
            .into_iter()
            .fold(Solver::new().storage(self.storage), Solver::tolerance);
        let solver = self
            .max_iterations
            .into_iter()
            .fold(solver, Solver::max_iterations);
        Ok(progress::watched(
            memory.into_iter().fold(solver, Solver::memory_limit),
        ))
    }
}

impl Options {
    pub fn start(&self) -> Result<Solver, Failure> {
        Ok(self.limits.start()?.method(self.method))
    }
}

pub(super) fn methods() -> impl TypedValueParser<Value = Method> {
    PossibleValuesParser::new(Method::ALL.iter().map(|method| method.name()))
        .try_map(|name| name.parse::<Method>())
}

fn storages() -> impl TypedValueParser<Value = Storage> {
    PossibleValuesParser::new(Storage::CHOICES.iter().map(|storage| storage.name()))
        .try_map(|name| name.parse::<Storage>())
}

fn count(text: &str) -> Result<u64, &'static str> {
    let count = text
        .parse::<f64>()
        .ok()
        .filter(|count| *count >= 1.0 && count.fract() == 0.0);
    count
        .map(|count| count.min(1e18) as u64)
        .ok_or("expected a whole number from 1")
}

/// Reads a size such as `4G` as bytes. Units are powers of 1024, as in Slurm.
pub fn size(text: &str) -> Result<u64, &'static str> {
    let text = text.trim().to_ascii_uppercase();
    let text = text
        .strip_suffix("IB")
        .or(text.strip_suffix('B'))
        .unwrap_or(&text);
    let unit = ['K', 'M', 'G', 'T', 'P']
        .into_iter()
        .zip(1..)
        .find_map(|(letter, power)| Some((text.strip_suffix(letter)?, power)));
    let (number, power) = unit.unwrap_or((text, 0));
    let bytes = number
        .trim()
        .parse::<f64>()
        .ok()
        .map(|number| number * 1024f64.powi(power));
    bytes
        .filter(|bytes| bytes.is_finite() && *bytes >= 1.0)
        .map(|bytes| bytes.min(1e18) as u64)
        .ok_or("expected a size such as 500M or 4G")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_take_units() {
        assert_eq!(
            ["4G", "4 gb", "1.5KiB", "100"].map(size),
            [Ok(4 << 30), Ok(4 << 30), Ok(1536), Ok(100)]
        );
        assert!(
            ["", "G", "0", "-1G", "nan", "inf", "4X"]
                .map(size)
                .iter()
                .all(Result::is_err)
        );
    }
}
