//! The marginals that show the inventory model best.

use twinstock_inventory::{Key, StockMap, Variant};
use twinstock_problem::{JointMarginal, Marginal, Marginals};

/// Where an unlimited queue has less probability than this, it is not drawn.
const UNSEEN: f64 = 1e-9;

pub(super) fn marginals(variant: &Variant, stocks: &StockMap, mut queue: Vec<f64>) -> Marginals {
    if variant.is_unlimited() {
        queue.truncate(queue.iter().rposition(|&p| p > UNSEEN).unwrap_or(0) + 2);
    }
    let mut singles = vec![Marginal::counted("Queue", "customers", queue)];
    if variant.has_one_commodity() {
        let mut stock =
            Marginal::counted("Stock", "items", stocks.iter().map(|bin| bin.1).collect());
        stock.step = stocks.iter().next().map_or(1, |bin| bin.0[0].len() as u64);
        singles.insert(0, stock);
        return Marginals::new(None, singles);
    }
    let [levels_1, levels_2, _] = variant.shape();
    let title = "Stocks, with the reorder corner outlined";
    let (levels, bins) = ([levels_1, levels_2], stocks.iter().collect());
    let mut joint = JointMarginal::new(title, ["stock 1", "stock 2"], levels, bins);
    joint.marked = Some([Key::ReorderLevel1, Key::ReorderLevel2].map(|key| variant[key] as usize));
    Marginals::new(Some(joint), singles)
}
