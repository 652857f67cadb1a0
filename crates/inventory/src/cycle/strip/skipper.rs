//! Decides which steps of the outermost layer a strip leaves out.

use super::layer::Layer;
use crate::cycle::observer::Cursor;
use crate::cycle::plan::{Pass, Plan};
use crate::cycle::skipping::{STEPS_BETWEEN_LOOKS, are_negligible, is_frontier_negligible};
use pulp::Simd;
use std::ops::Range;

pub(super) struct Skipper {
    may_skip: bool,
    negligible: f64,
    wanted_steps: Option<Range<usize>>,
    /// Whether the outermost layer's lines are all zero.
    is_empty: bool,
    pub skipped_steps: usize,
}

impl Skipper {
    #[inline(always)]
    pub fn new(plan: &Plan, pass: &Pass, first_row: usize, is_refilled: bool) -> Self {
        let may_skip = pass.negligible > 0.0 && !is_refilled;
        let reach = plan.reach.as_ref().filter(|_| !is_refilled);
        Self {
            may_skip,
            negligible: pass.negligible,
            wanted_steps: reach.map(|reach| reach.steps(&plan.layout, first_row)),
            is_empty: may_skip,
            skipped_steps: 0,
        }
    }

    /// Whether to leave out this step.
    #[inline(always)]
    pub fn skips<S: Simd>(
        &mut self,
        simd: S,
        cursor: Cursor,
        layer: &Layer<S::f64s>,
        is_fed: bool,
        lines: &mut [S::f64s],
    ) -> bool {
        let (step, depth) = (cursor.step, cursor.layout.depth);
        if let Some(steps) = &self.wanted_steps {
            self.is_empty = !steps.contains(&step);
            if step == steps.end {
                lines.fill(simd.splat_f64s(0.0));
            }
        } else if self.is_empty {
            self.is_empty = !is_fed
                && (step >= layer.width
                    || is_frontier_negligible(
                        &layer.frontier[step * depth..][..depth],
                        self.negligible,
                    ));
        }
        self.skipped_steps += usize::from(self.is_empty && step < layer.width);
        self.is_empty
    }

    /// Now and then, clears lines that have become negligible.
    #[inline(always)]
    pub fn look<S: Simd>(&mut self, simd: S, step: usize, lines: &mut [S::f64s]) {
        if self.may_skip
            && step.is_multiple_of(STEPS_BETWEEN_LOOKS)
            && are_negligible(lines, self.negligible)
        {
            lines.fill(simd.splat_f64s(0.0));
            self.is_empty = true;
        }
    }
}
