//! The joint distribution of the two stocks, in bins, from one sweep.

use super::CycleSolution;
use super::kernel::LIFT;
use super::layout::{Direction, Rows};
use super::observer::{Cursor, Observer};
use super::source::Source;
use super::tally::Band;
use crate::StockMap;
use crate::simd::lanes;
use pulp::Simd;

impl Observer for StockMap {
    #[inline(always)]
    fn visit<S: Simd>(&mut self, simd: S, cursor: Cursor, lines: &[S::f64s]) {
        let layout = cursor.layout;
        let origin = cursor.origin();
        let band = Band::new(simd, cursor);
        for (line, vectors) in lines.chunks_exact(layout.stride()).enumerate() {
            let mut mass = simd.splat_f64s(0.0);
            for &vector in &vectors[..layout.depth] {
                mass = simd.add_f64s(mass, vector);
            }
            for (lane, &mass) in lanes(&simd.mul_f64s(mass, band.mask(line)))
                .iter()
                .enumerate()
            {
                if let Some(column) = cursor.column(lane).filter(|_| mass > 0.0) {
                    self.add(
                        layout.stocks(origin[0] + cursor.row(lane, line), origin[1] + column),
                        mass,
                    );
                }
            }
        }
    }
}

impl CycleSolution {
    /// The joint distribution of the stocks, with at most `bins` bins along each.
    pub fn stocks(&self, bins: usize) -> StockMap {
        let mut sweep = self.cycle.sweep(0.0, Direction::Forward, Rows::LongerAxis);
        let empty = StockMap::empty(self.cycle.scenario.variant(), bins);
        let pass = sweep.over_bands(&self.rim, Source::None);
        let mut total = empty.clone();
        sweep.run(
            &pass,
            None,
            |_| empty.clone(),
            |strip| total.merge(&strip, (self.mass * LIFT).recip()),
        );
        total
    }
}
