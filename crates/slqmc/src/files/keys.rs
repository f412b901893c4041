//! The keys of `[experiment]` and `[solver]`, taken from their structs, and help with unknown keys.

use serde::Serialize;
use serde::de::{self, DeserializeOwned, Visitor};
use serde_json::Value as Json;
use slqmc_io::text::quoted;

use super::tree::{Node, Value};
use crate::{Invalid, Result};

/// The keys that serde accepts for the struct `T`.
pub(crate) fn keys_of<T: DeserializeOwned>() -> &'static [&'static str] {
    let mut keys: &[&str] = &[];
    // The spy always fails, once it has seen the list.
    let _ = T::deserialize(KeySpy(&mut keys));
    keys
}

struct KeySpy<'a>(&'a mut &'static [&'static str]);

impl<'de> de::Deserializer<'de> for KeySpy<'_> {
    type Error = de::value::Error;

    fn deserialize_any<V: Visitor<'de>>(self, _: V) -> std::result::Result<V::Value, Self::Error> {
        Err(de::Error::custom("only the keys are wanted"))
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        keys: &'static [&'static str],
        visitor: V,
    ) -> std::result::Result<V::Value, Self::Error> {
        *self.0 = keys;
        self.deserialize_any(visitor)
    }

    serde::forward_to_deserialize_any! {
        bool i8 i16 i32 i64 u8 u16 u32 u64 f32 f64 char str string bytes byte_buf option unit
        unit_struct newtype_struct seq tuple tuple_struct map enum identifier ignored_any
    }
}

fn folded(key: &str) -> String {
    key.trim().to_lowercase().replace(['-', ' '], "_")
}

/// The known key that `written` spells, whatever its letter case and stray spaces.
pub(crate) fn find<'k>(written: &str, known: &[&'k str]) -> Option<&'k str> {
    let written = folded(written);
    known.iter().copied().find(|key| folded(key) == written)
}

/// The known key that `written` is probably a slip for: a few edits away, or a word of it.
fn nearest<'k>(written: &str, known: &[&'k str]) -> Option<&'k str> {
    let written: String = folded(written).trim_matches('_').chars().take(64).collect();
    let edits = |key: &&str| strsim::damerau_levenshtein(&written, &folded(key));
    // One edit turns any letter into any other, so short keys have no neighbours.
    let is_slip = |key: &&str| edits(key) <= key.len().min(written.len()) / 3;
    let has_word =
        |whole: &str, word: &str| word.len() > 2 && whole.split('_').any(|own| own == word);
    let is_part = |key: &&str| {
        has_word(key, &written)
            || has_word(&written, key)
            || written.len() > 3 && key.starts_with(&written)
    };
    known.iter().copied().filter(|key| is_slip(key) || is_part(key)).min_by_key(edits)
}

/// The reason to refuse `written`, with the known key that is near it, if one is.
pub(crate) fn unknown_key(written: &str, known: &[&str]) -> String {
    let keys = known.join(", ");
    match nearest(written, known) {
        Some(near) => format!("unknown key; did you mean `{near}`? The keys are {keys}"),
        None => format!("unknown key; the keys are {keys}"),
    }
}

/// `key` with its table, as errors name it.
pub(crate) fn dotted(table: &str, key: &str) -> String {
    let plain = (1..=60).contains(&key.len()) && !key.contains(char::is_control);
    let key = if plain { key.to_owned() } else { quoted(key) };
    if table.is_empty() { key } else { format!("{table}.{key}") }
}

/// The entries of the table `node` under their `known` spellings. A null counts as left out.
///
/// `explain` gives the reason to refuse an unknown key; [`unknown_key`] is the usual one.
pub(crate) fn entries<'k, 'n>(
    table: &str,
    node: &'n Node,
    known: &[&'k str],
    explain: impl Fn(&str) -> String,
) -> Result<Vec<(&'k str, &'n Node)>> {
    let Value::Table(written) = &node.value else {
        let name = if table.is_empty() { "the file" } else { table };
        return Err(node.refuse(name, format!("is {}; give a table of keys", node.describe())));
    };
    let mut found: Vec<(&str, &Node)> = Vec::new();
    for (name, item) in written {
        let refuse = |reason| item.refuse(&dotted(table, name), reason);
        let key = find(name, known).ok_or_else(|| refuse(explain(name)))?;
        if let Some((_, first)) = found.iter().find(|(earlier, _)| *earlier == key) {
            return Err(refuse(format!("is given on line {} too; keep one", first.line)));
        }
        found.push((key, item));
    }
    found.retain(|(_, item)| item.value != Value::Null);
    Ok(found)
}

/// Sets the known `key` of `settings`, the struct of `table`. A null unsets it.
///
/// Where the value as written has the wrong type, its other spellings are tried: `1e6` for a
/// count, `"Euler"`, a number for a list, and a flat list for a matrix of one row.
pub(crate) fn set<T: Serialize + DeserializeOwned>(
    settings: &mut T,
    table: &str,
    key: &str,
    value: Json,
) -> std::result::Result<(), Invalid> {
    let refuse = |error: serde_json::Error| Invalid::new(dotted(table, key), plain_words(&error));
    let mut current = match serde_json::to_value(&*settings).map_err(refuse)? {
        Json::Object(current) => current,
        _ => serde_json::Map::new(),
    };
    current.remove(key);
    let with = |value: Json| {
        let mut changed = current.clone();
        changed.extend((!value.is_null()).then(|| (key.to_owned(), value)));
        serde_json::from_value::<T>(Json::Object(changed))
    };
    let plain = respelt(&value);
    let wrapped = |value: &Json| Json::Array(vec![value.clone()]);
    *settings = with(value)
        .or_else(|error| {
            let once = wrapped(&plain);
            let others = [Some(plain.clone()), flattened(&plain), Some(wrapped(&once)), Some(once)];
            others.into_iter().flatten().find_map(|other| with(other).ok()).ok_or(error)
        })
        .map_err(refuse)?;
    Ok(())
}

/// Whole reals as integers, quoted numbers and truth values as such, and names in lower case.
fn respelt(value: &Json) -> Json {
    const EXACT: f64 = (1u64 << 53) as f64;
    match value {
        Json::Number(number) => match number.as_f64() {
            Some(real) if real.fract() == 0.0 && real.abs() <= EXACT => (real as i64).into(),
            _ => value.clone(),
        },
        Json::String(text) => {
            let text = text.trim().to_lowercase();
            match serde_json::from_str(&text) {
                Ok(inner @ (Json::Number(_) | Json::Bool(_))) => respelt(&inner),
                _ => text.into(),
            }
        }
        Json::Array(items) => items.iter().map(respelt).collect(),
        _ => value.clone(),
    }
}

/// The entries of a matrix with one row or one column.
fn flattened(value: &Json) -> Option<Json> {
    let single = |row: &Json| match row.as_array()?.as_slice() {
        [only] => Some(only.clone()),
        _ => None,
    };
    single(value).filter(Json::is_array).or_else(|| value.as_array()?.iter().map(single).collect())
}

/// serde's message, without the names of Rust's types.
fn plain_words(error: &serde_json::Error) -> String {
    const WORDS: [(&str, &str); 12] = [
        ("invalid type: ", "found "),
        ("invalid value: ", "found "),
        ("invalid length ", "found a list of length "),
        ("unknown variant", "unknown choice"),
        ("floating point", "the number"),
        ("expected u64", "expected a whole number, 0 or more"),
        ("expected usize", "expected a whole number, 0 or more"),
        ("expected f64", "expected a number"),
        ("expected a boolean", "expected true or false"),
        ("expected string or map", "expected a name in quotes"),
        ("a sequence", "a list"),
        ("sequence", "a list"),
    ];
    let message = error.to_string().chars().filter(|c| !c.is_control()).take(400).collect();
    WORDS.iter().fold(message, |message: String, (rust, plain)| message.replace(rust, plain))
}
