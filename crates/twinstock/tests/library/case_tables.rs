//! Files as people save them.

use crate::support::fixture;
use twinstock::formats::{Case, CaseReader, CaseTable};
use twinstock::{Key, Problem, Scenario};

const CLEAN: &str = "name,capacity_1,arrival_rate,demand_share_1\nCafé,15,1.5,0.7\nb,20,,0.25\n";

fn key_reader() -> CaseReader {
    CaseReader::new(Problem::from(&Scenario::paper()).parameters())
}

fn read(bytes: impl AsRef<[u8]>) -> Result<(Vec<Case>, String), String> {
    read_with(&key_reader(), bytes)
}

/// The cases, and the notes and warnings.
fn read_with(reader: &CaseReader, bytes: impl AsRef<[u8]>) -> Result<(Vec<Case>, String), String> {
    let file = tempfile::Builder::new().suffix(".csv").tempfile().unwrap();
    std::fs::write(&file, bytes).unwrap();
    let mut table = CaseTable::from(reader.read(&file).map_err(|error| error.to_string())?);
    let cases = table.cases().unwrap().map(Result::unwrap).collect();
    Ok((cases, [table.notes(), table.warnings()].concat().join("\n")))
}

fn workbook(name: &str) -> Vec<u8> {
    std::fs::read(fixture(&format!("cases/{name}"))).unwrap()
}

fn sheet(file: &str, name: &str) -> (Vec<Case>, String) {
    read_with(
        &key_reader().sheet(name),
        workbook(&format!("written/{file}")),
    )
    .unwrap()
}

/// Each case's values. All must be valid.
#[track_caller]
fn values(cases: &[Case]) -> Vec<Vec<f64>> {
    assert_eq!(cases.iter().find_map(|case| case.fault.as_ref()), None);
    cases
        .iter()
        .map(|case| case.values.iter().map(|value| value.1).collect())
        .collect()
}

fn names(cases: &[Case]) -> Vec<&str> {
    cases.iter().map(|case| &case.kept[0][..]).collect()
}

fn fault(case: &Case) -> &str {
    case.fault.as_deref().unwrap_or_default()
}

#[test]
fn every_form_reads_as_the_clean_file() {
    let clean = read(CLEAN).unwrap().0;
    assert_eq!(
        clean[1].values,
        [(Key::Capacity1, 20.0), (Key::DemandShare1, 0.25)]
    );
    let marked = format!("\u{feff}{CLEAN}");
    let european = CLEAN.replace(',', ";").replace('.', ",");
    let texts = [
        marked.clone(),
        CLEAN.replace('\n', "\r\n"),
        CLEAN.replace('\n', "\r"),
        CLEAN.trim_end().to_owned(),
        CLEAN.replace(',', ";"),
        CLEAN.replace(',', "\t"),
        european.clone(),
        format!("sep=;\r\n{european}"),
        format!("Stock plan 2026,,,\n,,,\n{CLEAN}"),
        format!("Plan, draft\n\n{european}"),
        CLEAN.replace('\n', "\n\n,,,\n"),
        CLEAN
            .lines()
            .map(|line| format!(",{},,\n", line.replacen(',', ",,", 1)))
            .collect(),
        CLEAN.replace(',', " , ").replace('\n', " \n "),
        CLEAN.replace(
            "name,capacity_1,arrival_rate",
            "NAME,Capacity 1,Arrival-Rate",
        ),
        CLEAN
            .replace("15,", "15.0,")
            .replace("0.7", "70%")
            .replace("0.25", "25 %"),
        CLEAN.replace("15,1.5", "\"15\",\"1,5\""),
    ];
    let mut forms: Vec<Vec<u8>> = texts.into_iter().map(String::into_bytes).collect();
    forms.push(
        marked
            .replace(',', "\t")
            .encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect(),
    );
    forms.push(marked.encode_utf16().flat_map(u16::to_be_bytes).collect());
    // Windows-1252 agrees with Unicode on é.
    forms.push(european.chars().map(|letter| letter as u8).collect());
    forms.push(std::fs::read(fixture("cases.xlsx")).unwrap());
    for form in forms {
        assert_eq!(
            read(&form).map(|found| found.0),
            Ok(clean.clone()),
            "{}",
            String::from_utf8_lossy(&form)
        );
    }
}

#[test]
fn a_comma_in_a_table_of_one_column_is_a_decimal_comma() {
    let (cases, _) = read("lambda\n1,5\n").unwrap();
    assert_eq!(values(&cases), [[1.5]]);
}

#[test]
fn what_is_unclear_is_named() {
    assert!(
        read("S1,lambda\n\"1,000\",2\n").unwrap().0[0]
            .fault
            .as_ref()
            .unwrap()
            .contains("ambiguous")
    );
    assert!(read("S1,S1\n15,4\n").unwrap_err().contains("Letter case"));
    assert!(
        read("s1,lambda\n3,2\n")
            .unwrap()
            .1
            .contains("reorder_level_1")
    );
    assert!(read("S1,lambda\n30,2\n").unwrap().1.contains("capacity_1"));
    assert!(
        read("arival_rate,N\n1,2\n")
            .unwrap_err()
            .contains("`arrival_rate`")
    );
    assert!(["", "lambda\n"].iter().all(|text| read(text).is_err()));
}

#[test]
fn an_oversized_file_is_refused_unread() {
    let file = tempfile::Builder::new().suffix(".xlsx").tempfile().unwrap();
    std::fs::write(&file, b"PK\x03\x04").unwrap();
    file.as_file().set_len(300 << 20).unwrap();
    assert!(CaseTable::read(&file, &[]).unwrap_err().is_too_large());
}

#[test]
fn a_merged_cell_counts_in_each_of_its_rows() {
    let cases = read(std::fs::read(fixture("merged_cells.xlsx")).unwrap())
        .unwrap()
        .0;
    let rates: Vec<_> = cases
        .iter()
        .map(|case| {
            case.values
                .iter()
                .find(|value| value.0 == Key::ArrivalRate)
                .map(|value| value.1)
        })
        .collect();
    assert_eq!(rates, [Some(2.0), Some(2.0), None, Some(3.0)]);
}

#[test]
fn a_merged_cell_counts_for_each_of_its_keys() {
    assert_eq!(
        values(&read(workbook("merged_across.xlsx")).unwrap().0),
        [[7.0; 2], [6.0; 2], [6.0; 2]]
    );
    for file in ["openpyxl.xlsx", "xlwt.xls", "odfpy.ods"] {
        let (cases, remarks) = sheet(file, "Layout");
        assert_eq!(
            names(&cases),
            ["merged", "hidden", "block", "below"],
            "{file}"
        );
        assert_eq!(
            values(&cases),
            [[7.0; 2], [1.0, 2.0], [6.0; 2], [6.0; 2]],
            "{file}"
        );
        assert!(
            remarks.contains("line 3: the row is hidden"),
            "{file}: {remarks}"
        );
    }
}

#[test]
fn a_formula_that_was_never_calculated_has_no_value() {
    let cases = read(workbook("formula_zero.xlsx")).unwrap().0;
    assert_eq!(values(&cases[..1]), [[2.0]]);
    assert!(fault(&cases[1]).contains("`=B2+3` was never calculated; open the workbook"));
    for (file, count) in [
        ("openpyxl.xlsx", 3),
        ("xlsxwriter.xlsx", 3),
        ("xlwt.xls", 1),
        ("odfpy.ods", 3),
    ] {
        let cases = sheet(file, "formulas").0;
        assert_eq!(cases.len(), count, "{file}");
        assert!(
            cases
                .iter()
                .all(|case| fault(case).contains("never calculated")),
            "{file}: {cases:?}"
        );
    }
}

#[test]
fn a_count_that_shows_as_whole_is_whole() {
    let (cases, remarks) = read(workbook("formula_near_whole.xlsx")).unwrap();
    assert_eq!(values(&cases), [[55.0]]);
    assert!(remarks.contains("may be out of date"));
    let cases = read("N,lambda\n54.99999999999999,55.00000000000001\n55.0001,\n")
        .unwrap()
        .0;
    assert_eq!(
        values(&cases),
        [vec![55.0, 55.00000000000001], vec![55.0001]]
    );
}

#[test]
fn dates_truths_and_errors_are_not_numbers() {
    for file in ["openpyxl.xlsx", "xlwt.xls", "odfpy.ods"] {
        let cases = sheet(file, "odd").0;
        assert_eq!(cases.len(), 3);
        for (case, cause) in cases.iter().zip([
            "`2026-01-03` is a date",
            "`TRUE` is not",
            "`#DIV/0!` is not",
        ]) {
            assert!(fault(case).contains(cause), "{file}: {case:?}");
        }
    }
}

#[test]
fn times_in_names_are_no_dates() {
    let cases = read(workbook("times.xlsx")).unwrap().0;
    assert_eq!(
        names(&cases)[..5],
        [
            "8:30:00",
            "36:00:00",
            "2026-01-05",
            "2026-01-05 07:00:00",
            "0:00:00"
        ]
    );
}

#[test]
fn each_kind_of_workbook_is_read() {
    for file in ["cases.xls", "cases.ods", "legend_first.xlsx"] {
        assert_eq!(
            read(workbook(file)).unwrap().0[0].values,
            [(Key::ArrivalRate, 2.0)],
            "{file}"
        );
    }
    let from_pandas = b",name,reorder_level_1,reorder_level_2\n0,a,1,\n1,b,2,3.0\n".to_vec();
    let from_r = b"\"\",\"name\",\"s1\",\"s2\"\n\"1\",\"a\",1,\n\"2\",\"b\",2,3\n".to_vec();
    for form in [
        workbook("written/pandas.xlsx"),
        workbook("written/pandas.ods"),
        from_pandas,
        from_r,
    ] {
        assert_eq!(values(&read(form).unwrap().0), [vec![1.0], vec![2.0, 3.0]]);
    }
    assert!(
        read(",lambda\n1,2\n5,3\n")
            .unwrap_err()
            .contains("no heading")
    );
    assert!(read("<html><table>").unwrap_err().contains("HTML"));
}

#[test]
fn a_sheet_is_found_or_named() {
    let file = workbook("written/openpyxl.xlsx");
    assert!(
        read(&file)
            .unwrap()
            .1
            .contains("only `layout` is read; the option `sheet`")
    );
    let refusal = read_with(&key_reader().sheet("winter"), &file).unwrap_err();
    assert!(
        refusal.ends_with("it has `legend`, `layout`, `formulas`, `odd` (hidden)"),
        "{refusal}"
    );
    assert!(
        read_with(&key_reader().sheet("winter"), CLEAN)
            .unwrap_err()
            .contains("no sheets")
    );
}

#[test]
fn repeated_cells_count_but_are_bounded() {
    let cases = sheet("odfpy.ods", "repeated").0;
    assert_eq!(names(&cases), ["R&D"; 2]);
    assert_eq!(values(&cases), [[3.0; 2]; 2]);
    assert!(
        key_reader()
            .sheet("endless")
            .read(fixture("cases/written/odfpy.ods"))
            .unwrap_err()
            .is_too_large()
    );
}

#[test]
fn a_workbook_that_is_cut_off_is_refused() {
    for name in ["cases.xls", "cases.ods", "times.xlsx"] {
        let file = workbook(name);
        assert!(
            read(&file[..file.len() / 2])
                .unwrap_err()
                .contains("cannot be read as a workbook"),
            "{name}"
        );
    }
}

#[test]
fn rows_that_may_be_no_cases_are_named() {
    assert!(
        read(workbook("footer.xlsx"))
            .unwrap()
            .1
            .contains("line 4: `Source: pharmacy 2026` looks like a remark")
    );
    for (footer, warning) in [
        (
            "Prepared by the pharmacy",
            "line 3: `Prepared by the pharmacy`",
        ),
        ("\nSource: pharmacy, 2026", "line 4: `Source: pharmacy`"),
        ("```", "looks like a remark"),
        ("Total,2", "`Total` looks like totals"),
        ("\nname,beta\nb,3", "header of a second table"),
    ] {
        let remarks = read(format!("name,lambda\na,2\n{footer}\n")).unwrap().1;
        assert!(remarks.contains(warning), "{remarks}");
    }
    let (cases, remarks) = read("lambda,N\n2,3\n\nSource: pharmacy\nAll rates daily\n").unwrap();
    assert_eq!(values(&cases), [[2.0, 3.0]]);
    assert!(remarks.contains("line 4 (and 1 more): `Source: pharmacy` stands apart"));
    assert_eq!(
        read("name,lambda\nbase case,\nMean demand,2\nbase,\n")
            .unwrap()
            .1,
        ""
    );
}

#[test]
fn other_code_pages_are_read_when_named() {
    let japanese = b"name,lambda\r\n\x93\x8c\x8b\x9e\x83\x7c,2\r\n";
    for name in ["cp932", "Shift_JIS", "windows-31j"] {
        let (cases, remarks) = read_with(&key_reader().encoding(name).unwrap(), japanese).unwrap();
        assert_eq!((names(&cases), &remarks[..]), (vec!["東京ポ"], ""));
    }
    assert!(read(japanese).unwrap().1.contains("`encoding`"));
    assert!(
        read_with(&key_reader().encoding("utf_8_sig").unwrap(), japanese)
            .unwrap()
            .1
            .contains("not valid")
    );
    let russian = b"\xd0\xe5\xe3\xe8\xee\xed;lambda\r\n\xcc\xee\xf1\xea\xe2\xe0;2,5\r\n";
    let reader = key_reader().keep("Регион");
    assert!(
        read_with(&reader, russian)
            .unwrap_err()
            .contains("`encoding`")
    );
    let reader = reader.encoding("cp1251").unwrap();
    assert_eq!(names(&read_with(&reader, russian).unwrap().0), ["Москва"]);
    assert_eq!(
        names(
            &read_with(&reader, "\u{feff}Регион;lambda\nМосква;2\n")
                .unwrap()
                .0
        ),
        ["Москва"]
    );
    for name in [
        "cp936",
        "cp949",
        "cp950",
        "cp874",
        "latin-1",
        "mac_roman",
        "utf-16-le",
        "euc_kr",
        "1250",
    ] {
        assert!(key_reader().encoding(name).is_ok(), "{name}");
    }
    assert!(key_reader().encoding("klingon").is_err());
}

#[test]
fn a_cost_may_be_a_sum_of_money() {
    let cost = |cell: &str| read(format!("name,order_cost\na,\"{cell}\"\n")).unwrap().0;
    let sums = [
        (
            20.0,
            &[
                "$20.00",
                "20 €",
                "20,00\u{a0}€",
                "EUR 20",
                "20 kr.",
                "Fr. 20.–",
                "Rs.20",
                "20,- Kč",
                "R$ 20,00",
            ][..],
        ),
        (
            1250.0,
            &[
                "$1,250.00",
                "$1,250",
                "1.250,00 €",
                "CHF 1'250.00",
                "1\u{202f}250 zł",
                "1\u{2009}250",
            ],
        ),
        (125_000.0, &["₹1,25,000", "1,25,000.00"]),
        (-20.0, &["-$20", "$-20", "($20.00)", "(20)", "−20 €", "20-"]),
        (0.5, &["$.50", "1/2", "5e-1"]),
        (0.0, &[" $-   ", "- €"]),
    ];
    for (value, cells) in sums {
        cells
            .iter()
            .for_each(|cell| assert_eq!(values(&cost(cell)), [[value]], "{cell}"));
    }
    for cell in [
        "20 k€",
        "$2M",
        "20 MIO",
        "50¢",
        "$",
        "-",
        "$20-$30",
        "€1.250",
        "1,250 €",
        "1,25,00",
    ] {
        assert!(cost(cell)[0].fault.is_some(), "{cell}");
    }
    assert!(fault(&read("lambda\n$2\n").unwrap().0[0]).contains("only a cost"));
    assert!(
        read("order_cost\n$2\n3 €\n")
            .unwrap()
            .1
            .contains("no currency is converted")
    );
}

#[test]
fn other_numbers_settle_a_mark_or_the_doubt_is_named() {
    for (table, expected, remark) in [
        (
            "name;order_cost\nA;1.250\n",
            &[1.25][..],
            "line 2: `1.250` is ambiguous",
        ),
        (
            "lambda;order_cost\n2,5;1.250\n",
            &[2.5, 1250.0],
            "parting thousands",
        ),
        (
            "lambda,order_cost\n2.5,\"1,250\"\n",
            &[2.5, 1250.0],
            "parting thousands",
        ),
        ("h1;order_cost\n1.000,50 €;1.250 €\n", &[1000.5, 1250.0], ""),
        ("lambda;order_cost\n2.5;1.250\n", &[2.5, 1.25], ""),
        ("lambda;order_cost\n2,5;1,250\n", &[2.5, 1.25], ""),
        ("lambda,order_cost\n1/4,1.250\n", &[0.25, 1.25], ""),
    ] {
        let (cases, remarks) = read(table).unwrap();
        assert_eq!(values(&cases), [expected], "{table}");
        assert!(
            remarks.contains(remark) && remarks.is_empty() == remark.is_empty(),
            "{table}: {remarks}"
        );
    }
}
