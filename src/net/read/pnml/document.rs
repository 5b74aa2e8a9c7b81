//! One `<net>` as the file has it, with its ids unresolved.

use std::borrow::Cow;

use rustc_hash::{FxHashMap, FxHashSet};

use super::annotations::{Finding, Timing};
use super::arcs::RawArc;
use super::nodes::{Place, Transition};
use super::nupn;
use crate::input::xml::{Element, Tree, Xml, trimmed};
use crate::input::{Error, quoted};

pub(super) type Text<'a> = Cow<'a, str>;

/// A `<referencePlace>` or `<referenceTransition>`.
pub(super) struct Reference<'a> {
    pub id: Text<'a>,
    pub target: Text<'a>,
    pub is_place: bool,
    pub offset: usize,
}

#[derive(Default)]
pub(super) struct Document<'a> {
    pub name: Text<'a>,
    pub offset: usize,
    pub places: Vec<Place<'a>>,
    pub transitions: Vec<Transition<'a>>,
    pub references: Vec<Reference<'a>>,
    pub arcs: Vec<RawArc<'a>>,
    /// The ids of the pages that hold transitions.
    pub pages: FxHashSet<Text<'a>>,
    page_count: u32,
    /// The place ids of each NUPN unit.
    pub units: Vec<Text<'a>>,
    pub declarations: Vec<Tree<'a>>,
    pub coloured: bool,
    pub findings: Vec<Finding>,
    pub timing: Timing,
    /// TAPAAL: whether this component is switched on.
    pub active: Option<bool>,
    /// TAPAAL: the nodes that all components share.
    pub shared_ids: FxHashSet<Text<'a>>,
    /// TAPAAL: named numbers.
    pub constants: FxHashMap<Text<'a>, Text<'a>>,
}

/// The value of an annotation: in `<text>`, in `<value>`, in an attribute, or bare.
pub(super) fn value<'a>(xml: &mut Xml<'a>, element: &Element<'a>) -> Result<Text<'a>, Error> {
    let (mut bare, mut found) = (Text::default(), None);
    while let Some(child) = xml.child_after(element, &mut bare)? {
        match child.name {
            "text" | "value" | "token" if found.is_none() => found = Some(value(xml, &child)?),
            "graphics" | "toolspecific" | "text" | "value" => {}
            _ if element.name == "name" => {}
            other => {
                let cause =
                    format!("<{}> holds <{other}>, not a plain value: nets with data are not supported", element.name);
                return Err(child.error(cause));
            }
        }
    }
    match found {
        Some(text) => Ok(text),
        None if bare.is_empty() => Ok(element.attribute("value")?.unwrap_or_default()),
        None => Ok(trimmed(bare)),
    }
}

impl<'a> Document<'a> {
    pub fn read(xml: &mut Xml<'a>, net: Element<'a>) -> Result<Self, Error> {
        let kind = net.attribute("type")?.unwrap_or_default();
        let last_word = kind.rsplit('/').next().unwrap_or_default().to_lowercase();
        if ["highlevelnet", "hlpn", "hlnet", "cpnet"].iter().any(|name| last_word.starts_with(name)) {
            return Err(net.error(format!(
                "the net type {} is not supported: a coloured net must be a symmetric net",
                quoted(&kind)
            )));
        }
        let mut document = Self {
            name: net.attribute("id")?.unwrap_or_default(),
            offset: net.offset,
            active: net.attribute("active")?.map(|active| active != "false"),
            ..Self::default()
        };
        document.read_page(xml, net)?;
        Ok(document)
    }

    fn read_page(&mut self, xml: &mut Xml<'a>, page: Element<'a>) -> Result<(), Error> {
        self.page_count += 1;
        let (number, transitions_before) = (self.page_count, self.transitions.len());
        while let Some(element) = xml.child(&page)? {
            match element.name {
                "place" => self.read_place(xml, element, number)?,
                "transition" => self.read_transition(xml, element, number)?,
                "arc" | "inputArc" | "outputArc" | "inhibitorArc" | "transportArc" => self.read_arc(xml, element)?,
                "page" | "net" => self.read_page(xml, element)?,
                "referencePlace" | "referenceTransition" => self.references.push(Reference {
                    id: element.required("id")?,
                    target: element.required("ref")?,
                    is_place: element.name == "referencePlace",
                    offset: element.offset,
                }),
                "declaration" => self.declarations.push(xml.tree(element)?),
                "toolspecific" if element.attribute("tool")?.as_deref() == Some("nupn") => {
                    self.units = nupn::units(xml, &element)?;
                }
                _ => self.pass_over(&element, "the net")?,
            }
        }
        if page.name == "page" && self.transitions.len() > transitions_before {
            self.pages.extend(page.attribute("id")?);
        }
        Ok(())
    }

    /// Reads an element beside the nets.
    pub fn read_shared(&mut self, xml: &mut Xml<'a>, element: Element<'a>) -> Result<(), Error> {
        match element.name {
            "shared-place" => {
                self.shared_ids.insert(element.required("name")?);
                self.read_place(xml, element, 0)?;
            }
            "shared-transition" => drop(self.shared_ids.insert(element.required("name")?)),
            "constant" => drop(self.constants.insert(element.required("name")?, element.required("value")?)),
            "declaration" => self.declarations.push(xml.tree(element)?),
            "place" | "transition" | "arc" | "page" | "module" => {
                return Err(element.error(format!("<{}> outside a <net> is not supported", element.name)));
            }
            _ => {}
        }
        Ok(())
    }

    /// Joins components to these shared declarations. With several, the ids that are not shared
    /// become `component.id`, as TAPAAL's queries write them.
    pub fn compose(mut self, mut components: Vec<Self>) -> Self {
        if components.len() == 1 && self.shared_ids.is_empty() {
            let mut only = components.remove(0);
            only.declarations.append(&mut self.declarations);
            only.constants = self.constants;
            return only;
        }
        let several = components.len() > 1;
        let mut seen = FxHashSet::default();
        let mut shared_places = std::mem::take(&mut self.places);
        for mut part in components {
            let qualify = |id: &mut Text<'a>| {
                if several && !self.shared_ids.contains(id) {
                    *id = format!("{}.{id}", part.name).into();
                }
            };
            for mut place in part.places {
                match shared_places.iter_mut().find(|shared| shared.node.id == place.node.id) {
                    Some(shared) => shared.node.position = shared.node.position.or(place.node.position),
                    None => {
                        qualify(&mut place.node.id);
                        self.places.push(place);
                    }
                }
            }
            for mut transition in part.transitions {
                if !self.shared_ids.contains(&transition.node.id) || seen.insert(transition.node.id.clone()) {
                    qualify(&mut transition.node.id);
                    self.transitions.push(transition);
                }
            }
            for arc in &mut part.arcs {
                qualify(&mut arc.source);
                qualify(&mut arc.target);
            }
            self.arcs.append(&mut part.arcs);
            self.declarations.append(&mut part.declarations);
            self.findings.append(&mut part.findings);
            self.timing.merge(part.timing);
            self.coloured |= part.coloured;
            if self.name.is_empty() {
                self.name = part.name;
            }
        }
        self.places.append(&mut shared_places);
        self
    }

    /// A number of tokens, or a constant that stands for one.
    pub fn tokens(&self, text: &str) -> Result<u32, String> {
        crate::input::tokens(self.constants.get(text).map_or(text, |value| value))
    }
}
