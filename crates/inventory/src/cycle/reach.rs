//! Finds the cells that a forward pass does not skip.

use super::observer::{Cursor, Observer};
use super::plan::{Pass, Reach, hull};
use super::sweep::Sweep;
use pulp::Simd;

/// The steps of a strip from the first that was not skipped to the last.
struct Visited(usize, Option<[usize; 2]>);

impl Observer for Visited {
    #[inline(always)]
    fn visit<S: Simd>(&mut self, _: S, cursor: Cursor, _: &[S::f64s]) {
        if cursor.layer == 0 {
            self.1.get_or_insert([cursor.step; 2])[1] = cursor.step;
        }
    }
}

pub(super) fn reach(sweep: &mut Sweep, pass: &Pass) -> Reach {
    let layout = sweep.plan.layout.clone();
    let mut reach = vec![0..0; layout.rows.len()];
    let add = |Visited(strip, steps)| {
        let Some([first, last]) = steps else { return };
        let columns = layout.columns.len();
        let stocks =
            columns.saturating_sub(last + 2)..columns - first.saturating_sub(layout.lanes - 1);
        let first_row = strip * layout.strip_height();
        for row in first_row..layout.rows.len().min(first_row + layout.strip_height() + 1) {
            let own = &mut reach[layout.rows.flip(row)];
            *own = hull(own.clone(), stocks.clone());
        }
    };
    sweep.run(pass, None, |strip| Visited(strip, None), add);
    Reach(reach)
}
