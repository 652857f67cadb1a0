//! Text models and properties keep to the memory limit, from the first letter on.

use crate::Desk;

#[test]
fn a_model_that_outgrows_the_memory_says_how_far_it_came() {
    let desk = Desk::new();
    desk.write(
        "endless.prism",
        "ctmc module m
           phase : [0..3]; queue : [0..1000000000]; stock : [0..1000000] init 1000000;
           [] true -> (phase'=mod(phase+1, 4)); [] true -> (queue'=queue+1); [] stock>0 -> (stock'=stock-1);
         endmodule",
    );
    let (_, message) = desk.run("solve endless.prism --memory-limit 8M", 2);
    let after = message.split_once("had reached ").expect(&message).1;
    let states: u64 = after.split(' ').next().unwrap().parse().unwrap();
    assert!((10_000..1_000_000).contains(&states), "{message}");
    assert!(
        after.contains("`queue` (0..") && after.contains("`stock`") && !after.contains("phase"),
        "{message}"
    );
}

/// One module, with so many lines in it, and so many before and after it.
fn model(parts: [(usize, &dyn Fn(usize) -> String); 3]) -> String {
    let [before, within, after] =
        parts.map(|(count, line)| (0..count).map(line).collect::<String>());
    format!("ctmc {before} module m0 x0 : [0..1]; {within} endmodule {after}")
}

#[test]
fn reading_and_compiling_count_against_the_limit() {
    let desk = Desk::new();
    let nothing: (usize, &dyn Fn(usize) -> String) = (0, &|_| String::new());
    let command = |n| format!("[] x0={} -> {} : (x0'=1-x0);\n", n % 2, 1 + 2 * (n % 2));
    let copy = |n| format!("module m{0} = m0 [x0=x{0}] endmodule\n", n + 1);
    let copy_of_copy = |n| format!("module m{0} = m{n} [x{n}=x{0}] endmodule\n", n + 1);
    let formula = |n| format!("formula f{} = f{n} + 1;\n", n + 1).replace("f0", "x0");
    let uses_formulas = |n| format!("[] f{}<0 -> true;\n", n + 1);
    let ways = |_| "[go] true -> 1 : true;".to_owned();
    let models = [
        model([nothing, (30_000, &command), nothing]),
        model([nothing, (500, &command), (500, &copy)]),
        model([nothing, nothing, (1000, &copy_of_copy)]),
        model([(400, &formula), (400, &uses_formulas), (400, &copy)]),
        model([nothing, (10, &ways), (5, &copy)]),
    ];
    for (number, text) in models.iter().enumerate() {
        desk.write(&format!("{number}.prism"), text);
        let (_, message) = desk.run(&format!("solve {number}.prism --memory-limit 10M"), 2);
        assert!(
            message.contains("of memory") && message.contains("reached"),
            "{number}: {message}"
        );
    }
    // The first has rates of 1 and 3, many times over. Its text is 0.8 MB.
    let answer = desk.json("solve 0.prism --mean up=x0 --memory-limit 40M", 0);
    assert_eq!(answer["measures"]["up"], 0.25);

    desk.write("many.props", &"S=?[customers=1];\n".repeat(20_000));
    let (_, message) = desk.run("check shop.toml many.props --memory-limit 10M", 2);
    assert!(
        message.contains("properties were still being read"),
        "{message}"
    );
}
