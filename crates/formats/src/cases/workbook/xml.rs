//! The XML parts of a zipped workbook, streamed.

use super::sheet::Unreadable;
use crate::cases::metered::Metered;
use quick_xml::XmlVersion;
use quick_xml::events::{BytesStart, Event};
use std::fs::File;
use std::io::BufReader;
use std::path::Path;
use zip::ZipArchive;
use zip::read::ZipFile;

pub(super) type Archive = ZipArchive<BufReader<File>>;

/// The parser remembers each open element.
const MAX_DEPTH: usize = 200;

pub(super) fn open_archive(path: &Path) -> Result<Archive, Unreadable> {
    Ok(ZipArchive::new(BufReader::new(File::open(path)?))?)
}

pub(super) struct Part<'a> {
    reader: quick_xml::Reader<BufReader<Metered<ZipFile<'a, BufReader<File>>>>>,
    buffer: Vec<u8>,
    depth: usize,
}

impl<'a> Part<'a> {
    pub fn open(archive: &'a mut Archive, name: &str) -> Result<Self, Unreadable> {
        let stream = Metered::new(
            archive.by_name(name)?,
            "a cell is longer than the limit of 1 MiB",
        );
        let mut reader = quick_xml::Reader::from_reader(BufReader::new(stream));
        reader.config_mut().expand_empty_elements = true;
        Ok(Self {
            reader,
            buffer: Vec::new(),
            depth: 0,
        })
    }

    /// How many elements are open.
    pub fn depth(&self) -> usize {
        self.depth
    }

    /// An empty element comes as a start and an end. The end of the file comes only when none is
    /// open.
    pub fn next(&mut self) -> Result<Event<'_>, Unreadable> {
        self.buffer.clear();
        self.reader.get_mut().get_mut().begin_piece();
        let event = self.reader.read_event_into(&mut self.buffer)?;
        match event {
            Event::Start(_) if self.depth == MAX_DEPTH => {
                return Err(Unreadable::damaged("it is nested too deeply"));
            }
            Event::Start(_) => self.depth += 1,
            Event::End(_) => self.depth = self.depth.saturating_sub(1),
            Event::Eof if self.depth > 0 => return Err(Unreadable::damaged("it is cut off")),
            _ => {}
        }
        Ok(event)
    }

    /// Goes to the end of the element that has just begun.
    pub fn skip_element(&mut self) -> Result<(), Unreadable> {
        let depth = self.depth;
        while self.depth >= depth {
            self.next()?;
        }
        Ok(())
    }

    /// Visits the start of each element.
    pub fn for_each(
        mut self,
        mut visit: impl FnMut(&BytesStart) -> Result<(), Unreadable>,
    ) -> Result<(), Unreadable> {
        loop {
            match self.next()? {
                Event::Start(element) => visit(&element)?,
                Event::Eof => return Ok(()),
                _ => {}
            }
        }
    }
}

/// The attribute with this name, whatever its prefix.
pub(super) fn attribute(element: &BytesStart, name: &str) -> Result<Option<String>, Unreadable> {
    for attribute in element.attributes().with_checks(false) {
        let attribute = attribute?;
        if attribute.key.local_name().as_ref() == name {
            let value = attribute.normalized_value(XmlVersion::Implicit1_0)?;
            return Ok(Some(value.into_owned()));
        }
    }
    Ok(None)
}

pub(super) fn flag(element: &BytesStart, name: &str) -> Result<Option<bool>, Unreadable> {
    Ok(attribute(element, name)?.map(|value| value == "1" || value.eq_ignore_ascii_case("true")))
}
