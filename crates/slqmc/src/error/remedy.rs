//! Remedies that name an argument of the call, which each front spells in its own way.

use std::borrow::Cow;
use std::fmt;

use serde::{Deserialize, Serialize};

/// An argument that a remedy names: a flag on the command line, a keyword in Python, and here a
/// method of a builder. It is displayed as that method.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Argument {
    /// The name in Rust and in Python, such as `max_paths`.
    pub name: Cow<'static, str>,
    /// What to give it.
    pub value: ArgumentValue,
}

/// What a remedy says to give an [`Argument`].
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum ArgumentValue {
    /// The user chooses.
    Open,
    /// A switch is turned on or off.
    Switch(bool),
    /// A name, such as `auto`.
    Name(String),
    /// A number, as it is written.
    Number(String),
}

impl Argument {
    /// `--max-paths`, `max_paths`.
    pub(crate) fn named(name: &'static str) -> Self {
        Self { name: name.into(), value: ArgumentValue::Open }
    }

    /// `--resume`, `resume=True`, `resume(true)`.
    pub(crate) fn on(name: &'static str) -> Self {
        Self::named(name).set_to(ArgumentValue::Switch(true))
    }

    pub(crate) fn set_to(self, value: ArgumentValue) -> Self {
        Self { value, ..self }
    }
}

impl fmt::Display for Argument {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = &self.name;
        match &self.value {
            ArgumentValue::Open => write!(out, "`{name}`"),
            ArgumentValue::Switch(on) => write!(out, "`{name}({on})`"),
            ArgumentValue::Name(value) | ArgumentValue::Number(value) => {
                write!(out, "`{name}` set to {value}")
            }
        }
    }
}

/// Words of ours, with a `{}` for each argument. Users' text belongs in the message before it.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct Remedy {
    pub words: String,
    pub arguments: Vec<Argument>,
}

impl Remedy {
    /// `message`, and then this remedy: after a semicolon, unless the message has its own stop.
    pub fn after(&self, message: &str, spell: impl Fn(&Argument) -> String) -> String {
        if self.words.is_empty() {
            return message.to_owned();
        }
        let joint = if message.ends_with(['.', ':', ';', ',']) { " " } else { "; " };
        let mut text = format!("{message}{joint}");
        let mut arguments = self.arguments.iter();
        for words in self.words.split("{}") {
            text += words;
            text.extend(arguments.next().map(&spell));
        }
        text
    }
}
