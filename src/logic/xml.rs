//! The property files of the Model Checking Contest.

use super::lexer::spelt;
use super::{Atoms, Condition, Linear, Ltl, Query, Test, lookup};
use crate::budget::Budget;
use crate::input::xml::{Element, Xml};
use crate::input::{Error, Source, limits, quoted};
use crate::net::{Net, PlaceId};

/// The id of each property, and the offset of its `<formula>`.
pub(super) fn list(source: &Source, budget: &Budget) -> Result<Vec<(Option<String>, usize)>, Error> {
    let (mut xml, root) = Xml::open(source, 0, budget)?;
    if root.name != "property-set" {
        return Err(
            root.error(format!("the file holds no properties: it starts with <{}>, not <property-set>", root.name))
        );
    }
    let mut properties = Vec::new();
    while let Some(property) = xml.child(&root)? {
        if property.name != "property" {
            return Err(property.error(format!("expected <property>, not <{}>", property.name)));
        }
        let (mut id, mut formula) = (None, None);
        while let Some(part) = xml.child(&property)? {
            match part.name {
                "id" => id = Some(xml.text(&part)?.into_owned()),
                "formula" => formula = Some(part.offset),
                _ => {}
            }
        }
        properties.push((id, formula.ok_or_else(|| property.error("the property has no <formula>"))?));
    }
    xml.close()?;
    Ok(properties)
}

pub(super) fn query(source: &Source, offset: usize, net: &Net, budget: &Budget) -> Result<Query, Error> {
    let (xml, root) = Xml::open(source, offset, budget)?;
    let mut reader = Reader { xml, net, atoms: Atoms::default(), size: 0 };
    let path = reader.xml.child(&root)?.ok_or_else(|| root.error("<formula> is empty"))?;
    let exists = path.name == "exists-path";
    let ltl = match path.name {
        "all-paths" => reader.operands::<1>(&path, 0).map(|[ltl]| ltl)?,
        // The negation is pushed in, so that a reachability question becomes an invariant.
        "exists-path" => match reader.operands::<1>(&path, 0)? {
            [Ltl::Finally(goal)] => Ltl::Globally(Box::new(goal.negated())),
            [other] => other.negated(),
        },
        _ => reader.ltl(&path, 0)?,
    };
    if let Some(extra) = reader.xml.child(&root)? {
        return Err(extra.error("<formula> holds more than one formula"));
    }
    Ok(Query { formula: reader.atoms.finish(ltl), exists })
}

struct Reader<'a> {
    xml: Xml<'a>,
    net: &'a Net,
    atoms: Atoms,
    size: usize,
}

/// A constant plus token counts, and its text.
#[derive(Default)]
struct Side {
    constant: i64,
    places: Vec<PlaceId>,
    text: String,
}

impl<'a> Reader<'a> {
    fn all_operands(&mut self, element: &Element<'a>, depth: usize) -> Result<Vec<Ltl>, Error> {
        let mut operands = Vec::new();
        while let Some(child) = self.xml.child(element)? {
            if element.name == "until" && ["before", "reach"].get(operands.len()) != Some(&child.name) {
                return Err(child.error("<until> takes <before> and then <reach>"));
            }
            operands.push(self.ltl(&child, depth + 1)?);
        }
        Ok(operands)
    }

    fn operands<const N: usize>(&mut self, element: &Element<'a>, depth: usize) -> Result<[Ltl; N], Error> {
        let wrong =
            |found: Vec<Ltl>| element.error(format!("<{}> takes {N} operand(s), not {}", element.name, found.len()));
        self.all_operands(element, depth)?.try_into().map_err(wrong)
    }

    fn ltl(&mut self, element: &Element<'a>, depth: usize) -> Result<Ltl, Error> {
        self.size += 1;
        if depth > limits::FORMULA_DEPTH || self.size > limits::FORMULA_SIZE {
            let cause = format!(
                "the formula is over the limit of {} levels or {} operators",
                limits::FORMULA_DEPTH,
                limits::FORMULA_SIZE
            );
            return Err(element.error(cause));
        }
        let unary: fn(Ltl) -> Ltl = match element.name {
            "negation" => Ltl::negated,
            "next" => |operand| Ltl::Next(Box::new(operand)),
            "finally" => |operand| Ltl::Finally(Box::new(operand)),
            "globally" => |operand| Ltl::Globally(Box::new(operand)),
            "before" | "reach" => |operand| operand,
            "conjunction" => return self.all_operands(element, depth).map(Ltl::And),
            "disjunction" => return self.all_operands(element, depth).map(Ltl::Or),
            "until" => return self.operands(element, depth).map(|pair| Ltl::Until(Box::new(pair))),
            "implication" => return self.operands(element, depth).map(|pair| Ltl::Implies(Box::new(pair))),
            "equivalence" => return self.operands(element, depth).map(|pair| Ltl::Iff(Box::new(pair))),
            "true" | "false" => return Ok(Ltl::Const(element.name == "true")),
            _ => return self.atom(element),
        };
        self.operands(element, depth).map(|[operand]| unary(operand))
    }

    fn atom(&mut self, element: &Element<'a>) -> Result<Ltl, Error> {
        let net = self.net;
        let (condition, text) = match element.name {
            "deadlock" => (Condition::deadlock(&net.rules), "deadlock".into()),
            "is-fireable" => {
                let (transitions, names) = self.nodes(element, |name| lookup::transitions(net, name))?;
                (Condition::fireable(&net.rules, transitions), format!("fireable({names})"))
            }
            "integer-le" | "integer-lt" | "integer-ge" | "integer-gt" | "integer-eq" | "integer-ne" => {
                self.comparison(element)?
            }
            "all-paths" | "exists-path" => {
                return Err(
                    element.error(format!("<{}> inside a formula is CTL, and only LTL is supported", element.name))
                );
            }
            other => return Err(element.error(format!("<{other}> is not supported in a formula"))),
        };
        Ok(self.atoms.literal(Test::State(condition), &text))
    }

    fn comparison(&mut self, element: &Element<'a>) -> Result<(Condition, String), Error> {
        let mut sides = Vec::new();
        while let Some(side) = self.xml.child(element)? {
            sides.push(self.side(&side)?);
        }
        let [left, right] = &sides[..] else {
            return Err(element.error(format!("<{}> takes 2 operands, not {}", element.name, sides.len())));
        };
        if left.places.len() + right.places.len() > Linear::MOST_WEIGHT as usize {
            return Err(element.error("the comparison is over the limit of 2^29 places"));
        }
        let at_most = |small: &Side, large: &Side| {
            let terms =
                small.places.iter().map(|&place| (place, 1)).chain(large.places.iter().map(|&place| (place, -1)));
            Condition::at_most(terms, large.constant - small.constant)
        };
        let equal = || Condition::all([at_most(left, right), at_most(right, left)]);
        let (condition, symbol) = match element.name {
            "integer-le" => (at_most(left, right), "<="),
            "integer-ge" => (at_most(right, left), ">="),
            "integer-lt" => (at_most(right, left).negated(), "<"),
            "integer-gt" => (at_most(left, right).negated(), ">"),
            "integer-eq" => (equal(), "="),
            _ => (equal().negated(), "!="),
        };
        Ok((condition, format!("{} {symbol} {}", left.text, right.text)))
    }

    fn side(&mut self, element: &Element<'a>) -> Result<Side, Error> {
        let net = self.net;
        match element.name {
            "integer-constant" => {
                let text = self.xml.text(element)?;
                let constant =
                    text.parse().ok().filter(|number: &i64| number.unsigned_abs() <= Linear::MOST_BOUND as u64 / 2);
                let constant = constant.ok_or_else(|| {
                    element.error(format!("{} is not a whole number within the limit of 2^60", quoted(&text)))
                })?;
                Ok(Side { constant, text: text.into(), ..Side::default() })
            }
            "tokens-count" => {
                let (places, names) = self.nodes(element, |name| lookup::places(net, name))?;
                Ok(Side { constant: 0, places, text: format!("tokens({names})") })
            }
            other => Err(element.error(format!("<{other}> is not supported in a comparison"))),
        }
    }

    /// The nodes that an element lists, and the first few names as text.
    fn nodes<I: Iterator>(
        &mut self,
        list: &Element<'a>,
        find: impl Fn(&str) -> Result<I, String>,
    ) -> Result<(Vec<I::Item>, String), Error> {
        const SHOWN: usize = 4;
        let (mut nodes, mut names, mut count) = (Vec::new(), Vec::new(), 0);
        while let Some(element) = self.xml.child(list)? {
            let name = self.xml.text(&element)?;
            nodes.extend(find(&name).map_err(|cause| element.error(cause))?);
            count += 1;
            if count <= SHOWN {
                names.push(spelt(&name).into_owned());
            }
        }
        if count > SHOWN {
            names.push(format!("… {} more", count - SHOWN));
        }
        Ok((nodes, names.join(", ")))
    }
}
