//! The Laplace transform at several α, with the errors of its means.

use super::laplace::{Discount, Transform};
use super::{Distributions, Question};
use crate::Options;
use crate::stationary::Accuracy;
use std::ops::RangeInclusive;
use twinstock_report::{Error, Invalid, Progress, Report};

const ALPHAS: RangeInclusive<f64> = 1e-50..=1e50;

/// The Laplace transform at each α.
pub fn at_alphas(
    options: &Options,
    question: Question,
    alphas: &[f64],
) -> Result<(Vec<Transform>, Report), Error> {
    question.check(options.method)?;
    options.check_long_run()?;
    if let Some(&alpha) = alphas.iter().find(|alpha| !ALPHAS.contains(*alpha)) {
        return Err(Invalid::Alpha { alpha }.into());
    }
    let held = question.answer_bytes(alphas.len());
    options.check_memory(held)?;
    let options = options.beside(held);
    let largest = question.model.largest_at_instant();
    let total = alphas.len() as u64;
    let one = |done, alpha, report: &mut Report| {
        options.tell(Progress::counting(done, total))?;
        let discount = Discount {
            origin: question.origin,
            alpha,
            keeps_distribution: question.distributions != Distributions::Dropped,
        };
        // Each α has the whole allowance of iterations.
        let earlier = std::mem::take(&mut report.iterations);
        let transform = question.model.transform(&options, discount, report);
        report.iterations += earlier;
        let mut transform = transform?;
        // The distribution's transform sums to 1/α.
        let accuracy = Accuracy::of(report);
        let error =
            |(&mean, largest): (&f64, &f64)| accuracy.mean(mean, mean.abs(), largest / alpha).error;
        transform.errors = transform.means.iter().zip(&largest).map(error).collect();
        Ok(transform)
    };
    let all = |report: &mut Report| {
        let numbered = (0..).zip(alphas);
        numbered
            .map(|(done, &alpha)| one(done, alpha, report))
            .collect()
    };
    options.run(|| Report::of(options.method, all))
}
