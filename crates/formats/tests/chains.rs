//! Every dialect, every refusal, and damaged files.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use std::path::Path;
use twinstock_formats::{ChainFile, ChainReader, ReadError, read_reward, write_chain};
use twinstock_generator::{Chain, Generator};

fn with_file<R>(name: &str, bytes: impl AsRef<[u8]>, work: impl FnOnce(&Path) -> R) -> R {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join(name), bytes).unwrap();
    work(&folder.path().join(name))
}

fn read(name: &str, bytes: impl AsRef<[u8]>) -> Result<ChainFile, ReadError> {
    with_file(name, bytes, |path| ChainReader::new(1 << 26).read(path))
}

fn rates(generator: &Generator) -> Vec<(usize, usize, f64)> {
    let mut all = Vec::new();
    (0..generator.states())
        .for_each(|from| generator.transitions(from, |to, rate| all.push((from, to, rate))));
    all
}

const GENERAL: &str = "%%MatrixMarket matrix coordinate real general\n";
const DRN: &str = "// A queue\n@type: CTMC\n@parameters\n\n@reward_models\nlength jumps \n@nr_states\n3\n@model\n\
    state 0 !0.25 [0, 0]\n\taction 0 [0, 1]\n\t\t1 : 1/4\nstate 1 !2.25 [1, 0] init busy\n\taction 0 [0, 1]\n\t\t0 : 2\n\t\t2 : 0.25\n\
    state 2 !2 [2, 0]\n\taction 0 [0, 0]\n\t\t1 : 2\n";

/// One chain in every dialect.
fn samples() -> Vec<(&'static str, String)> {
    let plain = [
        (
            "a.mtx",
            "%%MatrixMarket matrix array real general\n%\n3 3\n-.25\n2\n0\n2.5E-1\n-2.25\n2\n0\n0.25\n-2\n",
        ),
        (
            "a.MTX",
            "%%MATRIXMARKET Matrix Coordinate REAL General\n3 3 6\n3 2 2\n2 1 1.5\n1 3 0.0\n2 3 .25\n1 2 .25\n2 1 .5\n",
        ),
        ("a.tra", "3 4\n0 1 0.25\n1 0 2\n1 2 0.25\n2 1 2\n"),
        (
            "a.tra",
            "# Transitions (CTMC)\n3 5\n0 1 1/4 arrive\n1 0 2 serve\n1 1 9\n1 2 1/4\n2 1 2\n",
        ),
        ("a.tra", "3 4\n0 0.25:1:arrive\n1 2:0 1/4:2\n2 2:1\n"),
        (
            "a.tra",
            "STATES 3\nTRANSITIONS 4\n1 2 0.25\n2 1 2\n2 3 0.25\n3 2 2\n",
        ),
        ("a.tra", "cTmC\n0 0 0.0\n0 1 0.25\n1 0 2\n1 2 0.25\n2 1 2\n"),
        (
            "a.tra",
            "sep=;\nMy queue;;\n3;4;\n\n0;1;0,25\n;;\n\"1\";0;2,0\n1.0;2;0,25\n 2 ; 1 ; 2 \n",
        ),
        ("a.tra", "3,4,\n0,1,0.25\n1,0,2\n1,2,\"0,25\"\n2,1,2\n"),
        ("a.drn", DRN),
    ];
    let with_diagonal =
        format!("{GENERAL}3 3 7\n1 1 -0.25\n1 2 0.25\n2 1 2\n2 2 -2.25\n2 3 0.25\n3 2 2\n3 3 -2\n");
    plain
        .into_iter()
        .map(|(name, text)| (name, text.to_owned()))
        .chain([("a.mtx", with_diagonal)])
        .collect()
}

#[test]
fn every_dialect_and_encoding_gives_the_same_chain() {
    for (name, text) in samples() {
        let wide = |bytes: fn(u16) -> [u8; 2]| {
            format!("\u{feff}{text}")
                .encode_utf16()
                .flat_map(bytes)
                .collect::<Vec<_>>()
        };
        let texts = [
            text.clone(),
            text.replace('\n', "\r\n"),
            text.replace('\n', "\r"),
            format!("\u{feff}{text}\n\n"),
            text.replace(' ', "\t"),
        ];
        for bytes in texts
            .map(String::into_bytes)
            .into_iter()
            .chain([wide(u16::to_le_bytes), wide(u16::to_be_bytes)])
        {
            let file = read(name, bytes).unwrap_or_else(|error| panic!("{error}\n{text}"));
            assert_eq!(
                rates(&file.generator),
                [(0, 1, 0.25), (1, 0, 2.0), (1, 2, 0.25), (2, 1, 2.0)],
                "{text}"
            );
            assert_eq!(file.warnings, [""; 0]);
        }
    }
    let drn = read("a.drn", DRN).unwrap();
    assert_eq!((drn.start, &drn.rewards[0].name[..]), (Some(1), "length"));
    assert_eq!(
        [&drn.rewards[0].values, &drn.rewards[1].values],
        [&[0.0, 1.0, 2.0], &[0.25, 2.25, 0.0]]
    );
    for symmetric in [
        "coordinate integer symmetric\n2 2 3\n1 1 -3\n2 1 3\n2 2 -3\n",
        "array real symmetric\n2 2\n-3\n3\n-3\n",
    ] {
        assert_eq!(
            rates(
                &read("a.mtx", format!("%%MatrixMarket matrix {symmetric}"))
                    .unwrap()
                    .generator
            ),
            [(0, 1, 3.0), (1, 0, 3.0)]
        );
    }
}

#[test]
fn refusals_name_the_line_and_the_cause() {
    let mtx = |body: &str| ("a.mtx", format!("{GENERAL}{body}"));
    let tra = |text: &str| ("a.tra", text.to_owned());
    let cases = [
        (mtx("2 2 1000000000000\n1 2 1\n"), 3, "cut off"),
        (mtx("2 2 2\n1 2 1\n2 1"), 4, "cut off"),
        (mtx("4000000000 4000000000 1\n1 2 1\n"), 2, "memory"),
        (mtx("2 3 1\n1 2 1\n"), 2, "square"),
        (mtx("2 2 1\n0 2 1\n"), 3, "out of range"),
        (mtx("2 2 1\n1 2 -1\n"), 3, "negative"),
        (mtx("2 2 1\n1 2 nan\n"), 3, "finite"),
        (mtx("2 2 1\n1 2 1e999\n"), 3, "finite"),
        (mtx("2 2 1\n1 2 1e-999\n"), 3, "too close to 0"),
        (
            mtx("2 2 3\n1 2 1.8\n2 1 1\n1 1 -1.9\n"),
            5,
            "diagonal of row 1",
        ),
        (mtx("2 2 2\n1 2 1e-9\n1 1 -2e-9\n"), 4, "diagonal of row 1"),
        (
            mtx("2 2 4\n1 1 -1\n1 2 2\n2 1 1\n2 2 -2\n"),
            3,
            "--transpose",
        ),
        (mtx("2 2 3\n1 1 0.5\n1 2 0.5\n2 1 1\n"), 3, "discrete-time"),
        (
            ("a.mtx", GENERAL.replace("real", "pattern")),
            1,
            "cannot hold rates",
        ),
        (tra("dtmc\n0 1 1\n"), 1, "DTMC"),
        (tra("# Transitions (MDP)\n2 2 2\n"), 1, "MDP"),
        (tra("2 2 2\n0 0 1 1\n"), 1, "MDP"),
        (tra("2 2\n0 1 1\n1 2 1\n"), 3, "out of range"),
        (tra("2 1\n0 1 1,000\n"), 2, "ambiguous"),
        (tra(""), 1, "found nothing"),
        (("a.drn", DRN.replace("CTMC", "DTMC")), 2, "DTMC"),
        (("a.drn", DRN.replace("\t\t1 : 2\n", "")), 17, "cut off"),
    ];
    for ((name, text), line, cause) in cases {
        let error = read(name, &text).unwrap_err();
        assert!(
            error.line() == Some(line) && error.to_string().contains(cause),
            "{error}\n{text}"
        );
    }
}

#[test]
fn rounded_diagonals_transposes_and_stochastic_rows_are_read() {
    for third in ["0.333", "0.333333", "3.3333e-01"] {
        assert!(
            read(
                "a.mtx",
                format!("{GENERAL}4 4 4\n1 1 -1\n1 2 {third}\n1 3 {third}\n1 4 {third}\n")
            )
            .is_ok()
        );
    }
    let transposed = format!("{GENERAL}2 2 4\n1 1 -1\n1 2 2\n2 1 1\n2 2 -2\n");
    let file = with_file("a.mtx", transposed, |path| {
        ChainReader::new(1 << 20).transposed().read(path)
    })
    .unwrap();
    assert_eq!(file.generator.exit_rates(), [1.0, 2.0]);
    assert!(
        read("a.tra", "2 3\n0 0 0.5\n0 1 0.5\n1 0 1\n")
            .unwrap()
            .warnings[0]
            .contains("read as rates")
    );
}

#[test]
fn a_fault_deep_in_a_large_file_gets_its_own_line() {
    let lines: String = (0..300_000)
        .map(|state| {
            format!(
                "{state} {} {}\n",
                (state + 1) % 300_000,
                if state == 250_000 { -2 } else { 2 }
            )
        })
        .collect();
    assert_eq!(
        read("a.tra", format!("300000 300000\n{lines}"))
            .unwrap_err()
            .line(),
        Some(250_002)
    );
    let ring = read(
        "a.tra",
        format!("300000 300000\n{}", lines.replace('-', "")),
    )
    .unwrap()
    .generator;
    assert!(ring.exit_rates().iter().all(|&rate| rate == 2.0));
}

#[test]
fn rewards_come_in_many_forms() {
    let reward = |name, text: &str| with_file(name, text, |path| read_reward(path, 3));
    let forms = [
        "0\n2.5\n-1\n",
        "0 2.5 -1",
        "# cost\ncost\n\n0,0\r\n\"2,5\"\n-1;\n",
        "state,reward\n0,0\n1,2.5\n2,-1\n",
        "3 2\n1 2.5\n2 -1\n",
    ];
    forms
        .iter()
        .for_each(|text| assert_eq!(reward("r.txt", text), Ok(vec![0.0, 2.5, -1.0]), "{text}"));
    assert_eq!(
        reward("r.srew", "# State rewards\n3 1\n1 5/2\n"),
        Ok(vec![0.0, 2.5, 0.0])
    );
    for (name, text, cause) in [
        ("r.txt", "1\n2\n", "has 3 states"),
        ("r.txt", "1\n2\n3\n4\n", "more rewards"),
        ("r.txt", "1\nnan\n3\n", "finite"),
        ("r.txt", "0,5\n1,2\n2,7\n", "ambiguous"),
        ("r.srew", "4 0\n", "for 4 states"),
        ("r.srew", "3 2\n0 1\n", "cut off"),
        ("r.srew", "3 1\n3 1\n", "out of range"),
    ] {
        assert!(
            reward(name, text).unwrap_err().to_string().contains(cause),
            "{text}"
        );
    }
}

#[derive(Debug)]
struct Dense(Vec<Vec<f64>>);

impl Chain for Dense {
    fn states(&self) -> usize {
        self.0.len()
    }
    fn transitions(&self, from: usize, mut emit: impl FnMut(usize, f64)) {
        self.0[from]
            .iter()
            .enumerate()
            .for_each(|(to, &rate)| emit(to, rate));
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 400, rng_seed: RngSeed::Fixed(4), failure_persistence: None, ..Default::default() })]

    #[test]
    fn what_is_written_reads_back_exactly(
        chain in (1..7usize).prop_flat_map(|n| {
            let rate = prop_oneof![2 => Just(0.0), 1 => (-300.0..300.0f64).prop_map(|exponent| 10f64.powf(exponent)), 1 => 0.0..9.0];
            prop::collection::vec(prop::collection::vec(rate, n), n).prop_map(Dense)
        }),
        name in prop::sample::select(vec!["a.mtx", "a.tra", "a.mtx.gz", "a.tra.GZ"]),
    ) {
        let mut bytes = Vec::new();
        write_chain(&chain, Path::new(name), &mut bytes)?;
        prop_assert_eq!(read(name, &bytes)?.generator.into_csr(), Generator::assemble(&chain)?.into_csr());
        if name.len() > 5 {
            prop_assert!(read(name, &bytes[..bytes.len() - 5]).is_err());
        }
    }

    #[test]
    fn a_cut_file_is_refused_or_flagged((name, text) in prop::sample::select(samples()), at in any::<prop::sample::Index>()) {
        let kept = &text[..at.index(text.len() - 1)];
        // Storm's dialect has no counts, so a cut between lines leaves a valid file.
        let cannot_be_known = text.starts_with("cTmC") && kept.ends_with('\n');
        prop_assert!(cannot_be_known || !read(name, kept).is_ok_and(|file| file.warnings.is_empty()));
    }

    #[test]
    fn a_corrupted_file_gives_an_error_or_a_valid_chain(
        (name, text) in prop::sample::select(samples()),
        changes in prop::collection::vec((any::<prop::sample::Index>(), prop_oneof![any::<u8>(), prop::sample::select(b"09-e.,:/[] \n".to_vec())]), 1..5),
    ) {
        let mut bytes = text.into_bytes();
        changes.into_iter().for_each(|(at, byte)| *at.get_mut(&mut bytes) = byte);
        match read(name, &bytes) {
            Ok(file) => prop_assert!(file.generator.exit_rates().iter().all(|rate| rate.is_finite() && *rate >= 0.0)),
            Err(error) => prop_assert!(error.to_string().contains(name)),
        }
        prop_assert!(with_file("r.txt", &bytes, |path| read_reward(path, 3)).ok().is_none_or(|values| values.len() == 3));
    }
}
