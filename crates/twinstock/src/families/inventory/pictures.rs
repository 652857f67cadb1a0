//! The marginals that show the inventory model best.

use crate::backend::{JointMarginal, Marginal, Marginals};
use twinstock_inventory::{Key, StockMap, Variant};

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
        return Marginals {
            joint: None,
            singles,
        };
    }
    let [levels_1, levels_2, _] = variant.shape();
    let reorder_levels = [Key::ReorderLevel1, Key::ReorderLevel2];
    let joint = JointMarginal {
        title: "Stocks, with the reorder corner outlined".to_owned(),
        variables: ["stock 1", "stock 2"].map(str::to_owned),
        levels: [levels_1, levels_2],
        bins: stocks.iter().collect(),
        marked: Some(reorder_levels.map(|key| variant[key] as usize)),
    };
    Marginals {
        joint: Some(joint),
        singles,
    }
}
