//! What models mean, with answers worked out from the manual.

use crate::{build, build_with, rates, state};
use twinstock_model::{Family, RewardModel};
use twinstock_prism::TextModel;

fn rate(model: &RewardModel, from: &[i64], to: &[i64]) -> f64 {
    rates(model)
        .get(&(from.to_vec(), to.to_vec()))
        .copied()
        .unwrap_or(0.0)
}

#[test]
fn operators_and_functions_have_their_values() {
    let cases = [
        ("7/2", 3.5),
        ("round(2.5) + 10*round(-2.5)", -17.0),
        ("round(0.49999999999999994)", 0.0),
        ("mod(-7*x, 3)", 2.0),
        ("-2^2", 4.0),
        ("2^3^2", 512.0),
        ("(2^3)^2 + 2*2^2^3*3 + 2.0^-1^2", 1602.0),
        ("2 + 3*4^2 - 6/4/x", 48.5),
        ("10 - 3 - 2", 5.0),
        ("floor(-1.5*x) + 10*ceil(-1.5*x)", -12.0),
        ("pow(2.0, -x) + log(8, 2)", 3.5),
        ("min(3, x, 2) + max(1.5, x) + func(max, 1, 4)", 6.5),
        ("min(3) + max(x)", 4.0),
        ("!x=2 ? 1 : 0", 1.0),
        ("true | false & false ? 1 : 0", 1.0),
        ("false => false => false ? 1 : 0", 1.0),
        ("false <=> false | true ? 1 : 0", 0.0),
        ("x<2 = true ? 1 : 0", 1.0),
        ("x=0 ? 5 : x=1 ? 6 : 7", 6.0),
        ("x=1 | mod(1, x-1)=0 ? 1 : 0", 1.0),
        (".5 + 1e1 + 2.5E-1", 10.75),
    ];
    for (expression, value) in cases {
        let model = build(&format!(
            "ctmc module m x : [0..2] init 1; endmodule rewards true : {expression}; endrewards"
        ));
        assert_eq!(model.rewards[0].total, [value], "{expression}");
    }
}

#[test]
fn synchronised_commands_multiply_race_and_block() {
    let model = build(
        "ctmc
         module a x : [0..2]; [go] x=0 -> 2 : (x'=1) + 3 : (x'=2); [go] x=0 -> 5 : (x'=1);
                  [stop] true -> 1 : (x'=0); endmodule
         module b y : [0..1]; [go] true -> 7 : (y'=1); [stop] false -> (y'=0); endmodule",
    );
    assert_eq!(rate(&model, &[0, 0], &[1, 1]), 49.0);
    assert_eq!(rate(&model, &[0, 0], &[2, 1]), 21.0);
    assert_eq!(model.deadlocks, [1, 2]);
    assert!(
        model.warnings[0].contains("(x=1, y=1)"),
        "{:?}",
        model.warnings
    );
}

#[test]
fn updates_read_the_state_before_the_step() {
    let model =
        build("ctmc module m x : [0..1]; y : [0..1] init 1; [] true -> (x'=y) & (y'=x); endmodule");
    assert_eq!(rate(&model, &[0, 1], &[1, 0]), 1.0);
}

#[test]
fn formulas_are_expanded_before_renaming() {
    let model = build(
        "ctmc const double slow = fast/4; const double fast = 8; formula speed = fast*(x+1);
         module a x : [0..2]; [] x<2 -> speed : (x'=x+1); endmodule
         module b = a [x=y, fast=slow] endmodule",
    );
    assert_eq!(rate(&model, &[0, 1], &[0, 2]), 4.0);
    assert_eq!(rate(&model, &[1, 0], &[2, 0]), 16.0);
}

#[test]
fn rewards_add_up_and_self_loops_earn() {
    let model = build(
        r#"ctmc module m x : bool; [a] !x -> 3 : true; [] true -> 2 : (x'=!x); endmodule
           rewards "r" true : 1; !x : 10; [a] true : 100; [a] !x : 1000; [] x : 0.25; endrewards
           label "on" = x;"#,
    );
    assert_eq!(model.rewards[0].total, [3311.0, 1.5]);
    assert_eq!(model.rewards[0].at_instant(), [11.0, 1.0]);
    assert_eq!(model.rewards[1].total, [0.0, 1.0]);
}

#[test]
fn a_system_block_decides_what_is_taken_together() {
    let modules =
        "ctmc module a x : [0..1]; [go] x=0 -> 2 : (x'=1); endmodule module b = a [x=y] endmodule";
    let cases = [
        ("a || b", 2),
        ("a ||| b", 4),
        ("a |[go]| b", 2),
        ("a/{go} || b", 4),
        ("a{go<-leave} || b", 4),
    ];
    for (system, states) in cases {
        let model = build(&format!("{modules} system {system} endsystem"));
        assert_eq!(model.generator.states(), states, "{system}");
    }
}

#[test]
fn an_init_block_with_one_solution_is_the_start() {
    let model = build(
        "ctmc global g : [-1000000..1000000]; module m x : [0..1000000]; [] g<0 -> (g'=g+1); endmodule
         init x=g+70 & g=-3 endinit",
    );
    assert_eq!(state(&model, model.start.unwrap()), [-3, 67]);
}

#[test]
fn an_update_out_of_range_is_harmless_unless_it_happens() {
    let model = build(
        "ctmc module a x : [0..2]; [] true -> 2-x : (x'=x+1); [never] true -> (x'=x+9); endmodule
         module b [never] false -> true; endmodule",
    );
    assert_eq!(model.generator.states(), 3);
}

#[test]
fn wide_states_keep_their_order() {
    let variables: String = (0..9)
        .map(|n| format!("v{n} : [-5..1000000000] init 0;"))
        .collect();
    let model = build(&format!(
        "ctmc module m {variables} [] v0>-2 -> (v0'=v0-1); [] v8<2 -> 3 : (v8'=v8+1); endmodule"
    ));
    let states: Vec<_> = (0..9).map(|number| state(&model, number)).collect();
    assert!(states.is_sorted() && states[0][0] == -2, "{states:?}");
    assert_eq!(
        model.generator.exit_rates(),
        [3.0, 3.0, 0.0, 4.0, 4.0, 1.0, 4.0, 4.0, 1.0]
    );
}

#[test]
fn a_reused_structure_gives_what_a_fresh_build_gives() {
    let source = "ctmc const double up; const double top;
         module m x : [0..9]; [] x<top -> up : (x'=x+1); [] x=0 -> 1 : (x'=1); [] x>0 -> 2 : (x'=x-1); endmodule";
    let shared = TextModel::parse("m", source).unwrap();
    let mut earlier: Option<RewardModel> = None;
    let cases = [
        (1.0, 5.0, false),
        (3.0, 5.0, true),
        (0.0, 5.0, false),
        (2.0, 5.0, false),
        (2.0, 7.5, false),
        (2.0, 3.0, false),
    ];
    for (up, top, is_reused) in cases {
        let constants = [("up", up), ("top", top)];
        let again = build_with(&shared, &constants).unwrap();
        let fresh = build_with(&TextModel::parse("m", source).unwrap(), &constants).unwrap();
        assert_eq!(again.generator.as_csr(), fresh.generator.as_csr());
        let is_same =
            earlier.is_some_and(|earlier| std::sync::Arc::ptr_eq(&earlier.states, &again.states));
        assert_eq!(is_same, is_reused, "{constants:?}");
        earlier = Some(again);
    }
}

#[test]
fn the_model_does_not_depend_on_the_threads() {
    let source =
        "ctmc module a x : [0..39]; [] x<39 -> 1+x : (x'=x+1); [s] x>0 -> 0.3 : (x'=x-1); endmodule
                  module b = a [x=y] endmodule module c = a [x=z, s=t] endmodule";
    let [one, three] = [1, 3].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .unwrap();
        pool.install(|| build(source))
    });
    assert_eq!(one.generator.states(), 64_000);
    assert!(one.generator.as_csr() == three.generator.as_csr());
    assert_eq!(rate(&three, &[20, 30, 5], &[19, 29, 5]), 0.3 * 0.3);
}

#[test]
fn only_a_line_feed_or_a_return_ends_a_comment() {
    for (end, exit_rate) in [
        ('\n', 10.0),
        ('\r', 10.0),
        ('\u{85}', 1.0),
        ('\u{2028}', 1.0),
        ('\u{2029}', 1.0),
    ] {
        let model = build(&format!(
            "ctmc module m x : [0..1]; // old:{end}[] x=0 -> 9 : (x'=1);\n[] x=0 -> 1 : (x'=1); endmodule"
        ));
        assert_eq!(model.generator.exit_rates()[0], exit_rate, "{end:?}");
    }
}

#[test]
fn a_renaming_applies_to_functions_in_commands_and_in_formulas() {
    let model = build(
        "ctmc formula least = min(10, 20);
         module a x : [0..1]; [] x=0 -> floor(2.5) + least + func(pow, 7, 4) : (x'=1); endmodule
         module b = a [x=y, floor=ceil, min=max, pow=mod] endmodule
         module c = b [y=z, ceil=floor] endmodule",
    );
    let rates = [[1, 0, 0], [0, 1, 0], [0, 0, 1]].map(|to| rate(&model, &[0; 3], &to));
    assert_eq!(
        rates,
        [2.0 + 10.0 + 2401.0, 3.0 + 20.0 + 3.0, 2.0 + 20.0 + 3.0]
    );
}

#[test]
fn mixed_parallel_compositions_group_to_the_right() {
    let source = |system: &str| {
        format!(
            "ctmc module a x : [0..1]; [go] x=0 -> 2 : (x'=1); endmodule
             module b = a [x=y] endmodule module c = a [x=z] endmodule module d = a [x=w] endmodule
             system {system} endsystem"
        )
    };
    let warnings = |system| TextModel::parse("m", &source(system)).unwrap().warnings();
    for (bare, bracketed) in [
        ("a ||| b || c || d", "a ||| (b || c || d)"),
        ("a ||| b ||| c || d", "a ||| b ||| (c || d)"),
        ("a || b ||| c ||| d", "a || (b ||| c ||| d)"),
    ] {
        assert_eq!(
            rates(&build(&source(bare))),
            rates(&build(&source(bracketed))),
            "{bare}"
        );
        assert_eq!([warnings(bare).len(), warnings(bracketed).len()], [1, 0]);
    }
}
