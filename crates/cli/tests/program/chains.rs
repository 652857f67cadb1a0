//! Chains whose answer cannot be proven, or does not fit the memory.

use crate::Desk;

#[test]
fn a_mean_that_its_interval_cannot_vouch_for_is_no_answer() {
    let desk = Desk::new();
    // State 3 has probability 1e-120, which no interval of doubles on every state can pin down.
    desk.write(
        "steep.tra",
        "4 6\n0 1 1e-40\n1 0 3\n1 2 1e-40\n2 1 7\n2 3 1e-40\n3 2 1.1\n",
    );
    desk.write("rare.txt", "0\n0\n0\n1\n");
    desk.write("common.txt", "1\n0\n0\n0\n");
    let line = "solve steep.tra --reward rare=rare.txt --reward common=common.txt --certify";
    let answer = desk.json(line, 3);
    assert_eq!(answer["status"], "not_converged");
    assert!(
        answer["measures"]["rare"].is_null() && answer["measures"]["common"] == 1.0,
        "{answer}"
    );
    assert!(answer["bounds"]["rare"][1].as_f64().unwrap() >= 1e-120 / 23.1);
    let (text, message) = desk.run(line, 3);
    assert!(
        text.contains("unproven") && message.contains("`rare` is only proven to lie from"),
        "{text}{message}"
    );
}

#[cfg(all(target_os = "linux", target_env = "gnu"))]
#[test]
fn a_limit_on_address_space_gives_an_answer_or_the_figure() {
    let desk = Desk::new();
    desk.succeed("export shop.toml chain.mtx --set S1=60 --set S2=60 --set N=25");
    let mut codes = Vec::new();
    for megabytes in (60..150).step_by(10).chain([600]) {
        let script = format!(
            "ulimit -v {}; exec \"$0\" solve chain.mtx --method multilevel --threads 2",
            megabytes << 10
        );
        let mut shell = std::process::Command::new("sh");
        let output = shell
            .args(["-c", &script, env!("CARGO_BIN_EXE_twinstock")])
            .current_dir(desk.path(""))
            .output()
            .unwrap();
        let message = String::from_utf8_lossy(&output.stderr);
        let is_refusal =
            output.status.code() == Some(2) && message.contains("limit") && message.contains("iB");
        assert!(
            output.status.success() || is_refusal,
            "{megabytes} MiB: {}, {message}",
            output.status
        );
        codes.push(output.status.code());
    }
    assert_eq!((codes[0], codes[codes.len() - 1]), (Some(2), Some(0)));
}

#[test]
fn a_states_name_is_a_label() {
    let desk = Desk::new();
    // From the ward, home is reached with p = 25/36 + (10/36)(3/4) p.
    let table = ",ward,icu,home,dead\nward,-0.36,0.1,0.25,0.01\nicu,0.15,-0.2,0,0.05\n\
                 home,0,0,0,0\ndead,0,0,0,0\n";
    // The second is also the name of a label that every chain has.
    for name in ["home", "deadlock"] {
        desk.write("ward.csv", &table.replace("home", name));
        let checked = desk.json(&format!("check ward.csv --property P=?[F\"{name}\"]"), 0);
        let passage = desk.json(&format!("passage ward.csv --to {name}"), 0);
        for found in [&checked["results"][0]["value"], &passage["probability"]] {
            assert!((found.as_f64().unwrap() - 50.0 / 57.0).abs() < 1e-12);
        }
    }
    let (_, message) = desk.run("check ward.csv --property P=?[F\"wardd\"]", 2);
    assert!(message.contains("did you mean `ward`"), "{message}");
}
