//! Named formulas, and the files that hold them.

use std::path::Path;

use super::parser::{self, Reading};
use super::{Formula, xml};
use crate::budget::Budget;
use crate::input::{Error, Source};
use crate::net::Net;

#[derive(Clone, Debug)]
pub(crate) struct Query {
    /// What every run is checked against.
    pub formula: Formula,
    /// The question is whether some run violates `formula`, so a counterexample makes it TRUE.
    pub exists: bool,
}

/// A formula about one net, with an id.
#[derive(Clone, Debug)]
pub struct Property {
    pub(crate) id: String,
    /// As it was given, if that was in the text syntax.
    pub(crate) text: Option<String>,
    pub(crate) query: Query,
    /// Of the net that the names were looked up in.
    pub(crate) net: u64,
    warnings: Vec<String>,
}

impl Property {
    /// Parses a formula in the text syntax. Its id is `1`.
    pub fn parse(net: &Net, formula: &str) -> Result<Self, Error> {
        Entry::whole(&Source::new("formula", formula), "1").resolve(net, &Budget::new(None))
    }

    /// Reads a `.ltl` file, or a property file of the Model Checking Contest.
    pub fn load(net: &Net, path: impl AsRef<Path>) -> Result<Vec<Self>, Error> {
        let budget = Budget::new(None);
        Self::all_in(&Source::open(path.as_ref(), &budget)?, net, &budget)
    }

    /// Like [`Property::load`], from the contents of such a file.
    pub fn parse_all(net: &Net, contents: impl AsRef<[u8]>) -> Result<Vec<Self>, Error> {
        let budget = Budget::new(None);
        Self::all_in(&Source::read("formulas".into(), contents.as_ref(), 0, &budget)?, net, &budget)
    }

    /// A formula that has been made for a net, and has no name.
    pub(crate) fn of(net: &Net, formula: Formula) -> Self {
        Self {
            id: String::new(),
            text: None,
            query: Query { formula, exists: false },
            net: net.identity,
            warnings: Vec::new(),
        }
    }

    fn all_in(source: &Source, net: &Net, budget: &Budget) -> Result<Vec<Self>, Error> {
        entries(source, 0, budget)?.iter().map(|entry| entry.resolve(net, budget)).collect()
    }

    /// Its name in its file, or else its position there, from 1.
    pub fn id(&self) -> &str {
        &self.id
    }

    /// What may not mean what its author thinks, such as `|` beside `xor` with no parentheses.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }
}

/// A property of a file whose names are not yet looked up.
pub(crate) struct Entry<'a> {
    pub id: String,
    source: &'a Source,
    body: Body<'a>,
}

enum Body<'a> {
    Text(&'a str),
    Xml { offset: usize },
}

impl<'a> Entry<'a> {
    /// A source that is one formula.
    pub fn whole(source: &'a Source, id: &str) -> Self {
        Self { id: id.into(), source, body: Body::Text(&source.text) }
    }

    pub fn resolve(&self, net: &Net, budget: &Budget) -> Result<Property, Error> {
        let (query, text, warnings) = match self.body {
            Body::Text(text) => {
                let Reading { formula, text, warnings } = parser::parse(self.source, text, Some(net))?;
                (Query { formula, exists: false }, Some(text.to_owned()), warnings)
            }
            Body::Xml { offset } => (xml::query(self.source, offset, net, budget)?, None, Vec::new()),
        };
        Ok(Property { id: self.id.clone(), text, query, net: net.identity, warnings })
    }
}

impl Formula {
    /// Parses a source that is one formula. With no net, every name is a free atom.
    pub fn parse(source: &Source, net: Option<&Net>) -> Result<Self, Error> {
        Ok(Self::parse_with_warnings(source, net)?.0)
    }

    pub fn parse_with_warnings(source: &Source, net: Option<&Net>) -> Result<(Self, Vec<String>), Error> {
        let Reading { formula, warnings, .. } = parser::parse(source, &source.text, net)?;
        Ok((formula, warnings))
    }
}

/// The properties of a file. The unnamed are numbered on from the `before` that precede the file.
pub(crate) fn entries<'a>(source: &'a Source, before: usize, budget: &Budget) -> Result<Vec<Entry<'a>>, Error> {
    let found: Vec<(Option<String>, Body<'a>)> = if source.is_xml() {
        xml::list(source, budget)?.into_iter().map(|(id, offset)| (id, Body::Xml { offset })).collect()
    } else {
        let lines =
            source.lines().map(|(_, line)| line.trim()).filter(|line| !line.is_empty() && !line.starts_with('#'));
        lines.map(split_name).map(|(name, text)| (name.map(String::from), Body::Text(text))).collect()
    };
    if found.is_empty() {
        return Err(Error::in_file(&source.name, "the file holds no formula"));
    }
    let entry = |(position, (id, body)): (usize, (Option<String>, _))| Entry {
        id: id.unwrap_or_else(|| position.to_string()),
        source,
        body,
    };
    Ok((before + 1..).zip(found).map(entry).collect())
}

/// Splits `name: formula`. A formula has colons only inside quotes and comments.
fn split_name(line: &str) -> (Option<&str>, &str) {
    match line.split_once(':') {
        Some((name, text)) if !name.trim().is_empty() && !name.contains(['"', '“', '„', '‘', '#']) => {
            (Some(name.trim()), text)
        }
        _ => (None, line),
    }
}
