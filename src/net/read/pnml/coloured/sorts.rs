//! The declarations of a symmetric net. The colours of a sort are numbered from 0.

use indexmap::IndexSet;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::input::xml::Tree;
use crate::input::{Error, limits, quoted};

pub(super) type Colour = u64;
pub(super) type SortId = usize;

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum Sort {
    /// Told apart by where they are declared. The elements of a partition are one too.
    Enumeration {
        offset: usize,
        names: Vec<String>,
    },
    Range {
        start: i64,
        size: Colour,
    },
    /// The first part is the most significant.
    Product(Vec<SortId>),
}

/// A declared colour.
#[derive(Clone)]
pub(super) struct Constant {
    pub sort: SortId,
    pub colour: Colour,
    /// For an element of a partition: the sort that is divided, and its colours in the element.
    pub members: Option<(SortId, Vec<Colour>)>,
}

pub(super) struct Declarations<'d, 'a> {
    /// Everything that has an id.
    declared: FxHashMap<String, &'d Tree<'a>>,
    sorts: IndexSet<Sort>,
    sizes: Vec<Colour>,
    /// `None` while it is being resolved.
    named: FxHashMap<String, Option<SortId>>,
    constants: FxHashMap<String, Constant>,
    depth: usize,
}

pub(super) fn unsupported(tree: &Tree<'_>, what: &str) -> Error {
    tree.element.error(format!("<{}> is not supported as {what} of a coloured net", tree.element.name))
}

pub(super) fn integer(tree: &Tree<'_>, attribute: &str) -> Result<i64, Error> {
    let text = tree.element.required(attribute)?;
    let number = text.trim().parse::<i32>().map(i64::from).or_else(|_| text.trim().parse::<u32>().map(i64::from));
    number.map_err(|_| {
        tree.element.error(format!("the {attribute} {} is too large, or not a whole number", quoted(&text)))
    })
}

impl<'d, 'a> Declarations<'d, 'a> {
    pub const DOT: SortId = 0;
    pub const BOOL: SortId = 1;

    pub fn new(sections: &'d [Tree<'a>]) -> Result<Self, Error> {
        let fixed = |offset, names: &[&str]| Sort::Enumeration {
            offset,
            names: names.iter().map(|&name| name.into()).collect(),
        };
        let sorts = [fixed(usize::MAX, &["dot"]), fixed(usize::MAX - 1, &["false", "true"])].into();
        let mut all = Self {
            declared: FxHashMap::default(),
            sorts,
            sizes: vec![1, 2],
            named: FxHashMap::default(),
            constants: FxHashMap::default(),
            depth: 0,
        };
        let lists = sections.iter().filter_map(|section| section.child("structure")?.child("declarations"));
        let items: Vec<&Tree<'_>> = lists.flat_map(|list| &list.children).collect();
        for &item in &items {
            let id = item.element.required("id")?;
            if all.declared.insert(id.to_string(), item).is_some() {
                return Err(item.element.error(format!("the id {} is declared twice", quoted(&id))));
            }
        }
        // Constants are declared inside their sorts. A sort that is not supported may go unused.
        for item in items.into_iter().filter(|item| {
            item.element.name == "partition"
                || item.children.iter().any(|sort| sort.element.name.ends_with("enumeration"))
        }) {
            all.named_sort(&item.element.required("id")?, item)?;
        }
        Ok(all)
    }

    pub fn get(&self, sort: SortId) -> &Sort {
        &self.sorts[sort]
    }

    pub fn size(&self, sort: SortId) -> Colour {
        self.sizes[sort]
    }

    pub fn constant(&self, id: &str) -> Option<&Constant> {
        self.constants.get(id)
    }

    pub fn constants(&self) -> impl Iterator<Item = &Constant> {
        self.constants.values()
    }

    /// The declaration that an attribute of `user` refers to.
    pub fn declaration(&self, user: &Tree<'_>, attribute: &str) -> Result<&'d Tree<'a>, Error> {
        let id = user.element.required(attribute)?;
        self.declared.get(&*id).copied().ok_or_else(|| user.element.error(format!("{} is not declared", quoted(&id))))
    }

    pub fn intern(&mut self, sort: Sort, at: &Tree<'_>) -> Result<SortId, Error> {
        let size = match &sort {
            Sort::Enumeration { names, .. } => Some(names.len() as Colour),
            Sort::Range { size, .. } => Some(*size),
            Sort::Product(parts) if parts.len() == 1 => return Ok(parts[0]),
            Sort::Product(parts) => parts.iter().try_fold(1, |size: Colour, &part| size.checked_mul(self.sizes[part])),
        };
        let size = size
            .filter(|size| (1..1 << 62).contains(size))
            .ok_or_else(|| at.element.error("the sort is empty, or over the limit of 2^62 colours"))?;
        let (id, is_new) = self.sorts.insert_full(sort);
        self.sizes.extend(is_new.then_some(size));
        Ok(id)
    }

    fn named_sort(&mut self, id: &str, declaration: &Tree<'_>) -> Result<SortId, Error> {
        if let Some(&known) = self.named.get(id) {
            return known
                .ok_or_else(|| declaration.element.error(format!("the sort {} is defined by itself", quoted(id))));
        }
        self.named.insert(id.into(), None);
        let sort = match (declaration.element.name, &declaration.children[..]) {
            ("namedsort", [definition]) => self.sort(definition)?,
            ("partition", [divided, elements @ ..]) => self.partition(declaration, divided, elements)?,
            _ => return Err(unsupported(declaration, "a sort")),
        };
        self.named.insert(id.into(), Some(sort));
        Ok(sort)
    }

    pub fn sort(&mut self, tree: &Tree<'_>) -> Result<SortId, Error> {
        self.depth += 1;
        let sort = match tree.element.name {
            _ if self.depth > limits::FORMULA_DEPTH => {
                Err(tree.element.error(format!("sorts nest deeper than the limit of {}", limits::FORMULA_DEPTH)))
            }
            "dot" => Ok(Self::DOT),
            "bool" => Ok(Self::BOOL),
            "usersort" => {
                self.named_sort(&tree.element.required("declaration")?, self.declaration(tree, "declaration")?)
            }
            "cyclicenumeration" | "finiteenumeration" => self.enumeration(tree, &tree.children),
            "finiteintrange" => {
                let (start, end) = (integer(tree, "start")?, integer(tree, "end")?);
                self.intern(Sort::Range { start, size: (end - start + 1).max(0) as Colour }, tree)
            }
            "productsort" => {
                let parts = tree.children.iter().map(|part| self.sort(part)).collect::<Result<_, _>>()?;
                self.intern(Sort::Product(parts), tree)
            }
            _ => Err(unsupported(tree, "a sort")),
        };
        self.depth -= 1;
        sort
    }

    fn enumeration(&mut self, tree: &Tree<'_>, constants: &[Tree<'_>]) -> Result<SortId, Error> {
        let ids = constants
            .iter()
            .map(|constant| Ok(constant.element.required("id")?.into_owned()))
            .collect::<Result<Vec<_>, Error>>()?;
        let names = constants
            .iter()
            .map(|constant| Ok(constant.element.attribute("name")?.map(String::from)))
            .collect::<Result<Option<Vec<_>>, Error>>()?;
        let names = names
            .filter(|names| names.iter().collect::<FxHashSet<_>>().len() == names.len())
            .unwrap_or_else(|| ids.clone());
        let sort = self.intern(Sort::Enumeration { offset: tree.element.offset, names }, tree)?;
        for (colour, id) in (0..).zip(ids) {
            if self
                .constants
                .insert(id.clone(), Constant { sort, colour, members: None })
                .is_some_and(|earlier| (earlier.sort, earlier.colour) != (sort, colour))
            {
                return Err(constants[colour as usize]
                    .element
                    .error(format!("the id {} is declared twice", quoted(&id))));
            }
        }
        Ok(sort)
    }

    fn partition(&mut self, tree: &Tree<'_>, divided: &Tree<'_>, elements: &[Tree<'_>]) -> Result<SortId, Error> {
        let (divided, sort) = (self.sort(divided)?, self.enumeration(tree, elements)?);
        for element in elements {
            let member = |member: &Tree<'_>| {
                let colour = match (member.element.name, self.get(divided)) {
                    ("finiteintrangeconstant", &Sort::Range { start, size }) => {
                        Colour::try_from(integer(member, "value")? - start).ok().filter(|&colour| colour < size)
                    }
                    _ => self
                        .constant(&member.element.required("declaration")?)
                        .filter(|constant| constant.sort == divided)
                        .map(|constant| constant.colour),
                };
                colour.ok_or_else(|| member.element.error("this is not a colour of the sort that is divided"))
            };
            let members = element.children.iter().map(member).collect::<Result<_, _>>()?;
            self.constants
                .entry(element.element.required("id")?.into_owned())
                .and_modify(|constant| constant.members = Some((divided, members)));
        }
        Ok(sort)
    }

    pub fn name(&self, sort: SortId, colour: Colour) -> String {
        match self.get(sort) {
            Sort::Enumeration { names, .. } => names[colour as usize].clone(),
            Sort::Range { start, .. } => (start + colour as i64).to_string(),
            Sort::Product(parts) => {
                let digits = parts.iter().rev().scan(colour, |rest, &part| {
                    Some((part, std::mem::replace(rest, *rest / self.size(part)) % self.size(part)))
                });
                let mut names: Vec<_> = digits
                    .filter(|&(part, _)| self.size(part) > 1)
                    .map(|(part, colour)| self.name(part, colour))
                    .collect();
                names.reverse();
                names.join(",")
            }
        }
    }
}
