//! Splits a formula into tokens, each with the text that it came from.

use std::borrow::Cow;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Token<'a> {
    /// A name, a number or an operator: the parser knows which.
    Word(&'a str),
    Quoted(Cow<'a, str>),
    /// In its plain spelling.
    Symbol(&'static str),
    End,
}

/// Spellings and what they stand for; a longer one comes before its prefixes.
#[rustfmt::skip]
const SYMBOLS: &[(&str, &str)] = &[
    ("<-->", "<->"), ("<->", "<->"), ("<=>", "<->"), ("↔", "<->"), ("⇔", "<->"), ("⟺", "<->"), ("≡", "<->"),
    ("-->", "->"), ("->", "->"), ("=>", "->"), ("→", "->"), ("⇒", "->"), ("⟹", "->"), ("⟶", "->"),
    ("<>", "F"), ("◇", "F"), ("◊", "F"), ("⋄", "F"), ("♢", "F"), ("[]", "G"), ("□", "G"), ("◻", "G"), ("☐", "G"),
    ("○", "X"), ("◯", "X"), ("<=", "<="), ("≤", "<="), ("⩽", "<="), (">=", ">="), ("≥", ">="), ("⩾", ">="),
    ("!=", "!="), ("≠", "!="), ("==", "="), ("=", "="), ("<", "<"), (">", ">"),
    ("&&", "&"), ("&", "&"), ("/\\", "&"), ("∧", "&"), ("||", "|"), ("|", "|"), ("\\/", "|"), ("∨", "|"),
    ("^", "xor"), ("⊕", "xor"), ("!", "!"), ("~", "!"), ("¬", "!"), ("⊤", "true"), ("⊥", "false"),
    ("(", "("), (")", ")"), ("[", "["), ("]", "]"), (",", ","), ("+", "+"), ("-", "-"), ("−", "-"), ("–", "-"),
    ("*", "*"), ("×", "*"), ("·", "*"), ("⋅", "*"),
];

const DOUBLE_QUOTES: &[char] = &['"', '“', '”', '„'];
const SINGLE_QUOTES: &[char] = &['‘', '’'];

fn in_word(character: char) -> bool {
    character.is_alphanumeric() || "_.'$@".contains(character)
}

/// A name as a formula must spell it.
pub(crate) fn spelt(name: &str) -> Cow<'_, str> {
    if name.chars().all(in_word) && name.starts_with(|first: char| !first.is_ascii_digit()) && name.len() > 1 {
        return name.into();
    }
    format!("\"{}\"", name.replace('\\', "\\\\").replace('"', "\\\"")).into()
}

/// The tokens up to a `#` comment, then `End`; or the text at fault with the cause.
/// `is_node` lets a word run on over hyphens, where the whole names a node.
pub(super) fn tokens<'a>(
    text: &'a str,
    is_node: impl Fn(&str) -> bool,
) -> Result<Vec<(Token<'a>, &'a str)>, (&'a str, String)> {
    let mut tokens = Vec::new();
    let mut rest = text.trim_start();
    let mut end = &text[..0];
    while let Some(first) = rest.chars().next().filter(|&first| first != '#') {
        let (token, length) = if in_word(first) {
            let word = word(rest, &is_node);
            (Token::Word(word), word.len())
        } else if let Some(quotes) = [DOUBLE_QUOTES, SINGLE_QUOTES].into_iter().find(|quotes| quotes.contains(&first)) {
            quoted(rest, if first == '"' { &['"'] } else { quotes }).ok_or((rest, "the quote is not closed".into()))?
        } else {
            let symbol = SYMBOLS.iter().find(|(spelling, _)| rest.starts_with(spelling));
            let advice = match first {
                ':' => "a range of steps is written as in `F[1..3]`, and a name that holds it needs double quotes",
                ';' => "a formula does not end with it, and a name that holds it needs double quotes",
                _ => "a name that holds it needs double quotes",
            };
            let stray = || (&rest[..first.len_utf8()], format!("unexpected character {first:?}; {advice}"));
            symbol.map(|&(spelling, meaning)| (Token::Symbol(meaning), spelling.len())).ok_or_else(stray)?
        };
        tokens.push((token, &rest[..length]));
        end = &rest[length..length];
        rest = rest[length..].trim_start();
    }
    tokens.push((Token::End, end));
    Ok(tokens)
}

fn word(text: &str, is_node: impl Fn(&str) -> bool) -> &str {
    const MOST_HYPHENS: usize = 8;
    let end_from =
        |start: usize| text[start..].find(|character| !in_word(character)).map_or(text.len(), |length| start + length);
    let mut end = end_from(0);
    let mut longest = end;
    for _ in 0..MOST_HYPHENS {
        if !text[end..].strip_prefix('-').is_some_and(|after| after.starts_with(in_word)) {
            break;
        }
        end = end_from(end + 1);
        if is_node(&text[..end]) {
            longest = end;
        }
    }
    &text[..longest]
}

/// A quoted name and its length in the text. A backslash escapes a quote or a backslash.
fn quoted<'a>(text: &'a str, closers: &[char]) -> Option<(Token<'a>, usize)> {
    let mut name = String::new();
    let mut characters = text.char_indices().skip(1).peekable();
    while let Some((at, character)) = characters.next() {
        if closers.contains(&character) {
            return Some((Token::Quoted(name.into()), at + character.len_utf8()));
        }
        let escaped = characters.next_if(|&(_, next)| character == '\\' && (next == '"' || next == '\\'));
        name.push(escaped.map_or(character, |(_, next)| next));
    }
    None
}
