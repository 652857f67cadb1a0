//! The optional keys and `wait`, as they are typed.

use crate::{Desk, repository};

fn columns(csv: &str) -> Vec<&str> {
    csv.lines().next().unwrap().split(',').collect()
}

/// A column of results whose earlier cells hold no commas.
pub fn column<'a>(csv: &'a str, name: &str) -> Vec<&'a str> {
    let at = columns(csv).iter().position(|own| *own == name).unwrap();
    csv.lines()
        .skip(1)
        .map(|row| row.split(',').nth(at).unwrap())
        .collect()
}

#[test]
fn a_key_and_its_measure_appear_only_when_it_is_used() {
    let desk = Desk::new();
    let plain = desk.succeed("solve shop.toml --format csv");
    for (options, added) in [
        ("--set lost_sales=YES", &["lost_sales"][..]),
        (
            "--set reneging_rate=0",
            &["reneging_rate", "abandonment_rate"],
        ),
        ("--set target_wait=1", &["target_wait", "service_level"]),
        ("--measure staff=3*servers", &["servers", "staff"]),
        (
            "--measure lead_time=1/beta --measure service_level=1-stockout_probability",
            &["lead_time", "service_level"],
        ),
    ] {
        let output = desk.succeed(&format!("solve shop.toml --format csv {options}"));
        let mut own = columns(&output);
        own.retain(|name| !columns(&plain).contains(name));
        assert_eq!(own, added, "{options}");
    }
}

#[test]
fn every_comment_of_init_is_a_key_that_works() {
    let desk = Desk::new();
    let template = desk.read("shop.toml");
    let comments = template.lines().filter_map(|line| line.strip_prefix("# "));
    let assignments: Vec<_> = comments.filter_map(|line| line.split_once(" = ")).collect();
    assert_eq!(assignments.len(), 13);
    for (key, rest) in assignments {
        let value = rest.split(' ').next().unwrap();
        let answer = desk.json(&format!("solve shop.toml --set {key}={value}"), 0);
        assert_eq!(answer["scenario"][key].to_string(), value);
    }
}

#[test]
fn bad_values_name_their_key() {
    let desk = Desk::new();
    desk.write("both.toml", &(desk.read("shop.toml") + "lead_time = 2\n"));
    desk.write("both.csv", "lead_time,beta\n2,0.5\n");
    for (line, key) in [
        ("solve shop.toml --set servers=1.5", "servers"),
        (
            "solve shop.toml --set lead_time_stages=0",
            "lead_time_stages",
        ),
        ("solve shop.toml --set lost_sales=2", "lost_sales"),
        ("solve shop.toml --set servers=inf", "servers"),
        ("solve shop.toml --set N=-inf", "max_customers"),
        ("solve both.toml", "lead_time"),
        (
            "solve shop.toml --set shelf_life_1=2 --set gamma1=1",
            "shelf_life_1",
        ),
        ("batch shop.toml both.csv -o out.csv", "lead_time"),
        (
            "batch shop.toml --vary beta=1 --vary lead_time=1 -o out.csv",
            "lead_time",
        ),
        (
            "optimize shop.toml --vary beta=1 --vary lead_time=1",
            "lead_time",
        ),
        (
            "optimize shop.toml --require service_level>=0.9",
            "target_wait",
        ),
    ] {
        let (_, message) = desk.run(line, 2);
        assert!(message.contains(&format!("`{key}`")), "{line}: {message}");
    }
}

#[test]
fn no_limit_is_read_as_people_write_it_and_written_back() {
    let desk = Desk::new();
    let answer = desk.json("solve shop.toml --set N=inf", 0);
    assert_eq!(answer["scenario"]["max_customers"], "inf");
    assert_eq!(answer["measures"]["balking_rate"], 0.0);
    desk.write("again.json", &answer["scenario"].to_string());
    assert_eq!(
        desk.json("solve again.json", 0)["measures"],
        answer["measures"]
    );
    desk.write("cases.csv", "N,lambda\nInf,1\nINFINITY,1\n∞,1\ninf,9\n");
    desk.run("batch shop.toml cases.csv -o out.csv", 3);
    let results = desk.read("out.csv");
    assert_eq!(column(&results, "max_customers"), ["inf"; 4]);
    assert_eq!(
        column(&results, "status"),
        ["converged", "converged", "converged", "unstable"]
    );
}

#[test]
fn an_unstable_queue_exits_with_3_and_its_critical_rate() {
    let desk = Desk::new();
    for command in ["solve", "wait", "compare", "transient --times 1"] {
        let answer = desk.json(
            &format!("{command} shop.toml --set N=inf --set lambda=9"),
            3,
        );
        assert_eq!(answer["status"], "unstable");
        assert!((1.0..9.0).contains(&answer["critical_arrival_rate"].as_f64().unwrap()));
    }
    let search = desk.json("optimize shop.toml --set N=inf --vary lambda=8,9", 3);
    assert_eq!(search["status"], "unstable");
}

#[test]
fn cases_mix_variants_and_means() {
    let desk = Desk::new();
    let table = repository().join("fixtures/inputs/lead_time.csv");
    desk.succeed(&format!(
        "batch shop.toml {} --set beta=3 -o means.csv",
        table.display()
    ));
    assert_eq!(column(&desk.read("means.csv"), "replenish_rate"), ["0.5"]);

    desk.write("cases.csv", "S2,servers,order_up_to\n0,,TRUE\n,2,\n");
    desk.succeed("batch shop.toml cases.csv -o out.csv");
    let results = desk.read("out.csv");
    assert_eq!(column(&results, "servers"), ["1", "2"]);
    assert_eq!(column(&results, "order_up_to"), ["true", "false"]);
    let alone = desk.json("solve shop.toml --set servers=2", 0);
    assert_eq!(
        column(&results, "total_cost")[1],
        alone["measures"]["total_cost"].to_string()
    );
}

#[test]
fn a_kept_column_stays_text_though_its_name_is_now_a_key() {
    let desk = Desk::new();
    desk.write("cases.csv", "lambda,servers\n1,Ann and Bo\n");
    let (_, message) = desk.run("batch shop.toml cases.csv --keep servers -o out.csv", 0);
    assert!(message.contains("only copied"), "{message}");
    assert_eq!(column(&desk.read("out.csv"), "servers"), ["Ann and Bo"]);
}

#[test]
fn one_commodity_needs_none_of_the_other_keys_until_a_case_has_two() {
    let desk = Desk::new();
    desk.write(
        "one.toml",
        "S1=6\ns1=2\nS2=0\nN=3\nlambda=1\nservice_time_1=0.5\nshelf_life_1=inf\nlead_time=2\nh1=1",
    );
    assert_eq!(desk.json("optimize one.toml", 0)["evaluated"], 6);
    desk.succeed("solve one.toml --certify --sensitivity --plot one.svg");
    desk.run("batch one.toml --vary S2=0,3 -o out.csv", 3);
    assert_eq!(
        column(&desk.read("out.csv"), "status"),
        ["converged", "invalid"]
    );
}

#[test]
fn wait_gives_the_usual_quantiles_and_a_plot() {
    let desk = Desk::new();
    let answer = desk.json("wait shop.toml --times 2,0.5 --plot wait.svg", 0);
    assert_eq!(
        answer["mean"],
        desk.json("solve shop.toml", 0)["measures"]["mean_wait"]
    );
    assert_eq!(answer["points"][0]["time"], 2.0);
    assert_eq!(answer["quantiles"][2]["level"], 0.95);
    let time = &answer["quantiles"][2]["time"];
    let level = &desk.json(&format!("solve shop.toml --set target_wait={time}"), 0)["measures"]["service_level"];
    assert!((level.as_f64().unwrap() - 0.95).abs() < 1e-12);
    assert!(desk.read("wait.svg").contains("Time in the system"));
    assert_eq!(
        desk.succeed("wait shop.toml --quantiles 0.5 --format csv")
            .lines()
            .count(),
        3
    );
}

#[test]
fn a_blank_target_leaves_only_the_service_level_empty() {
    let desk = Desk::new();
    desk.write("cases.csv", "servers,target_wait\n2,0.5\n2,\n");
    desk.succeed("batch shop.toml cases.csv -o out.csv");
    let served = &desk.json("wait shop.toml --set servers=2 --times 0.5", 0)["points"][0]["served"];
    let results = desk.read("out.csv");
    let levels = column(&results, "service_level");
    assert!(
        (levels[0].parse::<f64>().unwrap() - served.as_f64().unwrap()).abs() < 1e-9
            && levels[1].is_empty()
    );
    assert_eq!(column(&results, "status"), ["converged"; 2]);
}

#[test]
fn the_values_from_each_start_go_to_a_file() {
    let desk = Desk::new();
    desk.write(
        "two.prism",
        "ctmc module m x : [0..2]; [] x<2 -> 4 : (x'=x+1); endmodule",
    );
    desk.succeed("passage two.prism --to x=1 --from-each each.csv");
    assert_eq!(
        desk.read("each.csv"),
        "x,probability,mean_time\n0,1.0,0.25\n1,1.0,0.0\n2,0.0,inf\n"
    );
    desk.succeed("check two.prism --property x=max(1,0) --from-each each.csv");
    assert_eq!(
        desk.read("each.csv"),
        "x,\"x=max(1,0)\"\n0,false\n1,true\n2,false\n"
    );
    desk.succeed("passage two.prism --to x=1 --from-each each.npy");
    assert_eq!(
        std::fs::metadata(desk.path("each.npy")).unwrap().len(),
        128 + 9 * 8
    );
    desk.run(
        "passage shop.toml --set N=inf --to stock_1=0 --from-each each.csv",
        2,
    );
}
