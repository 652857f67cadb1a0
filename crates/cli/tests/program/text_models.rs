//! Models in the PRISM language, through every command.

use crate::Desk;
use serde_json::Value;

const COST: &str = "total_cost=h1*mean_stock_1+h2*mean_stock_2+cS*reorder_rate+g*balking_rate\
                    +cW*mean_customers/admission_rate+cP1*waste_rate_1+cP2*waste_rate_2";

const QUEUE: &str = r#"ctmc
const int room;
const double lambda = 1;
const double mu = 2*lambda;
module queue
  n : [0..room];
  [in] n<room -> lambda : (n'=n+1);
  [] n>0 -> mu : (n'=n-1);
endmodule
rewards true : n; endrewards
rewards "full" [in] true : 1; endrewards
label "full" = n=room;
"#;

#[track_caller]
fn assert_close(found: &Value, expected: f64, tolerance: f64) {
    let error = (found.as_f64().unwrap() - expected).abs();
    assert!(
        error <= tolerance * expected.abs(),
        "{found} is not {expected}"
    );
}

/// The measures that both answers have must agree, and be at least this many.
#[track_caller]
fn assert_agree(ours: &Value, theirs: &Value, least: usize) {
    let all = ours.as_object().unwrap().iter();
    let shared: Vec<_> = all
        .filter_map(|(name, value)| Some((value, theirs.get(name)?.as_f64()?)))
        .collect();
    assert!(shared.len() >= least, "{ours} against {theirs}");
    shared
        .into_iter()
        .for_each(|(value, expected)| assert_close(value, expected, 1e-9 + 1e-20 / expected));
}

fn queue() -> Desk {
    let desk = Desk::new();
    desk.write("queue.sm", QUEUE);
    desk
}

#[test]
fn an_exported_scenario_has_the_same_answers() {
    let desk = Desk::new();
    let changes = "--set s1=9 --set S2=7 --set p1=1 --set gamma2=1e-7 --set cS=3e12";
    desk.succeed(&format!("export shop.toml shop.prism {changes}"));
    let scenario = desk.json(&format!("solve shop.toml {changes} --sensitivity"), 0);
    let text = desk.json(
        &format!("solve shop.prism --measure {COST} --certify --sensitivity"),
        0,
    );
    assert_agree(&text["measures"], &scenario["measures"], 10);
    let slope = scenario["sensitivity"]["total_cost"]["replenish_rate"]
        .as_f64()
        .unwrap();
    assert_close(&text["sensitivity"]["total_cost"]["beta"], slope, 1e-6);
    let [low, high] = [0, 1].map(|end| text["bounds"]["total_cost"][end].as_f64().unwrap());
    let cost = text["measures"]["total_cost"].as_f64().unwrap();
    assert!(low <= cost && cost <= high && high - low < 1e-8 * cost);

    let scenario = desk.json(
        &format!("transient shop.toml {changes} --times 2 --start 0,7,4"),
        0,
    );
    let text = desk.json("transient shop.prism --times 2 --start i=0,m=4", 0);
    let stock = scenario["points"][0]["measures"]["mean_stock_1"]
        .as_f64()
        .unwrap();
    assert_close(&text["points"][0]["measures"]["mean_stock_1"], stock, 1e-8);
}

#[test]
fn the_papers_best_policy_is_found_from_its_text() {
    let desk = Desk::new();
    desk.succeed("init paper.prism");
    let search = "--vary s1=3..5 --vary s2=3..6";
    let found = desk.json(
        &format!("optimize paper.prism --measure {COST} {search}"),
        0,
    );
    assert_eq!(found["best"]["constants"]["s2"], 5);
    assert_close(&found["best"]["objective"], 37.6034, 2e-6);
    assert_close(&found["baseline"]["objective"], 37.6158, 2e-6);
    let most = desk.json(
        &format!("optimize shop.toml --maximize -total_cost {search}"),
        0,
    );
    assert_close(&most["best"]["objective"], -37.6034, 2e-6);
    assert!(
        desk.run(&format!("optimize paper.prism {search}"), 2)
            .1
            .contains("--minimize")
    );
}

#[test]
fn each_example_reduces_to_the_paper_and_keeps_its_customers() {
    let desk = Desk::new();
    let paper = desk.json("solve shop.toml", 0);
    let three = "S1=15,S2=15,s1=4,s2=4,p1=0.7,p2=0.3,p3=1e-13,S3=1,s3=0,gamma3=1e13";
    let cases = [
        ("retrials", "orbit_size=0"),
        ("bursty_arrivals", "quiet=1,busy=1"),
        ("phase_type_service", "q=0"),
        ("server_vacations", "theta=1e13"),
        ("three_commodities", three),
    ];
    for (name, constants) in cases {
        desk.succeed(&format!("init --example {name}"));
        let reduced = desk.json(&format!("solve {name}.prism --const {constants}"), 0);
        assert_agree(&reduced["measures"], &paper["measures"], 9);
        let own = desk.json(
            &format!("solve {name}.prism --measure all=admission_rate+balking_rate"),
            0,
        );
        // All have one arrival a unit of time. Bursts take 1/7 of the time, and 6/7·0.5 + 1/7·4 = 1.
        assert_close(&own["measures"]["all"], 1.0, 1e-9);
    }
}

#[test]
fn constants_follow_each_other_and_measures_get_their_names() {
    let desk = queue();
    let answer = desk.json(
        "solve queue.sm --const room=2,lambda=3 --distribution pi.csv --plot p.svg",
        0,
    );
    assert_eq!(
        answer["constants"],
        serde_json::json!({"room": 2, "lambda": 3.0, "mu": 6.0})
    );
    assert_close(&answer["measures"]["reward_1"], 4.0 / 7.0, 1e-14);
    assert_close(&answer["measures"]["full"], 18.0 / 7.0, 1e-14);
    assert_close(&answer["measures"]["label_full"], 1.0 / 7.0, 1e-14);
    assert!(desk.read("pi.csv").starts_with("n,probability\n0,0.571"));
    desk.succeed("compare queue.sm --set room=9");
}

#[test]
fn a_batch_gives_the_scenarios_rows_in_any_order() {
    let desk = Desk::new();
    desk.succeed("init paper.prism");
    let rows = |input: &str, list: &str| {
        desk.succeed(&format!(
            "batch {input} --vary lambda={list} --vary s1=2,6 --force -o out.csv"
        ));
        let mut reader = csv::Reader::from_path(desk.path("out.csv")).unwrap();
        let header = reader.headers().unwrap().clone();
        let numbers = |row: csv::Result<csv::StringRecord>| -> Value {
            let row = row.unwrap();
            let cells = header.iter().zip(&row).skip(1);
            cells
                .filter_map(|(name, cell)| Some((name, cell.parse::<f64>().ok()?)))
                .collect()
        };
        reader.records().map(numbers).collect::<Vec<_>>()
    };
    let text = rows("paper.prism", "0.001,1,9");
    for (ours, theirs) in text.iter().zip(rows("shop.toml", "0.001,1,9")) {
        assert_agree(ours, &theirs, 9);
    }
    assert_eq!(rows("paper.prism", "9,1")[2..], text[2..4]);
}

#[test]
fn a_batch_resumes_only_the_same_model_and_measures() {
    let desk = queue();
    let batch = "batch queue.sm --vary room=1..3 -o out.csv --resume";
    desk.succeed(batch);
    desk.write("queue.sm", &format!("// tidied\n{QUEUE}"));
    desk.succeed(batch);
    desk.run(&format!("{batch} --measure twice=2*full"), 2);
    desk.write("queue.sm", &QUEUE.replace("2*lambda", "3*lambda"));
    desk.run(batch, 2);
}

#[test]
fn explicit_files_read_back() {
    let desk = queue();
    desk.succeed("export queue.sm q.tra --set room=2");
    assert_eq!(
        desk.read("q.tra"),
        "3 4\n0 1 1.0\n1 0 2.0\n1 2 1.0\n2 1 2.0\n"
    );
    assert_eq!(desk.read("q.sta"), "(n)\n0:(0)\n1:(1)\n2:(2)\n");
    assert_eq!(
        desk.read("q.lab"),
        "0=\"init\" 1=\"deadlock\" 2=\"full\"\n0: 0\n2: 2\n"
    );
    assert_close(
        &desk.json("solve q.tra --reward q.lab", 0)["measures"]["full"],
        1.0 / 7.0,
        1e-14,
    );
    desk.run("export queue.sm queue.sm --set room=2", 2);
    assert_eq!(desk.read("queue.sm"), QUEUE);
}

#[test]
fn a_fault_is_shown_in_its_line() {
    let desk = queue();
    for command in [
        "solve",
        "batch --vary lambda=1,2 -o out.csv",
        "optimize --vary mu=1,2 --minimize full",
    ] {
        let (_, message) = desk.run(&format!("{command} queue.sm"), 2);
        assert!(message.starts_with("error: queue.sm:2:11: "), "{message}");
        assert!(message.contains("--set room=VALUE"), "{message}");
        assert!(
            message.contains("2 | const int room;") && message.contains(" ^^^^\n"),
            "{message}"
        );
    }
    assert!(
        desk.run("solve shop.toml --measure a=1+mean_wiat", 2)
            .1
            .contains("`mean_wait`")
    );
    desk.run("solve shop.toml --measure mean_wait=1", 2);
    desk.run("solve shop.toml --measure a=1/0", 2);
    desk.write("twice.sm", &format!("{QUEUE} const double full = 3;"));
    assert!(
        desk.run("solve twice.sm --set room=2 --measure a=2*full", 2)
            .1
            .contains("both")
    );
}

#[test]
fn rare_events_keep_their_digits_and_their_derivatives() {
    let desk = Desk::new();
    desk.write(
        "rare.prism",
        r#"ctmc const K; const double up = 0.01;
           module a x : [0..K]; [] x<K -> up : (x'=x+1); [] x>0 -> 1 : (x'=x-1); endmodule
           module b = a [x=y] endmodule module c = a [x=z] endmodule
           label "ten" = x=10;"#,
    );
    // The probability is (1 − up)·up¹⁰.
    for options in ["K=11 --method direct", "K=20", "K=20 --method gmres"] {
        let answer = desk.json(
            &format!("solve rare.prism --sensitivity --set {options}"),
            0,
        );
        assert_close(&answer["measures"]["ten"], 0.99e-20, 1e-9);
        assert_close(&answer["sensitivity"]["ten"]["up"], 9.89e-18, 1e-5);
    }
}

#[test]
fn a_batch_gets_a_tiny_mean_right_or_says_that_it_has_none() {
    let desk = Desk::new();
    desk.write(
        "rare.prism",
        r#"ctmc const double down;
           module a x : [0..22]; [] x<22 -> 1 : (x'=x+1); [] x>0 -> down : (x'=x-1); endmodule
           module b = a [x=y] endmodule module c = a [x=z] endmodule
           label "full" = x+y+z=66;"#,
    );
    let search = "optimize rare.prism --vary down=500,1000 --minimize full";
    let best = &desk.json(search, 0)["best"];
    assert_close(&best["objective"], 0.999f64.powi(3) * 1e-198, 1e-4);
    let cramped = desk
        .command(&format!("{search} --memory-limit 8M --format json"))
        .output()
        .unwrap();
    if cramped.status.success() {
        let found: Value = serde_json::from_slice(&cramped.stdout).unwrap();
        assert_close(&found["best"]["objective"], 0.999f64.powi(3) * 1e-198, 1e-4);
    }
}

#[test]
fn a_power_of_a_power_groups_to_the_right_and_asks_for_brackets() {
    let desk = Desk::new();
    let model =
        "ctmc module m x : [0..1]; [] x=0 -> 2^3^2 : (x'=1); [] x=1 -> 1 : (x'=0); endmodule
                 label \"idle\" = x=0;";
    desk.write("pow.prism", model);
    assert_close(
        &desk.json("solve pow.prism", 0)["measures"]["idle"],
        1.0 / 513.0,
        1e-14,
    );
    let search = "optimize shop.toml --vary s1=3,4";
    for line in [
        "solve pow.prism",
        "export pow.prism pow.tra",
        "solve shop.toml --measure a=2^3^2",
        "solve shop.toml --mean a=2^customers^2",
        "check shop.toml --property S=?[customers<2^1^2]",
        "passage shop.toml --to customers=2^1^2",
        &format!("{search} --minimize total_cost^1^2"),
        &format!("{search} --require total_cost<2^3^2"),
    ] {
        let (_, said) = desk.run(line, 0);
        assert_eq!(said.matches("add brackets").count(), 1, "{line}: {said}");
    }
    let (_, said) = desk.run("solve shop.toml --measure a=2^(3^2)+(2^3)^2+2^3*4^2", 0);
    assert!(!said.contains("brackets"), "{said}");
}

#[test]
fn a_constant_that_is_given_twice_is_refused() {
    let desk = queue();
    for (line, name) in [
        ("solve queue.sm --const room=3,room=4", "room"),
        ("solve queue.sm --const room=3 --const mu=1,room=3", "room"),
        ("export queue.sm q.tra --set room=3 --const room=4", "room"),
        (
            "solve shop.toml --const lambda=1,arrival_rate=2",
            "arrival_rate",
        ),
    ] {
        let (_, message) = desk.run(line, 2);
        assert!(
            message.contains(&format!("`{name}` is given twice")),
            "{message}"
        );
    }
    let answer = desk.json("solve queue.sm --set room=3 --set room=4", 0);
    assert_eq!(answer["constants"]["room"], 4);
}
