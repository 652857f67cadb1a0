//! The mean drift of an unlimited variable at one level: the levels that it gains per unit of time, once the phases have settled.
//!
//! If the rates do not depend on the level, the chain has a long run just when that is negative (Neuts, 1981).

use crate::Options;
use crate::stationary::SolvedChain;
use std::borrow::Cow;
use twinstock_generator::phases::{Jump, Phases};
use twinstock_generator::{ClosedClasses, Generator, Subchain};
use twinstock_report::Error;

/// A drift within this share of the jumps counts as none.
const CRITICAL_MARGIN: f64 = 1e-11;

/// A drift that dies away with the level has become less than this at the furthest one.
const FIRM: f64 = 1e-6;

/// A phase at another variable's cut is taken to change the drift by at most so many times its share.
const CUT_EFFECT: f64 = 30.0;

/// The drift, as a share of all the levels that are gained and lost.
#[derive(Clone, Copy, Debug)]
pub struct Drift {
    share: f64,
    error: f64,
    /// The share of the time in phases at another variable's cut.
    at_cut: f64,
}

impl Drift {
    /// That of a level which keeps within bounds.
    const BOUNDED: Self = Self {
        share: -1.0,
        error: 0.0,
        at_cut: 0.0,
    };

    /// Whether the level rises, with the other variables as they are cut.
    pub fn rises(self) -> bool {
        self.share > self.error + CRITICAL_MARGIN
    }

    /// Whether it does wherever those are cut.
    pub fn surely_rises(self) -> bool {
        self.share > self.error + CRITICAL_MARGIN + CUT_EFFECT * self.at_cut
    }

    /// Whether the level falls at all.
    pub fn falls(self) -> bool {
        self.share < self.error - CRITICAL_MARGIN
    }

    /// Whether the level falls by so much that its tail is geometric.
    pub fn falls_firmly(self) -> bool {
        self.share < -self.error - FIRM
    }

    /// Whether the level rises or wanders, and no other variable comes to its cut.
    pub fn fails_to_fall(self) -> bool {
        self.at_cut == 0.0 && !self.falls()
    }
}

/// Whether each phase of a closed class has a level of its own, so that no cycle gains any.
fn keeps_within_bounds(phases: &Phases, first: usize) -> bool {
    let mut levels = vec![None; phases.0.len()];
    levels[first] = Some(0);
    let mut waiting = vec![(first, 0)];
    while let Some((phase, level)) = waiting.pop() {
        for jump in &phases.0[phase] {
            match levels[jump.to].replace(level + jump.rise) {
                None => waiting.push((jump.to, level + jump.rise)),
                Some(known) if known != level + jump.rise => return false,
                Some(_) => {}
            }
        }
    }
    true
}

fn of_class(options: &Options, phases: &Phases, members: &[u32]) -> Result<Drift, Error> {
    if keeps_within_bounds(phases, members[0] as usize) {
        return Ok(Drift::BOUNDED);
    }
    let generator = Generator::assemble(&Subchain::new(phases, members))?;
    let mut solved = SolvedChain::new(options, Cow::Owned(generator), None)?;
    let by_phase = |of: fn(&[Jump]) -> f64| {
        Vec::from_iter(members.iter().map(|&phase| of(&phases.0[phase as usize])))
    };
    let gained = by_phase(|jumps| {
        jumps
            .iter()
            .map(|jump| jump.rate * jump.rise.max(0) as f64)
            .sum()
    });
    let lost = by_phase(|jumps| {
        jumps
            .iter()
            .map(|jump| jump.rate * (-jump.rise).max(0) as f64)
            .sum()
    });
    let at_cut = by_phase(|jumps| f64::from(jumps.iter().any(|jump| jump.is_cut)));
    let means = solved.means(options, &[&gained, &lost], 1e-6)?;
    let all = (means[0].value + means[1].value).max(f64::MIN_POSITIVE);
    let least_at_cut = if at_cut.contains(&1.0) {
        f64::MIN_POSITIVE
    } else {
        0.0
    };
    Ok(Drift {
        share: (means[0].value - means[1].value) / all,
        error: (means[0].error + means[1].error) / all,
        at_cut: solved.mean(&at_cut).value.max(least_at_cut),
    })
}

/// The greatest drift among the closed classes of the phases. `None` if it could not be found.
pub fn drift(options: &Options, phases: &Phases) -> Result<Option<Drift>, Error> {
    let options = options.for_checking();
    let classes = ClosedClasses::of_chain(phases, 0..phases.0.len());
    let mut greatest = Drift::BOUNDED;
    for class in 0..classes.count() {
        match options.if_possible(of_class(&options, phases, classes.members(class)))? {
            Some(drift) if drift.share > greatest.share => greatest = drift,
            Some(_) => {}
            None => return Ok(None),
        }
    }
    Ok(Some(greatest))
}
