//! What `--distribution` writes, read back by `--initial`.

use crate::Desk;

const WARD: &str = "ctmc
const double worsen = 0.1;
module ward
  s : [0..3] init 0;
  [] s=0 -> worsen:(s'=1) + 0.25:(s'=2) + 0.01:(s'=3);
  [] s=1 -> 0.15:(s'=0) + 0.05:(s'=3);
endmodule
label \"home\" = s=2;
";

/// The probabilities in a distribution's CSV.
fn probabilities(text: &str) -> Vec<f64> {
    let last_cell = |line: &str| line.rsplit(',').next().unwrap().parse().unwrap();
    text.lines().skip(1).map(last_cell).collect()
}

#[test]
fn a_second_period_starts_where_the_first_ended() {
    let desk = Desk::new();
    desk.write("ward.prism", WARD);
    desk.succeed("transient ward.prism --times 3 --distribution day3.csv");
    let written = desk.read("day3.csv");
    let saved_again = written.replace(',', ";").replace('.', ",");
    let turn = |line: &str| line.rsplit(',').collect::<Vec<_>>().join(" , ") + "\n";
    let turned = written.replace("time", "Time").lines().map(turn).collect();
    for text in [
        format!("Day three\n\n{written}"),
        saved_again,
        turned,
        written,
    ] {
        desk.write("day3.csv", &text);
        let line = "transient ward.prism --set worsen=0.2 --initial day3.csv --times 4";
        let home = &desk.json(line, 0)["points"][0]["measures"]["home"];
        // The product of the two matrix exponentials.
        assert!((home.as_f64().unwrap() - 0.66391525482).abs() < 1e-9);
    }
}

#[test]
fn every_distribution_reads_back() {
    let desk = Desk::new();
    let mut models = vec![
        "shop.toml --set S1=3 --set S2=4 --set s1=1 --set s2=1".to_owned(),
        "clock.prism".to_owned(),
        "three.tra".to_owned(),
    ];
    desk.write(
        "clock.prism",
        "ctmc module m time:[1..2]; probability:bool;
         [] true -> time:(time'=3-time) + 3:(probability'=!probability); endmodule",
    );
    desk.write("three.tra", "3 4\n0 1 1\n1 0 2\n1 2 1\n2 1 4\n");
    for (number, [a, b, c]) in [
        ["+/+", "+/-", "-/-"],
        ["#1", "%b", "=c"],
        ["\"a;b\"", "\"c, d\"", "\"5\"\" e\""],
        ["3", "1", "2"],
        ["-5'", "NA", "2 ill"],
    ]
    .into_iter()
    .enumerate()
    {
        let table = format!(",{a},{b},{c}\n{a},-1,1,0\n{b},2,-3,1\n{c},0,4,-4\n");
        models.push(format!("named{number}.csv"));
        desk.write(&models[models.len() - 1], &table);
    }
    for model in &models {
        for (command, times) in [("solve", ""), ("transient", "--times 0.5")] {
            for file in ["first.csv", "first.npy"] {
                desk.succeed(&format!("{command} {model} {times} --distribution {file}"));
                let line = format!("transient {model} --initial {file} --times 0");
                desk.succeed(&format!("{line} --distribution second.csv"));
                let [first, second] =
                    ["first.csv", "second.csv"].map(|name| probabilities(&desk.read(name)));
                let is_near = |(a, b): (&f64, &f64)| (a - b).abs() < 1e-9;
                assert!(first.iter().zip(&second).all(is_near), "{command}: {line}");
            }
        }
    }
}

#[test]
fn what_is_no_single_distribution_is_refused_with_the_reason() {
    let desk = Desk::new();
    desk.write("ward.prism", WARD);
    for (model, options, file, cause) in [
        ("ward.prism", "--times 1,2", "d.csv", "several times"),
        ("shop.toml", "--times 1,2", "d.csv", "several times"),
        ("ward.prism", "--times 1,2", "d.npy", "several times"),
        ("ward.prism", "--laplace 2", "d.csv", "Laplace"),
        ("ward.prism", "--laplace 2", "d.npy", "Laplace"),
        (
            "shop.toml",
            "--times 1 --set S1=31 --set S2=7 --set s2=2",
            "d.npy",
            "(16, 16, 5)",
        ),
    ] {
        desk.succeed(&format!(
            "transient {model} {options} --distribution {file}"
        ));
        let (_, message) = desk.run(&format!("transient {model} --initial {file} --times 1"), 2);
        assert!(message.contains(cause), "{options}: {message}");
    }
}

#[test]
fn an_unlimited_queue_is_cut_no_sooner_than_in_the_file() {
    let desk = Desk::new();
    let shop = "transient shop.toml --set N=inf --set S1=3 --set S2=4 --set s1=1 --set s2=1 --set lambda=0.2";
    let customers = |line: String| {
        let found = &desk.json(&line, 0)["points"][0]["measures"]["mean_customers"];
        found.as_f64().unwrap()
    };
    let in_one_go = customers(format!("{shop} --start 0,0,50 --times 3"));
    for file in ["d.csv", "d.npy"] {
        desk.succeed(&format!(
            "{shop} --start 0,0,50 --times 1 --distribution {file}"
        ));
        let in_two = customers(format!("{shop} --initial {file} --times 2"));
        assert!((in_two - in_one_go).abs() < 1e-7, "{file}: {in_two}");
    }
}
