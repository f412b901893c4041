//! TOML and JSON as one tree, in which every value knows its line.

use std::fmt;
use std::path::Path;

use serde::de::{Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;
use slqmc_io::text::{Input, quoted};
use toml::de::{DeTable, DeValue};

use super::bare_points;
use crate::{Error, Result};

const MAX_DEPTH: usize = 16;

/// A value and the line where it starts.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Node {
    pub line: u64,
    pub value: Value,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Value {
    Null,
    Bool(bool),
    Integer(i128),
    Real(f64),
    Text(String),
    List(Vec<Node>),
    /// Keys as written, in the order of the file.
    Table(Vec<(String, Node)>),
}

impl Node {
    /// Reads a TOML or JSON file, in any encoding.
    pub fn read(input: Input, path: &Path) -> Result<Self> {
        Self::from_text(&input.into_text(path)?.text, path)
    }

    /// The same, from the text of the file at `path`.
    pub fn from_text(text: &str, path: &Path) -> Result<Self> {
        let named_json = path.extension().is_some_and(|end| end.eq_ignore_ascii_case("json"));
        let json = named_json || text.trim_start().starts_with('{');
        if json { Self::from_json(text) } else { Self::from_toml(text) }
            .map_err(|error| error.in_file(path))
    }

    pub fn from_toml(text: &str) -> Result<Self> {
        leniently(text, Self::strict_toml, 400.0)
    }

    fn from_json(text: &str) -> Result<Self> {
        leniently(text, Self::strict_json, 100.0)
    }

    fn strict_toml(text: &str) -> Result<Self> {
        let lines = Lines::of(text);
        let table = DeTable::parse(text).map_err(|error| {
            let line = lines.at(error.span().map_or(0, |span| span.start));
            syntax_error("TOML", error.message(), text, line)
        })?;
        Ok(Self { line: 1, value: toml_value(&DeValue::Table(table.into_inner()), &lines) })
    }

    fn strict_json(text: &str) -> Result<Self> {
        let raw = serde_json::from_str(text).map_err(|error| {
            syntax_error("JSON", &without_place(&error), text, error.line().max(1) as u64)
        })?;
        json_node(raw, text, &Lines::of(text), 0)
    }

    /// Refuses this value, which stands under `key`.
    pub fn refuse(&self, key: &str, reason: impl Into<String>) -> Error {
        Error::from(crate::Invalid::new(key, reason)).at_line(self.line)
    }

    /// Whether all text in this value is ASCII.
    pub fn is_ascii(&self) -> bool {
        match &self.value {
            Value::Text(text) => text.is_ascii(),
            Value::List(items) => items.iter().all(Self::is_ascii),
            Value::Table(entries) => entries.iter().all(|(_, item)| item.is_ascii()),
            _ => true,
        }
    }

    /// What this value is, for a message.
    pub fn describe(&self) -> String {
        match &self.value {
            Value::Null => "null".to_owned(),
            Value::Bool(value) => value.to_string(),
            Value::Integer(value) => value.to_string(),
            Value::Real(value) => format!("{value:?}"),
            Value::Text(text) => format!("the text {}", quoted(text)),
            Value::List(_) => "a list".to_owned(),
            Value::Table(_) => "a table".to_owned(),
        }
    }

    /// This value as JSON, which cannot hold NaN or an infinity.
    pub fn to_json(&self, key: &str) -> Result<serde_json::Value> {
        Ok(match &self.value {
            Value::Null => serde_json::Value::Null,
            Value::Bool(value) => (*value).into(),
            Value::Integer(value) => {
                serde_json::Number::from_i128(*value).map_or((*value as f64).into(), Into::into)
            }
            Value::Real(value) if value.is_finite() => (*value).into(),
            Value::Real(value) => {
                return Err(self.refuse(key, format!("holds {value}; give a finite number")));
            }
            Value::Text(text) => text.as_str().into(),
            Value::List(items) => {
                items.iter().map(|item| item.to_json(key)).collect::<Result<_>>()?
            }
            Value::Table(entries) => entries
                .iter()
                .map(|(name, item)| Ok((name.clone(), item.to_json(key)?)))
                .collect::<Result<_>>()?,
        })
    }
}

fn leniently(text: &str, parse: fn(&str) -> Result<Node>, bytes_per_value: f64) -> Result<Node> {
    let values = memchr::memchr_iter(b',', text.as_bytes()).count();
    crate::memory::check("reading it", bytes_per_value * values as f64)?;
    parse(text)
        .or_else(|error| bare_points::completed(text).map_or(Err(error), |text| parse(&text)))
}

/// The offsets of a text's line ends.
struct Lines(Vec<usize>);

impl Lines {
    fn of(text: &str) -> Self {
        Self(memchr::memchr_iter(b'\n', text.as_bytes()).collect())
    }

    fn at(&self, offset: usize) -> u64 {
        self.0.partition_point(|&end| end < offset) as u64 + 1
    }
}

fn toml_value(value: &DeValue<'_>, lines: &Lines) -> Value {
    let node = |offset, value| Node { line: lines.at(offset), value: toml_value(value, lines) };
    match value {
        DeValue::String(text) => Value::Text(text.to_string()),
        DeValue::Integer(digits) => i128::from_str_radix(digits.as_str(), digits.radix())
            .map_or_else(|_| number(&digits.to_string()), Value::Integer),
        DeValue::Float(digits) => number(digits.as_str()),
        DeValue::Boolean(value) => Value::Bool(*value),
        DeValue::Datetime(stamp) => Value::Text(stamp.to_string()),
        DeValue::Array(items) => {
            Value::List(items.iter().map(|item| node(item.span().start, item.get_ref())).collect())
        }
        DeValue::Table(table) => {
            let mut entries: Vec<_> = table.iter().collect();
            entries.sort_by_key(|(key, _)| key.span().start);
            let entries = entries.into_iter().map(|(key, item)| {
                (key.get_ref().to_string(), node(key.span().start, item.get_ref()))
            });
            Value::Table(entries.collect())
        }
    }
}

fn number(digits: &str) -> Value {
    let real = |_| digits.parse().map_or_else(|_| Value::Text(digits.to_owned()), Value::Real);
    digits.parse().map_or_else(real, Value::Integer)
}

/// `raw` is a slice of `text`, so its address gives its line.
fn json_node(raw: &RawValue, text: &str, lines: &Lines, depth: usize) -> Result<Node> {
    let source = raw.get();
    let line = lines.at(source.as_ptr().addr() - text.as_ptr().addr());
    if depth > MAX_DEPTH {
        return Err(Error::bad_input("the brackets are nested too deeply").at_line(line));
    }
    let child = |raw| json_node(raw, text, lines, depth + 1);
    let malformed = |error| syntax_error("JSON", &without_place(&error), text, line);
    let value = match source.as_bytes().first() {
        Some(b'{') => {
            let entries = serde_json::Deserializer::from_str(source).deserialize_map(Entries);
            let entries = entries.map_err(malformed)?.into_iter();
            Value::Table(entries.map(|(key, raw)| Ok((key, child(raw)?))).collect::<Result<_>>()?)
        }
        Some(b'[') => {
            let items: Vec<&RawValue> = serde_json::from_str(source).map_err(malformed)?;
            Value::List(items.into_iter().map(child).collect::<Result<_>>()?)
        }
        Some(b'"') => Value::Text(serde_json::from_str(source).map_err(malformed)?),
        Some(b'n') => Value::Null,
        Some(b't' | b'f') => Value::Bool(source == "true"),
        _ => number(source),
    };
    Ok(Node { line, value })
}

/// Keeps a repeated key, which a map would drop in silence.
struct Entries;

impl<'de> Visitor<'de> for Entries {
    type Value = Vec<(String, &'de RawValue)>;

    fn expecting(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(
        self,
        mut map: A,
    ) -> std::result::Result<Self::Value, A::Error> {
        std::iter::from_fn(|| map.next_entry().transpose()).collect()
    }
}

fn without_place(error: &serde_json::Error) -> String {
    let message = error.to_string();
    message.rsplit_once(" at line ").map_or(&*message, |(cause, _)| cause).to_owned()
}

/// Quotes the line at fault, with a remedy for the habits of other languages.
fn syntax_error(format: &str, cause: &str, text: &str, line: u64) -> Error {
    let source = text.lines().nth(line as usize - 1).unwrap_or("").trim();
    let code = source.split('#').next().unwrap_or("");
    let has = |test: fn(&[u8]) -> bool| format!(" {code} ").as_bytes().windows(3).any(test);
    let remedy = if code.contains("NaN") || code.contains("Inf") {
        "; give finite numbers"
    } else if code.contains(['“', '”', '‘', '’']) {
        "; use straight quotes"
    } else if code.contains("//") || code.contains("/*") || code.starts_with([';', '%']) {
        if format == "JSON" { "; JSON has no comments" } else { "; comments start with #" }
    } else if format == "JSON" && code.starts_with([']', '}']) {
        "; a comma must not come just before a closing bracket"
    } else if code.contains('[')
        && (code.contains(';') || has(|w| matches!(w, [b'0'..=b'9', b' ', b'0'..=b'9' | b'-'])))
    {
        "; write a matrix as a list of rows, such as [[1, 2], [3, 4]]"
    } else if !code.contains('[') && has(|w| matches!(w, [b'0'..=b'9', b',', b'0'..=b'9'])) {
        "; write numbers with a decimal point and no commas"
    } else if code.contains("array(") {
        "; leave out `array(` and `)`"
    } else {
        ""
    };
    let place = if source.is_empty() { String::new() } else { format!(" in {}", quoted(source)) };
    Error::bad_input(format!("not valid {format}: {}{place}{remedy}", cause.trim())).at_line(line)
}
