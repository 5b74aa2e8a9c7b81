//! From the XML of an expression to a term, checked against the sort that its place has.

use std::cmp::Ordering;

use indexmap::IndexMap;

use super::sorts::{Colour, Declarations, Sort, SortId, integer, unsupported};
use super::terms::{Bag, Predicate, Value};
use crate::input::xml::Tree;
use crate::input::{Error, limits, quoted, tokens};

pub(super) struct Compiler<'c, 'd, 'a> {
    declarations: &'c mut Declarations<'d, 'a>,
    /// By id, with their names and sorts; none where no variable may stand.
    variables: Option<IndexMap<String, (String, SortId)>>,
}

fn operands<'t, 'a>(tree: &'t Tree<'a>) -> Vec<&'t Tree<'a>> {
    let unwrapped =
        |child: &'t Tree<'a>| if child.element.name == "subterm" { child.children.first() } else { Some(child) };
    tree.children.iter().filter_map(unwrapped).collect()
}

fn exactly<'t, 'a, const N: usize>(tree: &'t Tree<'a>) -> Result<[&'t Tree<'a>; N], Error> {
    operands(tree).try_into().map_err(|found: Vec<_>| {
        tree.element.error(format!("<{}> takes {N} operand(s), not {}", tree.element.name, found.len()))
    })
}

fn mismatch(tree: &Tree<'_>) -> Error {
    tree.element.error(format!("<{}> is not of the sort that is needed here", tree.element.name))
}

impl<'c, 'd, 'a> Compiler<'c, 'd, 'a> {
    /// For an initial marking.
    pub fn closed(declarations: &'c mut Declarations<'d, 'a>) -> Self {
        Self { declarations, variables: None }
    }

    /// For the guard and the arcs of one transition.
    pub fn open(declarations: &'c mut Declarations<'d, 'a>) -> Self {
        Self { declarations, variables: Some(IndexMap::new()) }
    }

    pub fn variables(self) -> Vec<(String, SortId)> {
        self.variables.unwrap_or_default().into_values().collect()
    }

    /// The sorts of a tuple's parts.
    fn parts(&self, tree: &Tree<'_>, sort: SortId) -> Result<Vec<SortId>, Error> {
        match self.declarations.get(sort) {
            _ if operands(tree).len() == 1 => Ok(vec![sort]),
            Sort::Product(parts) if parts.len() == operands(tree).len() => Ok(parts.clone()),
            _ => Err(mismatch(tree)),
        }
    }

    /// The colours of `sort` in the element of a partition that a term names, if it does.
    fn members(&self, tree: &Tree<'_>, sort: SortId) -> Result<Option<Vec<Colour>>, Error> {
        let id = tree.element.attribute("declaration")?.filter(|_| tree.element.name == "useroperator");
        let members = id.and_then(|id| self.declarations.constant(&id)?.members.clone());
        Ok(members.filter(|(divided, _)| *divided == sort).map(|(_, colours)| colours))
    }

    pub fn bag(&mut self, tree: &Tree<'_>, sort: SortId) -> Result<Bag, Error> {
        let mut bags =
            |terms: &[&Tree<'_>]| terms.iter().map(|term| self.bag(term, sort)).collect::<Result<Vec<_>, _>>();
        Ok(match (tree.element.name, &operands(tree)[..]) {
            ("numberof" | "scalarproduct", [number, terms @ ..])
                if number.element.name == "numberconstant" && !terms.is_empty() =>
            {
                let count = tokens(&number.element.required("value")?)
                    .map_err(|cause| number.element.error(format!("the number of tokens {cause}")))?;
                Bag::Times(count, Box::new(Bag::Sum(bags(terms)?)))
            }
            ("numberof", [number, _]) => return Err(unsupported(number, "a number of tokens")),
            ("add" | "numberof", terms) => Bag::Sum(bags(terms)?),
            ("subtract", [first, rest @ ..]) => {
                Bag::Difference(Box::new([Bag::Sum(bags(&[first])?), Bag::Sum(bags(rest)?)]))
            }
            ("empty", _) => Bag::Sum(Vec::new()),
            ("all", [all]) if self.declarations.sort(all)? == sort => Bag::All(self.declarations.size(sort)),
            ("all", _) => return Err(mismatch(tree)),
            ("tuple", terms) => {
                let parts = terms
                    .iter()
                    .zip(self.parts(tree, sort)?)
                    .map(|(term, part)| Ok((self.bag(term, part)?, self.declarations.size(part))));
                let parts = parts.collect::<Result<Vec<_>, Error>>()?;
                let values = parts
                    .iter()
                    .map(|(bag, size)| if let Bag::One(value) = bag { Some((value.clone(), *size)) } else { None });
                values.collect::<Option<_>>().map_or(Bag::Product(parts), |values| Bag::One(Value::Tuple(values)))
            }
            _ => match self.members(tree, sort)? {
                Some(colours) => {
                    Bag::Sum(colours.into_iter().map(|colour| Bag::One(Value::Constant(colour))).collect())
                }
                None => Bag::One(self.value_of_sort(tree, sort)?),
            },
        })
    }

    fn value_of_sort(&mut self, tree: &Tree<'_>, sort: SortId) -> Result<Value, Error> {
        match (self.value(tree)?, self.declarations.get(sort)) {
            ((value, own), _) if own == sort => Ok(value),
            // Tools give a constant whatever range they like.
            ((Value::Constant(colour), own), &Sort::Range { start, size })
                if matches!(self.declarations.get(own), Sort::Range { .. }) =>
            {
                let shifted =
                    Colour::try_from(colour as i64 + self.start(own) - start).ok().filter(|&colour| colour < size);
                shifted.map(Value::Constant).ok_or_else(|| mismatch(tree))
            }
            _ => Err(mismatch(tree)),
        }
    }

    /// The number that colour 0 of a sort stands for.
    fn start(&self, sort: SortId) -> i64 {
        if let Sort::Range { start, .. } = self.declarations.get(sort) { *start } else { 0 }
    }

    fn value(&mut self, tree: &Tree<'_>) -> Result<(Value, SortId), Error> {
        Ok(match tree.element.name {
            "dotconstant" => (Value::Constant(0), Declarations::DOT),
            "variable" => self.variable(tree)?,
            "useroperator" => match self.declarations.constant(&tree.element.required("declaration")?) {
                Some(constant) => (Value::Constant(constant.colour), constant.sort),
                None => return Err(unsupported(self.declarations.declaration(tree, "declaration")?, "a colour")),
            },
            "finiteintrangeconstant" | "numberconstant" => {
                let number = integer(tree, "value")?;
                let own = tree.child("finiteintrange").map(|range| self.declarations.sort(range)).transpose()?;
                let sort =
                    own.map_or_else(|| self.declarations.intern(Sort::Range { start: number, size: 1 }, tree), Ok)?;
                let colour = Colour::try_from(number - self.start(sort))
                    .ok()
                    .filter(|&colour| colour < self.declarations.size(sort));
                (
                    Value::Constant(
                        colour.ok_or_else(|| tree.element.error(format!("{number} is outside its range")))?,
                    ),
                    sort,
                )
            }
            "successor" | "predecessor" => {
                let (of, sort) = self.value(exactly::<1>(tree)?[0])?;
                let size = self.declarations.size(sort);
                (
                    Value::Shifted {
                        of: Box::new(of),
                        by: if tree.element.name == "successor" { 1 % size } else { size - 1 },
                        size,
                    },
                    sort,
                )
            }
            "tuple" => {
                let parts = operands(tree).into_iter().map(|part| self.value(part)).collect::<Result<Vec<_>, _>>()?;
                let sort = self.declarations.intern(Sort::Product(parts.iter().map(|part| part.1).collect()), tree)?;
                (
                    Value::Tuple(
                        parts.into_iter().map(|(value, sort)| (value, self.declarations.size(sort))).collect(),
                    ),
                    sort,
                )
            }
            "partitionelementof" => self.element_of(tree)?,
            "booleanconstant" => {
                (Value::Constant((tree.element.required("value")? == "true").into()), Declarations::BOOL)
            }
            _ => (Value::Truth(Box::new(self.connective(tree, "a colour")?)), Declarations::BOOL),
        })
    }

    fn variable(&mut self, tree: &Tree<'_>) -> Result<(Value, SortId), Error> {
        let (id, declaration) =
            (tree.element.required("refvariable")?, self.declarations.declaration(tree, "refvariable")?);
        let ("variabledecl", [sort]) = (declaration.element.name, &declaration.children[..]) else {
            return Err(tree.element.error(format!("{} is not a variable", quoted(&id))));
        };
        let (sort, name) =
            (self.declarations.sort(sort)?, declaration.element.attribute("name")?.unwrap_or(id.clone()));
        let variables =
            self.variables.as_mut().ok_or_else(|| tree.element.error("an initial marking cannot have a variable"))?;
        let number = variables.insert_full(id.into_owned(), (name.into_owned(), sort)).0;
        if number >= limits::FORMULA_DEPTH {
            return Err(tree
                .element
                .error(format!("the transition is over the limit of {} variables", limits::FORMULA_DEPTH)));
        }
        Ok((Value::Variable(number), sort))
    }

    fn element_of(&mut self, tree: &Tree<'_>) -> Result<(Value, SortId), Error> {
        let (of, divided) = self.value(exactly::<1>(tree)?[0])?;
        let first = self
            .declarations
            .declaration(tree, "refpartition")?
            .child("partitionelement")
            .ok_or_else(|| mismatch(tree))?;
        let partition = self.declarations.constant(&first.element.required("id")?).ok_or_else(|| mismatch(tree))?.sort;
        let elements = self.declarations.constants().filter(|constant| constant.sort == partition);
        let members = elements.filter_map(|element| {
            Some((element.colour, element.members.as_ref().filter(|members| members.0 == divided)?))
        });
        let mut homes: Vec<_> =
            members.flat_map(|(element, (_, colours))| colours.iter().map(move |&colour| (colour, element))).collect();
        homes.sort_unstable();
        if homes.len() as Colour != self.declarations.size(divided)
            || (0..).zip(&homes).any(|(colour, home)| home.0 != colour)
        {
            return Err(tree.element.error("the partition does not hold each colour of this sort once"));
        }
        Ok((Value::Element(Box::new(of), homes.into_iter().map(|home| home.1).collect()), partition))
    }

    pub fn predicate(&mut self, tree: &Tree<'_>) -> Result<Predicate, Error> {
        match tree.element.name {
            "booleanconstant" | "variable" => Ok(Predicate::Compare(
                Ordering::Equal,
                [(self.value_of_sort(tree, Declarations::BOOL)?, 0), (Value::Constant(1), 0)],
            )),
            _ => self.connective(tree, "a guard"),
        }
    }

    fn connective(&mut self, tree: &Tree<'_>, role: &str) -> Result<Predicate, Error> {
        let not = |predicate| Predicate::Not(Box::new(predicate));
        let (ordering, is_negated) = match tree.element.name {
            name @ ("and" | "or") => {
                let parts = operands(tree).into_iter().map(|part| self.predicate(part)).collect::<Result<_, _>>();
                return parts.map(if name == "and" { Predicate::All } else { Predicate::Any });
            }
            "not" => return self.predicate(exactly::<1>(tree)?[0]).map(not),
            "imply" => {
                return exactly(tree).and_then(|[premise, conclusion]| {
                    Ok(Predicate::Any(vec![not(self.predicate(premise)?), self.predicate(conclusion)?]))
                });
            }
            "equality" => (Ordering::Equal, false),
            "inequality" => (Ordering::Equal, true),
            "lessthan" | "ltp" => (Ordering::Less, false),
            "greaterthanorequal" => (Ordering::Less, true),
            "greaterthan" | "gtp" => (Ordering::Greater, false),
            "lessthanorequal" => (Ordering::Greater, true),
            _ => return Err(unsupported(tree, role)),
        };
        let comparison = self.comparison(tree, ordering)?;
        Ok(if is_negated { not(comparison) } else { comparison })
    }

    fn comparison(&mut self, tree: &Tree<'_>, ordering: Ordering) -> Result<Predicate, Error> {
        let terms = exactly::<2>(tree)?;
        let sides = [self.value(terms[0])?, self.value(terms[1])?];
        // A colour "equals" the element of a partition that holds it.
        for ((value, sort), other) in sides.iter().zip(terms.iter().rev()).filter(|_| ordering == Ordering::Equal) {
            if let Some(colours) = self.members(other, *sort)? {
                return Ok(Predicate::Any(
                    colours
                        .into_iter()
                        .map(|colour| Predicate::Compare(ordering, [(value.clone(), 0), (Value::Constant(colour), 0)]))
                        .collect(),
                ));
            }
        }
        if sides[0].1 != sides[1].1
            && !sides.iter().all(|side| matches!(self.declarations.get(side.1), Sort::Range { .. }))
        {
            return Err(tree.element.error(format!("<{}> compares colours of different sorts", tree.element.name)));
        }
        Ok(Predicate::Compare(ordering, sides.map(|(value, sort)| (value, self.start(sort)))))
    }
}
