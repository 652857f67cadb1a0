//! Text models and properties keep to the memory limit, from the first letter on.

use crate::Desk;

#[test]
fn a_model_that_outgrows_the_memory_says_how_far_it_came() {
    let desk = Desk::new();
    desk.write(
        "endless.prism",
        "ctmc module m
           phase : [0..3]; queue : int; stock : [0..1000000] init 1000000;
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
