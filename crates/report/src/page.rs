//! A page: one file with no scripts, which loads nothing.

use crate::html::Html;
use crate::plot::{Figure, svg};

const STYLE: &str = include_str!("page.css");
const POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'; img-src data:";

/// An HTML page, written from top to bottom.
#[derive(Debug, Clone)]
pub struct Page {
    title: Html,
    body: String,
}

impl Page {
    /// A page that begins with its title.
    pub fn new(title: &str) -> Self {
        let title = Html::from(title);
        Self { body: format!("<h1>{title}</h1>\n"), title }
    }

    /// Begins a section.
    pub fn heading(&mut self, heading: &str) {
        self.body += &format!("<h2>{}</h2>\n", Html::from(heading));
    }

    /// Adds a paragraph.
    pub fn paragraph(&mut self, text: impl Into<Html>) {
        self.body += &format!("<p>{}</p>\n", text.into());
    }

    /// Adds a warning, which is a sentence with no full stop.
    pub fn warning(&mut self, warning: &str) {
        self.body += &format!("<p class=\"warning\">Warning: {}.</p>\n", Html::from(warning));
    }

    /// Adds a block, such as a table.
    pub fn block(&mut self, block: Html) {
        self.body += &block.0;
    }

    /// Draws a figure. Its caption names the `file` that holds it too, if there is one.
    pub fn figure(&mut self, figure: &Figure, file: Option<&str>) {
        let (caption, svg) = (Html::from(&figure.caption), svg(figure));
        let file = Html::from(file.map(|file| format!(" ({file})")).unwrap_or_default());
        self.body += &format!(
            "<figure><div role=\"img\" aria-label=\"{caption}\">{svg}</div>\
             <figcaption>{caption}{file}</figcaption></figure>\n"
        );
    }

    /// The text of the whole file.
    pub fn finish(self, footer: &str) -> String {
        let (Self { title, body }, footer) = (self, Html::from(footer));
        format!(
            "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
             <meta http-equiv=\"Content-Security-Policy\" content=\"{POLICY}\">\n\
             <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
             <link rel=\"icon\" href=\"data:,\">\n<title>{title}</title>\n<style>\n{STYLE}</style>\n\
             </head>\n<body>\n{body}<footer>{footer}</footer>\n</body>\n</html>\n"
        )
    }
}
