//! Files as people save them.

use crate::support::fixture;
use twinstock::Key;
use twinstock::formats::{Case, CaseTable};

const CLEAN: &str = "name,capacity_1,arrival_rate,demand_share_1\nCafé,15,1.5,0.7\nb,20,,0.25\n";

fn read(bytes: impl AsRef<[u8]>) -> Result<(Vec<Case>, String), String> {
    let file = tempfile::Builder::new().suffix(".csv").tempfile().unwrap();
    std::fs::write(&file, bytes).unwrap();
    let mut table = CaseTable::read(&file, &[]).map_err(|error| error.to_string())?;
    let cases = table.cases().unwrap().map(Result::unwrap).collect();
    Ok((cases, table.notes().join("\n")))
}

#[test]
fn every_form_reads_as_the_clean_file() {
    let clean = read(CLEAN).unwrap().0;
    assert_eq!(clean[1].values, [(Key::Capacity1, 20.0), (Key::DemandShare1, 0.25)]);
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
        CLEAN.lines().map(|line| format!(",{},,\n", line.replacen(',', ",,", 1))).collect(),
        CLEAN.replace(',', " , ").replace('\n', " \n "),
        CLEAN.replace("name,capacity_1,arrival_rate", "NAME,Capacity 1,Arrival-Rate"),
        CLEAN.replace("15,", "15.0,").replace("0.7", "70%").replace("0.25", "25 %"),
        CLEAN.replace("15,1.5", "\"15\",\"1,5\""),
    ];
    let mut forms: Vec<Vec<u8>> = texts.into_iter().map(String::into_bytes).collect();
    forms.push(marked.replace(',', "\t").encode_utf16().flat_map(u16::to_le_bytes).collect());
    forms.push(marked.encode_utf16().flat_map(u16::to_be_bytes).collect());
    // Windows-1252 agrees with Unicode on é.
    forms.push(european.chars().map(|letter| letter as u8).collect());
    forms.push(std::fs::read(fixture("cases.xlsx")).unwrap());
    for form in forms {
        assert_eq!(read(&form).map(|found| found.0), Ok(clean.clone()), "{}", String::from_utf8_lossy(&form));
    }
}

#[test]
fn what_is_unclear_is_named() {
    assert!(read("S1,lambda\n\"1,000\",2\n").unwrap().0[0].fault.as_ref().unwrap().contains("ambiguous"));
    assert!(
        read("lambda\n1,5\n")
            .is_ok_and(|found| found.0[0].fault.is_some() || found.0[0].values == [(Key::ArrivalRate, 1.5)])
    );
    assert!(read("S1,S1\n15,4\n").unwrap_err().contains("Letter case"));
    assert!(read("s1,lambda\n3,2\n").unwrap().1.contains("reorder_level_1"));
    assert!(read("S1,lambda\n30,2\n").unwrap().1.contains("capacity_1"));
    assert!(read("arival_rate,N\n1,2\n").unwrap_err().contains("`arrival_rate`"));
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
    let cases = read(std::fs::read(fixture("merged_cells.xlsx")).unwrap()).unwrap().0;
    let rates: Vec<_> = cases
        .iter()
        .map(|case| case.values.iter().find(|value| value.0 == Key::ArrivalRate).map(|value| value.1))
        .collect();
    assert_eq!(rates, [Some(2.0), Some(2.0), None, Some(3.0)]);
}
