//! Pieces of HTML. Only literals become markup, so no user's text can.

use std::fmt;
use std::ops::Add;

/// A piece of HTML. Converting a string escapes it.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Html(pub(crate) String);

impl Html {
    /// Markup that is written in the program.
    pub fn markup(markup: &'static str) -> Self {
        Self(markup.into())
    }

    /// This inside the element `tag`.
    #[must_use]
    pub fn inside(self, tag: &'static str) -> Self {
        Self(format!("<{tag}>{self}</{tag}>"))
    }

    /// Each piece on a line of its own.
    pub fn lines(lines: impl IntoIterator<Item = impl Into<Self>>) -> Self {
        Self(lines.into_iter().map(|line| line.into().0).collect::<Vec<_>>().join("<br>"))
    }

    /// A table of names, each with its text.
    pub fn facts<'a>(facts: impl IntoIterator<Item = (&'a str, String)>) -> Self {
        let row = |(name, text)| {
            (Self::from(name).inside("th") + Self::from(text).inside("td")).inside("tr")
        };
        let rows: Self = facts.into_iter().map(row).collect();
        Self(format!("<table class=\"facts\">{rows}</table>\n"))
    }

    /// A table with a head.
    pub fn table(header: &[impl AsRef<str>], rows: impl IntoIterator<Item = Vec<Self>>) -> Self {
        let row = |tag, cells: Vec<Self>| {
            cells.into_iter().map(|cell| cell.inside(tag)).collect::<Self>().inside("tr")
        };
        let head = row("th", header.iter().map(Self::from).collect()).inside("thead");
        let body: Self =
            rows.into_iter().map(|cells| row("td", cells) + Self::markup("\n")).collect();
        Self(format!(
            "<div class=\"table\"><table>\n{head}\n<tbody>\n{body}</tbody>\n</table></div>\n"
        ))
    }
}

impl<T: AsRef<str>> From<T> for Html {
    fn from(text: T) -> Self {
        const ENTITIES: [(char, &str); 5] =
            [('&', "&amp;"), ('<', "&lt;"), ('>', "&gt;"), ('"', "&quot;"), ('\'', "&#39;")];
        let escape = |text: String, (plain, entity): &(char, &str)| text.replace(*plain, entity);
        Self(ENTITIES.iter().fold(printable(text.as_ref()), escape))
    }
}

impl Add for Html {
    type Output = Self;

    fn add(mut self, more: Self) -> Self {
        self.0.push_str(&more.0);
        self
    }
}

impl FromIterator<Html> for Html {
    fn from_iter<I: IntoIterator<Item = Self>>(pieces: I) -> Self {
        pieces.into_iter().fold(Self::default(), Add::add)
    }
}

impl fmt::Display for Html {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.0)
    }
}

/// Text with nothing in it that XML forbids.
pub fn printable(text: &str) -> String {
    text.replace(|c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}'), " ")
}
