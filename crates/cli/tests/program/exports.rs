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

#[test]
fn self_loops_and_deadlocks_read_back() {
    let desk = Desk::new();
    desk.write(
        "loop.prism",
        r#"ctmc module m x : [0..3];
             [] x=0 -> 1 : (x'=1) + 3 : true; [] x=1 -> 1 : (x'=2) + 1 : (x'=3); [] x=2 -> 5 : true;
           endmodule
           label "one" = x=1; label "two" = x=2;"#,
    );
    for (name, own) in [
        ("loop.tra", true),
        ("loop.tra.gz", true),
        ("loop.prism", false),
    ] {
        if own {
            desk.succeed(&format!("export loop.prism {name}"));
        }
        for (property, expected) in [
            (r#"P=?[X "one"]"#, 0.25),
            (r#"filter(max, P=?[X<=1 true], "two")"#, 1.0 - (-5f64).exp()),
            (r#"filter(max, P=?[X<=1 true], "deadlock")"#, 0.0),
            (r#"filter(count, "deadlock")"#, 1.0),
        ] {
            let found = value(&desk, name, property);
            assert!(
                (found - expected).abs() < 1e-14,
                "{name}: {property} is {found}"
            );
        }
    }
    assert!(
        desk.run("export loop.prism loop.mtx", 0)
            .1
            .contains("self-loops")
    );
}

#[test]
fn a_scenarios_transitions_come_with_their_start_and_labels() {
    let desk = Desk::new();
    desk.succeed("export shop.toml tiny.tra --const S1=1,S2=1,s1=0,s2=0,N=1");
    assert_eq!(
        desk.read("tiny.lab"),
        "#DECLARATION\ninit deadlock stockout_probability\n#END\n\
         0 stockout_probability\n1 stockout_probability\n6 init\n"
    );
    let property = r#"P=?[F<=3 "stockout_probability"]"#;
    for changes in ["N=2", "lead_time_stages=2,separate_orders=true"] {
        desk.succeed(&format!("export shop.toml shop.tra --const {changes}"));
        let expected = value(&desk, &format!("shop.toml --const {changes}"), property);
        assert!((value(&desk, "shop.tra", property) / expected - 1.0).abs() < 1e-7);
    }
}
