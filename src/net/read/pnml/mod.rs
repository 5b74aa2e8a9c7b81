//! PNML, as the standard has it and as the tools in use write it.
//!
//! One streaming pass collects a [`Document`]; [`link`] then resolves its ids, and [`plain`]
//! or [`coloured`] makes the net.

mod annotations;
mod arcs;
mod coloured;
mod document;
mod link;
mod nodes;
mod nupn;
mod plain;

use document::Document;

use super::Reading;
use crate::input::Error;
use crate::input::xml::Xml;

pub(super) fn read(reading: &mut Reading<'_>) -> Result<(), Error> {
    let (mut xml, root) = Xml::open(reading.source, 0, reading.budget)?;
    let mut documents = Vec::new();
    // What TAPAAL declares outside its nets.
    let mut shared = Document::default();
    match root.name {
        "net" => documents.push(Document::read(&mut xml, root)?),
        "pnml" => {
            while let Some(element) = xml.child(&root)? {
                match element.name {
                    "net" => documents.push(Document::read(&mut xml, element)?),
                    _ => shared.read_shared(&mut xml, element)?,
                }
            }
        }
        other => return Err(root.error(format!("the file is not PNML: it starts with <{other}>, not <pnml>"))),
    }
    xml.close()?;

    let components = !shared.shared_ids.is_empty() || documents.iter().any(|document| document.active.is_some());
    if components {
        reading.pick(&[root.offset])?;
        documents.retain(|document| document.active != Some(false));
        reading.pick(&documents.iter().take(1).map(|document| document.offset).collect::<Vec<_>>())?;
    } else {
        let chosen = reading.pick(&documents.iter().map(|document| document.offset).collect::<Vec<_>>())?;
        documents = vec![documents.swap_remove(chosen)];
    }
    let mut document = shared.compose(documents);
    annotations::judge(&mut document, reading)?;
    reading.net.name = document.name.to_string();
    let arcs = link::link(&mut document, reading)?;
    if document.coloured { coloured::build(&document, &arcs, reading) } else { plain::build(&document, &arcs, reading) }
}
