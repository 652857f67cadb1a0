//! A scenario in the PRISM language, for people to edit.

use twinstock_formats::number;
use twinstock_inventory::{Key, Scenario};

const HEAD: &str = "\
// Two perishable commodities at a service facility, after Sivakumar, Anbazhagan and Arivarignan (2005).
ctmc
";

const BODY: &str = include_str!("../gallery/paper_body.prism");

/// Paragraphs of constants, each with its remark.
const CONSTANTS: [&[(Key, &str)]; 3] = [
    &[
        (Key::Capacity1, "most items of commodity 1"),
        (Key::Capacity2, "most items of commodity 2"),
        (Key::ReorderLevel1, "reorder level of commodity 1"),
        (Key::ReorderLevel2, "reorder level of commodity 2"),
        (Key::MaxCustomers, "room, counting the customer in service"),
    ],
    &[
        (Key::ArrivalRate, "arrival rate"),
        (Key::ServiceRate1, "service rate for commodity 1"),
        (Key::ServiceRate2, "service rate for commodity 2"),
        (Key::DemandShare1, "share of demand for commodity 1"),
        (Key::PerishRate1, "1 / mean life of an item 1"),
        (Key::PerishRate2, "1 / mean life of an item 2"),
        (Key::ReplenishRate, "1 / mean lead time"),
    ],
    &[
        (
            Key::HoldingCost1,
            "cost of holding an item 1 for a unit of time",
        ),
        (
            Key::HoldingCost2,
            "cost of holding an item 2 for a unit of time",
        ),
        (Key::OrderCost, "cost of an order"),
        (Key::WaitingCost, "cost of a unit of the mean wait"),
        (Key::BalkingCost, "cost of turning a customer away"),
        (Key::PerishCost1, "cost of a perished item 1"),
        (Key::PerishCost2, "cost of a perished item 2"),
    ],
];

/// Other tools read a long run of digits as an integer of 32 bits.
fn real(value: f64) -> String {
    if value < 1e9 {
        number::shortest(value)
    } else {
        format!("{value:e}")
    }
}

pub(super) fn of(scenario: &Scenario) -> String {
    let mut text = HEAD.to_owned();
    for (number, paragraph) in CONSTANTS.iter().enumerate() {
        text.push('\n');
        for &(key, remark) in *paragraph {
            let symbol = key.ascii_symbol();
            let value = scenario[key];
            let declaration = match number {
                0 => format!("const int {symbol} = {value};"),
                _ => format!("const double {symbol} = {};", real(value)),
            };
            text += &format!("{declaration:<27} // {remark}\n");
        }
    }
    text + "\n" + BODY
}
