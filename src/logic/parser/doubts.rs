//! Warnings for a formula that parses, and may not mean what its author thinks.

use crate::input::quoted;
use crate::logic::lexer::{Token, spelt};

pub(super) const OR_BESIDE_XOR: &str = "`|` stands beside `xor`: `a | b xor c` is `(a | b) xor c` here, but `a | (b xor c)` in \
    Spot; add parentheses to say which is meant";

pub(super) const OUTSIDE_QUANTIFIER: &str = "a part of the formula stands outside its A or E, and so speaks of the initial \
    marking alone: `AG a and b` is `(AG a) and b` here, but `AG (a and b)` in TAPAAL; add parentheses to say which is meant";

/// The first name of a coloured node's instance that lacks its quotes, such as `Fork(2)`: its first word, and the advice.
pub(super) fn unquoted_instance<'a>(
    tokens: &[(Token<'a>, &'a str)],
    is_node: impl Fn(&str) -> bool,
) -> Option<(&'a str, String)> {
    /// An instance with more symbols between its parentheses is not recognised.
    const MOST_TOKENS: usize = 32;
    (0..tokens.len()).find_map(|start| {
        let [(Token::Word(word), _), (Token::Symbol("("), _), ..] = tokens[start..] else { return None };
        let end = tokens[start..].iter().take(MOST_TOKENS).position(|(token, _)| *token == Token::Symbol(")"))?;
        let name: String = tokens[start..=start + end].iter().map(|&(_, text)| text).collect();
        let is_instance = is_node(word) && is_node(&name);
        is_instance.then(|| (word, format!("to name {}, write it in quotes: {}", quoted(&name), spelt(&name))))
    })
}
