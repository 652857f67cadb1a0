//! Rewards, labels, starts and square tables, as PRISM, Storm, MRMC, R and pandas write them.

use std::path::Path;
use twinstock_formats::{ChainFile, ChainReader, ReadError};

const RING: &str = "ctmc\n0 1 1\n1 2 2\n2 0 4\n";
const NAMED: &str = ",a,very ill,c\na,-1,1,0\nvery ill,0,-2,2\nc,4,0,-4\n";

/// Reads the first file as a chain, with the others beside it.
fn with_chain<R>(
    files: &[(&str, &str)],
    work: impl FnOnce(Result<ChainFile, ReadError>, &Path) -> R,
) -> R {
    let folder = tempfile::tempdir().unwrap();
    files
        .iter()
        .for_each(|(name, text)| std::fs::write(folder.path().join(name), text).unwrap());
    work(
        ChainReader::new(1 << 26).read(folder.path().join(files[0].0)),
        folder.path(),
    )
}

fn add(chain: (&str, &str), reward: (&str, &str)) -> Result<ChainFile, String> {
    with_chain(&[chain, reward], |chain, folder| {
        let mut chain = chain.unwrap();
        chain
            .add_reward(None, folder.join(reward.0))
            .map(|()| chain)
            .map_err(|error| error.to_string())
    })
}

#[test]
fn lists_count_from_zero_or_one() {
    for (name, text) in [
        ("r.csv", ",0\n0,4.5\n1,0.0\n2,6.0\n"),
        ("r.csv", ",reward\n0,4.5\n1,0\n2,6\n"),
        ("r.csv", "state,0\n2,6\n0,4.5\n1,0\n"),
        ("r.csv", ",state,reward\n0,1,4.5\n1,2,0\n2,3,6\n"),
        ("r.csv", "\"\",\"x\"\n\"1\",4.5\n\"2\",0\n\"3\",6\n"),
        ("r.csv", "\"\";\"x\"\n\"1\";4,5\n\"2\";0\n\"3\";6\n"),
        (
            "r.csv",
            "\"\",\"state\",\"reward\"\n\"1\",0,4.5\n\"2\",1,0\n\"3\",2,6\n",
        ),
        ("r.csv", "reward,state\n6,2\n4.5,0\n0,1\n"),
        ("r.csv", "State reward;State ID\n6;3\n4,5;1\n0;2\n"),
        ("r.csv", ",cost,state\n0,6,2\n1,4.5,0\n2,0,1\n"),
        ("r.csv", "state_reward\n4.5\n0\n6\n"),
        ("r.csv", "3,6.0\n2,0.0\n1,4.5\n"),
        ("r.txt", "\"x\"\n\"1\" 4.5\n\"2\" 0\n\"3\" 6\n"),
        ("r.txt", "1\t4,5\n2\t0\n3\t6\n"),
        (
            "r.txt",
            "1.0e+00 4.5e+00\n2.0e+00 0.0e+00\n3.0e+00 6.0e+00\n",
        ),
        ("r.txt", "4,5\n0,0\n6,0\n"),
        ("r.state.rew", "0 9/2\n2 6\n"),
    ] {
        let chain =
            add(("a.tra", RING), (name, text)).unwrap_or_else(|error| panic!("{error}\n{text}"));
        assert_eq!(
            (&chain.rewards[0].values[..], &chain.warnings[..]),
            (&[4.5, 0.0, 6.0][..], &[][..]),
            "{text}"
        );
    }
    let mrmc = ("a.tra", "STATES 3\nTRANSITIONS 3\n1 2 1\n2 3 2\n3 1 4\n");
    assert_eq!(
        add(mrmc, ("a.rew", "1 7\n")).unwrap().rewards[0].values,
        [7.0, 0.0, 0.0]
    );
    for text in [
        "state,cost\nc,6\nvery ill,0\na,4.5\n",
        "cost,state\n6,c\n0,very ill\n4.5,a\n",
        "c,a,very ill\n6,4.5,0\n",
        "very ill,0\na,4.5\nc,6\n",
    ] {
        assert_eq!(
            add(("a.csv", NAMED), ("r.csv", text)).unwrap().rewards[0].values,
            [4.5, 0.0, 6.0],
            "{text}"
        );
    }
}

#[test]
fn a_doubtful_reward_is_refused_or_flagged() {
    for (text, cause) in [
        ("NA\n1\n2\n3\n", ":1: `NA` is not a number"),
        ("cost\nlots\n1\n2\n3\n", ":2: `lots` is not a number"),
        ("1\n#N/A\n2\n3\n", ":2: `#N/A` is not a number"),
        ("1\n\"\"\n2\n3\n", ":2: the cell is empty"),
        (
            "state,reward\n0,1\n1,\n2,3\n",
            ":3: expected a state and its value",
        ),
        (
            "state,reward\nidle,1\n0,1\n1,2\n2,3\n",
            ":2: the state in `idle,1` is out of range",
        ),
        ("state,reward\n0,1\n0,2\n1,3\n", "listed twice"),
        ("state,reward\n0,1\n1,2\n3,3\n", "out of range"),
        ("state,reward\n1,5\n", "from 0 or from 1"),
        ("0,5\n1,2\n", "ambiguous"),
        ("cost,state_cost\n2,0\n0,1\n1,2\n", "expected the columns"),
        ("state\n0\n1\n2\n", "no column of values"),
        (",State\n0,0\n1,1\n2,2\n", "no column of values"),
        ("id,state\n0,0\n1,1\n2,2\n", "no column of values"),
        (",cost,time\n0,1,5\n1,2,6\n2,0,7\n", "expected the columns"),
        ("from,to,reward\n0,2,5\n", "no such transition"),
    ] {
        let error = add(("a.tra", RING), ("r.csv", text)).unwrap_err();
        assert!(error.contains(cause), "{error}\n{text}");
    }
    for (text, values, doubt) in [
        (
            "state,reward\n0,1\n1,2\n",
            [1.0, 2.0, 0.0],
            "lists 2 of the 3 states",
        ),
        (
            "0\n1.0\n2.0\n3.0\n",
            [1.0, 2.0, 3.0],
            "header that pandas writes",
        ),
        (
            "My costs\n\ncost\n1\n2\n3\n",
            [1.0, 2.0, 3.0],
            "taken as a title",
        ),
        ("0,1\n1,2\n2,3\n", [1.0, 2.0, 3.0], "decimal commas"),
    ] {
        let chain = add(("a.tra", RING), ("r.csv", text)).unwrap();
        assert!(
            chain.rewards[0].values == values && chain.warnings[0].contains(doubt),
            "{text}"
        );
    }
}

#[test]
fn a_transition_earns_its_reward_at_its_rate() {
    let chain = (
        "a.tra",
        "3 6\n0 1 1 a\n0 1 5 b\n1 1 3\n1 2 2\n2 0 4 a\n2 0 4 b\n",
    );
    for (name, text) in [
        ("a.trew", "3 4\n0 1 2\n0 1 1\n1 1 10\n2 0 -1\n"),
        ("a.trans.rew", "2 0 -1\n0 1 2\n1 1 10\n0 1 1\n"),
    ] {
        let reward = add(chain, (name, text)).unwrap().rewards.remove(0);
        assert_eq!(
            (&reward.values[..], reward.at_instant()),
            (&[7.0, 30.0, -4.0][..], &[0.0; 3][..])
        );
    }
    for (text, cause) in [
        ("3 1\n0 1 2\n", "2 rates"),
        ("3 1\n0 2 2\n", "no such transition"),
        ("3 2\n1 2 1\n", "cut off"),
    ] {
        assert!(
            add(chain, ("a.trew", text)).unwrap_err().contains(cause),
            "{text}"
        );
    }
}

#[test]
fn labels_give_the_start_and_their_probabilities() {
    let start = |chain: &str, labels: &str| {
        with_chain(&[("a.tra", chain), ("a.lab", labels)], |chain, _| {
            chain
                .unwrap()
                .initial_state()
                .map_err(|error| error.to_string())
        })
    };
    assert_eq!(
        start(RING, "0=\"up\" 1=\"init\"\n0: 0\n2: 0 1\n"),
        Ok(Some(2))
    );
    assert_eq!(
        start(RING, "#DECLARATION\ninit up\n#END\n1 up init\n"),
        Ok(Some(1))
    );
    assert_eq!(
        start(
            "STATES 2\nTRANSITIONS 1\n1 2 3\n",
            "#DECLARATION\ninit\n#END\n2 init\n"
        ),
        Ok(Some(1))
    );
    assert_eq!(
        start("3 1\n- 2 -\n0 1 3\n", "0=\"init\"\n1: 0\n"),
        Ok(Some(2))
    );
    assert!(
        start(RING, "0=\"init\"\n1: 0\n2: 0\n")
            .unwrap_err()
            .contains("2 initial states")
    );
    assert!(
        start(RING, "0=\"init\"\n7: 0\n")
            .unwrap_err()
            .contains("a.lab:2: state 7 is out of range")
    );
    assert!(
        start(RING, "0=\"init\"\n1: 4\n")
            .unwrap_err()
            .contains("not declared")
    );
    let rewards = add(
        ("a.tra", RING),
        ("b.lab", "0=\"init\" 1=\"very ill\"\n0: 0 1\n2: 1\n"),
    )
    .unwrap()
    .rewards;
    assert_eq!(
        (&rewards[1].name[..], &rewards[1].values[..]),
        ("very ill", &[1.0, 0.0, 1.0][..])
    );
}

#[test]
fn square_tables_come_with_and_without_names() {
    let names = ["a", "very ill", "c"];
    for (text, right) in [
        (NAMED, &names[..]),
        ("a,very ill,c\n-1,1,0\n0,-2,2\n4,0,-4\n", &names),
        ("a,-1,1,0\nvery ill,0,-2,2\nc,4,0,-4\n", &names),
        (
            "from/to;c;a;very.ill\na;0;-1,0;1,0\nvery ill;2;0;-2\nc;-4;4;0\n",
            &names,
        ),
        (
            "\"a\" \"very ill\" \"c\"\n\"a\" -1 1 0\n\"very ill\" 0 -2 2\n\"c\" 4 0 -4\n",
            &names,
        ),
        (
            "\"\",\"a\",\"very ill\",\"c\"\n\"1\",-1,1,0\n\"2\",0,-2,2\n\"3\",4,0,-4\n",
            &names,
        ),
        (
            "\ta\tvery ill\tc\na\t-\t1\t\nvery ill\t\t-\t2\nc\t4\t\t-\n",
            &names,
        ),
        (
            ",10,20,30\n10,-1,1,0\n20,0,-2,2\n30,4,0,-4\n",
            &["10", "20", "30"],
        ),
        (
            "\"\",\"V1\",\"V2\",\"V3\"\n\"1\",-1,1,0\n\"2\",0,-2,2\n\"3\",4,0,-4\n",
            &[],
        ),
        (",0,1,2\n0,-1,1,0\n1,0,-2,2\n2,4,0,-4\n", &[]),
        ("0,1,2\n-1,1,0\n0,-2,2\n4,0,-4\n", &[]),
        ("-1,1,0\n0,-2,2\n4,0,-4\n", &[]),
        (
            "state,1,2,3\n1,-1,1,0\n2,0,-2,2\n3,4,0,-4\n",
            &["1", "2", "3"],
        ),
    ] {
        let chain = with_chain(&[("q.csv", text)], |chain, _| {
            chain.unwrap_or_else(|error| panic!("{error}\n{text}"))
        });
        let right_rates = with_chain(&[("a.tra", RING)], |chain, _| {
            chain.unwrap().generator.into_csr()
        });
        assert!(
            chain.state_names == right && chain.warnings.is_empty(),
            "{text}{:?}",
            chain.warnings
        );
        assert_eq!(chain.generator.into_csr(), right_rates, "{text}");
    }
    for (text, cause) in [
        ("from,to,rate\n0,1,1\n1,2,2\n2,0,4\n", "list of transitions"),
        (",a,b\na,-1,1\n", "square"),
        ("from,to,rate\n0,1,1\n1,0,3\n", "list of transitions"),
        ("-0.001,0.002\n0.001,-0.002\n", "--transpose"),
        (",a,b\na,-1,NA\nb,1,-1\n", ":2: `NA` is not a number"),
        (",a,b\na,-1,1\nc,1,-1\n", "`b` has no row"),
        (",a,b\na,-1,2\nb,1,-2\n", "--transpose"),
        (",a,b\na,0.9,0.1\nb,0.2,0.8\n", "`discrete`"),
    ] {
        let error = with_chain(&[("q.csv", text)], |chain, _| {
            chain.unwrap_err().to_string()
        });
        assert!(error.contains(cause), "{error}\n{text}");
    }
}

#[test]
fn a_rare_rate_that_is_missing_does_not_pass_for_single_precision() {
    let matrix =
        "%%MatrixMarket matrix coordinate real general\n2 2 3\n1 2 1\n2 1 3\n1 1 -1.00000005\n";
    assert!(with_chain(&[("a.mtx", matrix)], |chain, _| chain.is_err()));
}

#[test]
fn a_row_is_never_taken_by_position_under_other_names() {
    let error = add(("a.csv", NAMED), ("r.csv", "c,very ill,A\n16,8,4\n")).unwrap_err();
    assert!(error.contains("no state named `A`"), "{error}");
}

#[test]
fn probabilities_must_add_up_along_the_rows() {
    let read = |text: &str| {
        with_chain(&[("p.csv", text)], |_, folder| {
            ChainReader::new(1 << 20)
                .discrete()
                .read(folder.join("p.csv"))
                .map_err(|error| error.to_string())
        })
    };
    assert!(
        read("0.999,0.002\n0.001,0.998\n")
            .unwrap_err()
            .contains("--transpose")
    );
    assert!(
        read("0.9,0.11\n0.5,0.5\n")
            .unwrap_err()
            .contains("add up to 1.01")
    );
    assert_eq!(
        read("90%,10%\n0.333,0.666\n")
            .unwrap()
            .generator
            .exit_rates(),
        [0.1, 0.333]
    );
}

#[test]
fn a_point_that_may_part_thousands_gets_a_warning() {
    let chain = with_chain(
        &[("q.csv", ";a;b\na;-1.000;1.000\nb;500;-500\n")],
        |chain, _| chain.unwrap(),
    );
    assert!(chain.warnings[0].contains("may part thousands"));
}
