use crate::Desk;
use serde_json::{Value, json};

const COST: f64 = 37.61577465579849;
const TWO_CLASSES: &str = "3 2\n0 1 1\n0 2 3\n";

fn is_near(value: &Value, expected: f64) -> bool {
    (value.as_f64().unwrap() / expected - 1.0).abs() < 1e-9
}

#[test]
fn solve_keeps_its_contract() {
    let desk = Desk::new();
    let answer = desk.json("solve shop.toml --certify --sensitivity --threads 3", 0);
    assert_eq!(
        [&answer["schema"], &answer["status"], &answer["states"]],
        [&json!(1), &json!("converged"), &json!(1280)]
    );
    assert_eq!(
        [
            &answer["scenario"]["capacity_1"],
            &answer["solver"]["method"],
            &answer["solver"]["threads"]
        ],
        [&json!(15), &json!("cycle"), &json!(3)]
    );
    assert!(
        [
            &answer["measures"]["total_cost"],
            &answer["bounds"]["total_cost"][0],
            &answer["bounds"]["total_cost"][1]
        ]
        .iter()
        .all(|value| is_near(value, COST))
    );
    assert!(is_near(
        &answer["sensitivity"]["total_cost"]["waiting_cost"],
        answer["measures"]["mean_wait"].as_f64().unwrap()
    ));
    let csv = desk.succeed("solve shop.toml --format csv");
    let [header, row] =
        [0, 1].map(|at| csv.lines().nth(at).unwrap().split(',').collect::<Vec<_>>());
    let cost = row[header
        .iter()
        .position(|&name| name == "total_cost")
        .unwrap()];
    assert_eq!(cost.parse().ok(), answer["measures"]["total_cost"].as_f64());
    assert_eq!(
        desk.succeed("solve shop.toml --threads 1"),
        desk.succeed("solve shop.toml --threads 2")
    );
    desk.succeed("init shop.json");
    assert_eq!(desk.succeed("solve shop.json --format csv"), csv);
}

#[test]
fn an_exported_chain_has_the_scenarios_distribution() {
    let desk = Desk::new();
    desk.succeed("solve shop.toml --distribution scenario.csv");
    let last_cells = |name| {
        desk.read(name)
            .lines()
            .skip(1)
            .map(|line| line.rsplit(',').next().unwrap().parse().unwrap())
            .collect::<Vec<f64>>()
    };
    assert!(
        desk.read("scenario.csv")
            .starts_with("stock_1,stock_2,customers,probability\n0,0,0,")
    );
    for name in ["theta.mtx", "theta.tra.gz"] {
        desk.succeed(&format!("export shop.toml {name}"));
        assert!(
            desk.succeed(&format!("solve {name} --distribution chain.csv"))
                .contains("most likely")
        );
        let [ours, theirs] = ["scenario.csv", "chain.csv"].map(last_cells);
        assert!(
            theirs.len() == 1280 && ours.iter().zip(theirs).all(|(a, b)| (a - b).abs() < 1e-14)
        );
    }
    desk.succeed("transient shop.toml --times 0,1 --start 0,0,1 --distribution course.npy");
    let array = std::fs::read(desk.path("course.npy")).unwrap();
    assert!(
        String::from_utf8_lossy(&array[..128]).contains("(2,16,16,5,)")
            && array.len() == 128 + 8 * 2 * 1280
    );
    assert_eq!(array[136..144], 1f64.to_le_bytes());
}

#[test]
fn a_missing_answer_is_exit_3_without_measures() {
    let desk = Desk::new();
    desk.write("fork.tra", TWO_CLASSES);
    let cases = [
        (
            "solve shop.toml --method power --max-iterations 5 --distribution out.csv",
            "not_converged",
        ),
        ("solve fork.tra", "not_unique"),
        (
            "transient shop.toml --times 50 --max-iterations 5 --method uniformization",
            "not_converged",
        ),
        (
            "optimize shop.toml --require stockout_probability<=0",
            "infeasible",
        ),
        (
            "compare shop.toml --methods power --max-iterations 5",
            "not_converged",
        ),
    ];
    for (line, status) in cases {
        let answer = desk.json(line, 3);
        assert!(
            answer["status"] == status && answer["measures"].is_null() && answer["best"].is_null(),
            "{line}"
        );
    }
    desk.run("batch shop.toml --vary s1=14..15 --output results.csv", 3);
    assert!(!desk.path("out.csv").exists());
}

#[test]
fn bad_input_is_exit_2_with_its_cause() {
    let desk = Desk::new();
    desk.write("fork.tra", TWO_CLASSES);
    desk.write("short.txt", "1\n2\n");
    desk.write("typo.toml", "capacity_1 = 3\narival_rate = 1\n");
    let cases = [
        (
            "solve typo.toml",
            "typo.toml:2: unknown key `arival_rate`; did you mean `arrival_rate`?",
        ),
        ("solve missing.toml", "missing.toml"),
        ("solve shop.txt", ".toml"),
        ("solve shop.toml --set lambda=nan", "`arrival_rate`"),
        ("solve shop.toml --set S1=1e9 --set S2=1e9", "limit"),
        (
            "solve shop.toml --set S1=9999 --set S2=9999 --method gmres --memory-limit 1G",
            "`cycle` would fit",
        ),
        ("solve shop.toml --tolerance -1", "tolerance"),
        ("solve shop.toml --plot a.jpg", ".svg"),
        ("solve fork.tra --method cycle", "for scenarios"),
        ("solve fork.tra --start 3", "0 to 2"),
        ("solve fork.tra --reward short.txt", "short.txt"),
        ("transient shop.toml --times -1", "time"),
        ("transient shop.toml --laplace 0", "α"),
        ("transient shop.toml --times 1 --start 16,0,0", "15,15,4"),
        ("transient shop.toml --times 0..1e9", "limit"),
        (
            "optimize shop.toml --require stockout<=1",
            "stockout_probability",
        ),
        ("optimize fork.tra", "scenario"),
        (
            "batch shop.toml --output shop.toml --force",
            "also an input",
        ),
        ("batch shop.toml --output a.csv --shard 0/2", "K/N"),
        ("export shop.toml a.drn", ".mtx"),
        ("init shop.toml", "never overwrites"),
    ];
    for (line, cause) in cases {
        let (stdout, stderr) = desk.run(line, 2);
        assert!(
            stdout.is_empty() && stderr.contains(cause),
            "{line}: {stderr}"
        );
    }
    desk.run("solve shop.toml --distribution nowhere/out.csv", 1);
}

#[test]
fn a_rewards_name_stays_text() {
    let desk = Desk::new();
    desk.write("fork.tra", TWO_CLASSES);
    desk.write("last.txt", "0\n0\n1\n");
    let rewards = "--start 0 --reward +<b>&=last.txt --reward time=last.txt";
    assert!(is_near(
        &desk.json(&format!("solve fork.tra {rewards}"), 0)["measures"]["+<b>&"],
        0.75
    ));
    let csv = desk.succeed(&format!(
        "transient fork.tra {rewards} --times 0,1 --format csv --plot course.svg"
    ));
    assert!(
        csv.starts_with("time,error_bound,proven,'+<b>&,reward_time,"),
        "{csv}"
    );
    assert!(desk.read("course.svg").contains("+&lt;b&gt;&amp;"));
}

#[test]
fn plots_stay_small_at_any_size_or_scale() {
    let desk = Desk::new();
    let lines = [
        "solve shop.toml --set S1=3000 --set S2=500 --set N=3",
        "solve shop.toml --set S1=1 --set S2=1 --set s1=0 --set s2=0 --set N=3000",
        "transient shop.toml --times 0..10:0.001",
        "transient shop.toml --times 0",
        "transient shop.toml --laplace 1e-50,1e50",
        "optimize shop.toml --set N=1 --vary lambda=1..70 --vary h1=1..60",
        "optimize shop.toml --vary s1=3",
        "optimize shop.toml --vary h1=1e-300,1e100 --vary s1=10..20 --vary N=1,2",
        "compare shop.toml",
    ];
    for line in lines {
        desk.succeed(&format!("{line} --plot plot.svg"));
        let svg = desk.read("plot.svg");
        assert!(
            svg.trim_end().ends_with("</svg>") && svg.len() < 400_000 && !svg.contains("NaN"),
            "{line}: {} bytes",
            svg.len()
        );
    }
}

#[test]
fn optimize_marks_its_table() {
    let desk = Desk::new();
    let text = desk.succeed("optimize shop.toml");
    assert!(
        ["37.6034*", "37.6942r", "37.6158c", "saves 0.01235"]
            .iter()
            .all(|part| text.contains(part)),
        "{text}"
    );
    assert!(
        desk.succeed("optimize shop.toml --format latex")
            .contains(r"\fbox{\underline{\textbf{37.6034}}}")
    );
    let answer = desk.json("optimize shop.toml --vary s1=2..20 --vary s2=1..3", 0);
    assert_eq!(
        [
            &answer["search"],
            &answer["on_edge"],
            &answer["evaluated"],
            &answer["skipped"]
        ],
        [
            &json!("exhaustive"),
            &json!(["reorder_level_2"]),
            &json!(39),
            &json!(18)
        ]
    );
    assert!(
        is_near(&answer["grid"][0]["total_cost"], 39.33570846414)
            && answer["best"]["scenario"]["reorder_level_1"] == 4
    );
}

#[test]
fn a_formula_is_shown_for_a_model_without_rewards() {
    let desk = Desk::new();
    desk.succeed("export shop.toml theta.mtx");
    let text = desk.succeed("solve theta.mtx --measure twice=2*61.5");
    assert!(text.contains("twice") && text.contains(" 123") && text.contains("most likely"));
}
