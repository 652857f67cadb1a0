//! Models to start from.

use super::FileKind;
use std::path::Path;
use twinstock_model::names;

/// A text model of the gallery.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "`summary` describes the variants")]
pub enum Example {
    Paper,
    Retrials,
    BurstyArrivals,
    PhaseTypeService,
    ServerVacations,
    ThreeCommodities,
    Ordering,
}

impl Example {
    /// The whole gallery.
    pub const ALL: &[Self] = &[
        Self::Paper,
        Self::Retrials,
        Self::BurstyArrivals,
        Self::PhaseTypeService,
        Self::ServerVacations,
        Self::ThreeCommodities,
        Self::Ordering,
    ];

    /// Its name, such as `retrials`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Paper => "paper",
            Self::Retrials => "retrials",
            Self::BurstyArrivals => "bursty_arrivals",
            Self::PhaseTypeService => "phase_type_service",
            Self::ServerVacations => "server_vacations",
            Self::ThreeCommodities => "three_commodities",
            Self::Ordering => "ordering",
        }
    }

    /// What sets it apart, in a line.
    pub fn summary(self) -> &'static str {
        match self {
            Self::Paper => "The paper's model",
            Self::Retrials => "Customers who find the room full try again later",
            Self::BurstyArrivals => "Arrivals follow a Markovian arrival process",
            Self::PhaseTypeService => "A service has one or two phases",
            Self::ServerVacations => "The server leaves whenever the room empties",
            Self::ThreeCommodities => "Three commodities, which are ordered together",
            Self::Ordering => "An order may be placed in any state",
        }
    }

    /// The one of this name.
    pub fn named(name: &str) -> Option<Self> {
        let name = names::fold(name);
        Self::ALL
            .iter()
            .copied()
            .find(|example| example.name() == name)
    }

    /// Its text, in the PRISM language.
    pub fn text(self) -> String {
        match self {
            Self::Paper => return twinstock_scenario::paper_as_text(),
            Self::Retrials => include_str!("gallery/retrials.prism"),
            Self::BurstyArrivals => include_str!("gallery/bursty_arrivals.prism"),
            Self::PhaseTypeService => include_str!("gallery/phase_type_service.prism"),
            Self::ServerVacations => include_str!("gallery/server_vacations.prism"),
            Self::ThreeCommodities => include_str!("gallery/three_commodities.prism"),
            Self::Ordering => include_str!("gallery/ordering.prism"),
        }
        .to_owned()
    }

    /// The content for a new file, if its extension suits.
    ///
    /// A scenario gets the paper's example. A text model gets `wanted`, or else the example that the
    /// file is named after, or else the paper's.
    pub fn for_file(path: &Path, wanted: Option<Self>) -> Option<String> {
        if FileKind::of(path) == Some(FileKind::Text) {
            let example = wanted.or_else(|| Self::named(path.file_stem()?.to_str()?));
            return Some(example.unwrap_or(Self::Paper).text());
        }
        match &path.extension()?.to_str()?.to_lowercase()[..] {
            _ if wanted.is_some_and(|wanted| wanted != Self::Paper) => None,
            "toml" => Some(twinstock_scenario::paper_as_toml()),
            "json" => Some(twinstock_scenario::paper_as_json()),
            _ => None,
        }
    }
}
