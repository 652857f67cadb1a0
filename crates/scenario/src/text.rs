//! A scenario in the PRISM language, for people to edit.

use twinstock_formats::number;
use twinstock_inventory::{Key, Variant};

/// The constants that one commodity does without.
const OF_SECOND_COMMODITY: [Key; 7] = [
    Key::Capacity2,
    Key::ReorderLevel2,
    Key::ServiceRate2,
    Key::DemandShare1,
    Key::PerishRate2,
    Key::HoldingCost2,
    Key::PerishCost2,
];

/// Paragraphs of constants, each with its remark.
const CONSTANTS: [&[(Key, &str)]; 3] = [
    &[
        (Key::Capacity1, "most items of commodity 1"),
        (Key::Capacity2, "most items of commodity 2"),
        (Key::ReorderLevel1, "reorder level of commodity 1"),
        (Key::ReorderLevel2, "reorder level of commodity 2"),
        (Key::MaxCustomers, "room, counting those in service"),
        (Key::Servers, "customers who can be served at once"),
        (Key::LeadTimeStages, "Erlang stages of the lead time"),
    ],
    &[
        (Key::ArrivalRate, "arrival rate"),
        (Key::ServiceRate1, "service rate for commodity 1"),
        (Key::ServiceRate2, "service rate for commodity 2"),
        (Key::DemandShare1, "share of demand for commodity 1"),
        (Key::PerishRate1, "1 / mean life of an item 1"),
        (Key::PerishRate2, "1 / mean life of an item 2"),
        (Key::ReplenishRate, "1 / mean lead time"),
        (
            Key::RenegingRate,
            "rate at which a waiting customer gives up",
        ),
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
        (Key::RenegingCost, "cost of a customer who gives up"),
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

pub(super) fn of(variant: &Variant) -> String {
    let text = Text(variant);
    let goods = text.by_count("One perishable commodity", "Two perishable commodities");
    let mut lines = vec![
        format!(
            "// {goods} at a service facility, after Sivakumar, Anbazhagan and Arivarignan (2005)."
        ),
        "ctmc".to_owned(),
    ];
    let paragraphs = CONSTANTS.iter().map(|constants| text.constants(constants));
    for paragraph in paragraphs.chain([text.busy(), text.module(), text.rewards(), text.cost()]) {
        lines.extend((!paragraph.is_empty()).then(String::new));
        lines.extend(paragraph);
    }
    lines.join("\n") + "\n"
}

/// Each method gives a paragraph, as lines.
struct Text<'a>(&'a Variant);

impl Text<'_> {
    fn is_set(&self, key: Key) -> bool {
        self.0[key] == 1.0
    }

    fn by_count<'t>(&self, with_one: &'t str, with_two: &'t str) -> &'t str {
        if self.0.has_one_commodity() {
            with_one
        } else {
            with_two
        }
    }

    /// `text` if the key was given.
    fn with<'t>(&self, key: Key, text: &'t str) -> &'t str {
        if self.0.has(key) { text } else { "" }
    }

    /// `text` if the key has this value.
    fn if_at<'t>(&self, key: Key, value: f64, text: &'t str) -> &'t str {
        if self.0[key] == value { text } else { "" }
    }

    fn constants(&self, constants: &[(Key, &str)]) -> Vec<String> {
        let variant = self.0;
        let is_spare = |key| match key {
            Key::LeadTimeStages => !self.has_stages(),
            Key::MaxCustomers => variant.is_unlimited(),
            _ => variant.has_one_commodity() && OF_SECOND_COMMODITY.contains(&key),
        };
        let line = |&(key, remark): &(Key, &str)| {
            let symbol = key.ascii_symbol();
            let declaration = match variant[key] {
                value if key.is_count() => format!("const int {symbol} = {value};"),
                value => format!("const double {symbol} = {};", real(value)),
            };
            format!("{declaration:<27} // {remark}")
        };
        let used = constants
            .iter()
            .filter(|constant| variant.has(constant.0) && !is_spare(constant.0));
        used.map(line).collect()
    }

    fn busy(&self) -> Vec<String> {
        let servers = if self.0.has(Key::Servers) {
            "servers"
        } else {
            "1"
        };
        let items = self.by_count("i", "i+k");
        let is_needed = self.0.has(Key::Servers) || self.0.has(Key::RenegingRate);
        let formula = format!("formula busy = min(m, {servers}, {items}); // customers in service");
        Vec::from_iter(is_needed.then_some(formula))
    }

    /// Each order: the variable for its stages, when it is on its way, and what its delivery does.
    fn orders(&self) -> Vec<[String; 3]> {
        let [first, second] = match self.is_set(Key::OrderUpTo) {
            true => ["(i'=S1)", "(k'=S2)"],
            false => ["(i'=i+S1-s1)", "(k'=k+S2-s2)"],
        };
        let both = format!("{first} & {second}");
        let orders = if self.0.has_one_commodity() {
            vec![["a", "i<=s1", first]]
        } else if self.is_set(Key::SeparateOrders) {
            vec![["a", "i<=s1", first], ["b", "k<=s2", second]]
        } else {
            vec![["a", "i<=s1 & k<=s2", &both]]
        };
        orders
            .into_iter()
            .map(|order| order.map(str::to_owned))
            .collect()
    }

    fn module(&self) -> Vec<String> {
        let has_two = !self.0.has_one_commodity();
        let mut lines = vec![
            "module shop".to_owned(),
            "  i : [0..S1] init S1; // stock 1".to_owned(),
        ];
        lines.extend(has_two.then(|| "  k : [0..S2] init S2; // stock 2".to_owned()));
        lines.push(match self.0.is_unlimited() {
            true => "  m : int init 0;      // customers present, without a limit".to_owned(),
            false => "  m : [0..N] init 0;   // customers present".to_owned(),
        });
        for [stage, ..] in self.orders().iter().filter(|_| self.has_stages()) {
            lines.push(format!(
                "  {stage} : [0..lead_time_stages-1] init 0; // stages that an order has finished"
            ));
        }
        lines.push(String::new());
        let commands = [self.arrivals(), self.losses(), self.deliveries()].concat();
        lines.extend(commands.iter().map(|command| format!("  {command}")));
        lines.push("endmodule".to_owned());
        lines
    }

    fn has_stages(&self) -> bool {
        self.0[Key::LeadTimeStages] > 1.0
    }

    fn arrivals(&self) -> Vec<String> {
        let items = self.by_count("i", "i+k");
        let [admitted, refused] = match [self.is_set(Key::LostSales), self.0.is_unlimited()] {
            [true, false] => [format!("m<N & {items}>0"), format!("m=N | {items}=0")],
            [true, true] => [format!("{items}>0"), format!("{items}=0")],
            [false, false] => ["m<N", "m=N"].map(str::to_owned),
            [false, true] => ["true", "false"].map(str::to_owned),
        };
        let mut commands = vec![
            format!("[admit]   {admitted} -> lambda : (m'=m+1);"),
            format!("[balk]    {refused} -> lambda : true;"),
        ];
        if self.0.has(Key::RenegingRate) {
            let guard = self.if_at(Key::RenegingRate, 0.0, " & reneging_rate!=0");
            commands.push(format!(
                "[renege]  m>busy{guard} -> (m-busy)*reneging_rate : (m'=m-1);"
            ));
        }
        commands
    }

    /// PRISM refuses a command that is enabled at a rate of 0, so the guards rule that out.
    fn losses(&self) -> Vec<String> {
        let busy = self.with(Key::Servers, "busy*");
        let perishes_1 = self.if_at(Key::PerishRate1, 0.0, " & gamma1!=0");
        let perishing = format!("[perish1] i>0{perishes_1} -> i*gamma1 : (i'=i-1);");
        if self.0.has_one_commodity() {
            return vec![
                format!("[serve]   m>0 & i>0 -> {busy}mu1 : (i'=i-1) & (m'=m-1);"),
                perishing,
            ];
        }
        let perishes_2 = self.if_at(Key::PerishRate2, 0.0, " & gamma2!=0");
        let is_wanted_1 = self.if_at(Key::DemandShare1, 0.0, " & (k=0 | p1!=0)");
        let is_wanted_2 = self.if_at(Key::DemandShare1, 1.0, " & (i=0 | p1!=1)");
        vec![
            "// When one commodity has run out, the other takes all the demand.".to_owned(),
            format!(
                "[serve]   m>0 & i>0{is_wanted_1} -> {busy}(k>0 ? p1 : 1)*mu1 : (i'=i-1) & (m'=m-1);"
            ),
            format!(
                "[serve]   m>0 & k>0{is_wanted_2} -> {busy}(i>0 ? 1-p1 : 1)*mu2 : (k'=k-1) & (m'=m-1);"
            ),
            perishing,
            format!("[perish2] k>0{perishes_2} -> k*gamma2 : (k'=k-1);"),
        ]
    }

    fn deliveries(&self) -> Vec<String> {
        let commands = |[stage, is_open, delivery]: [String; 3]| {
            if !self.has_stages() {
                return vec![format!("[deliver] {is_open} -> beta : {delivery};")];
            }
            let rate = "lead_time_stages*beta";
            vec![
                format!(
                    "[stage]   {is_open} & {stage}<lead_time_stages-1 -> {rate} : ({stage}'={stage}+1);"
                ),
                format!(
                    "[deliver] {is_open} & {stage}=lead_time_stages-1 -> {rate} : {delivery} & ({stage}'=0);"
                ),
            ]
        };
        self.orders().into_iter().flat_map(commands).collect()
    }

    fn rewards(&self) -> Vec<String> {
        // Storm drops a reward whose action is never taken, unless the states have an item too.
        let count = |action: &str, rate: Key| {
            format!("[{action}] true : 1{}", self.if_at(rate, 0.0, "; true : 0"))
        };
        let perished = [
            count("perish1", Key::PerishRate1),
            count("perish2", Key::PerishRate2),
        ];
        let reneged = count("renege", Key::RenegingRate);
        let rewards = [
            ("mean_stock_1", "true : i"),
            ("mean_stock_2", self.by_count("true : 0", "true : k")),
            ("reorder_rate", "[deliver] true : 1"),
            (
                "balking_rate",
                if self.0.is_unlimited() {
                    "[balk] true : 1; true : 0"
                } else {
                    "[balk] true : 1"
                },
            ),
            ("waste_rate_1", &perished[0]),
            ("waste_rate_2", self.by_count("true : 0", &perished[1])),
            ("mean_customers", "true : m"),
            ("admission_rate", "[admit] true : 1"),
            ("abandonment_rate", self.with(Key::RenegingRate, &reneged)),
        ];
        let line = |(name, item): (&str, &str)| {
            format!("rewards {:<16} {item}; endrewards", format!("\"{name}\""))
        };
        let mut lines: Vec<String> = rewards
            .into_iter()
            .filter(|reward| !reward.1.is_empty())
            .map(line)
            .collect();
        lines.push(format!(
            "label \"stockout_probability\" = {};",
            self.by_count("i=0", "i=0 & k=0")
        ));
        lines
    }

    fn cost(&self) -> Vec<String> {
        let holding = self.by_count("", " + h2*mean_stock_2");
        let perishing = self.by_count("", " + cP2*waste_rate_2");
        let reneging = self.with(
            Key::RenegingRate,
            self.with(Key::RenegingCost, " + reneging_cost*abandonment_rate"),
        );
        vec![
            "// The cost holds a ratio, the mean wait, so it is no reward. Give it on the command line:".to_owned(),
            format!("//   --measure 'total_cost = h1*mean_stock_1{holding} + cS*reorder_rate + g*balking_rate"),
            format!("//       + cW*mean_customers/admission_rate + cP1*waste_rate_1{perishing}{reneging}'"),
        ]
    }
}
