//! What `export` writes means the same when it is read back, here or by other tools.

use crate::Desk;

fn value(desk: &Desk, input: &str, property: &str) -> f64 {
    desk.write("one.props", property);
    let answer = desk.json(&format!("check {input} one.props"), 0);
    answer["results"][0]["value"].as_f64().unwrap()
}

/// PRISM refuses a command that is enabled at a rate of 0.
#[test]
fn no_exported_command_is_enabled_at_a_rate_of_zero() {
    let desk = Desk::new();
    for changes in [
        "gamma1=0,p1=0",
        "gamma2=0,p1=1,servers=2",
        "reneging_rate=0",
    ] {
        desk.succeed(&format!("export shop.toml shop.prism --const {changes}"));
        let text = desk.read("shop.prism");
        // Storm needs this item to keep the reward of the action that is never taken.
        assert_eq!(text.matches("true : 1; true : 0;").count(), 1, "{changes}");
        let stalls = |line: &str| {
            let (guard, update) = line.split_once(']')?.1.split_once("->")?;
            Some(format!("({guard}) & ({})=0", update.rsplit_once(" : ")?.0))
        };
        let stalls: Vec<String> = text.lines().filter_map(stalls).collect();
        assert!(stalls.len() >= 7);
        let property = format!("filter(count, {})", stalls.join(" | "));
        assert_eq!(value(&desk, "shop.prism", &property), 0.0, "{changes}");
        let [ours, theirs] = [
            "shop.prism".to_owned(),
            format!("shop.toml --const {changes}"),
        ]
        .map(|input| {
            desk.json(&format!("solve {input}"), 0)["measures"]["mean_stock_1"]
                .as_f64()
                .unwrap()
        });
        assert!((ours / theirs - 1.0).abs() < 1e-9, "{changes}");
    }
}
