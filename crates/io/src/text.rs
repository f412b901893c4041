//! The one place where a file's bytes become text: gzip, byte-order marks, UTF-16 and code pages.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, Cursor, Read};
use std::path::Path;

use encoding_rs::{UTF_16BE, UTF_16LE, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;
use flate2::read::MultiGzDecoder;

use crate::error::{Cause, Error, Result};

/// The largest text that is read whole.
const MAX_TEXT_BYTES: u64 = 64 << 20;
const HEAD_BYTES: u64 = 128;

/// An open file or pipe, whose first bytes tell its format.
pub struct Input {
    /// The bytes that were read already.
    pub head: Vec<u8>,
    /// The rest.
    pub file: File,
}

/// A file's whole text.
pub struct Text {
    /// The characters.
    pub text: String,
    /// Whether it was not Unicode, so that characters beyond ASCII may be wrong.
    pub is_guessed: bool,
}

impl Input {
    /// Opens `path`, and reads its first bytes.
    pub fn open(path: &Path) -> Result<Self> {
        let open = || {
            let mut file = File::open(path)?;
            Ok(Self { head: head_of(&mut file)?, file })
        };
        open().map_err(|error| Error::access("read", path, error))
    }

    /// A stream in which ASCII stands for itself. Pass its pieces through [`decode`] to show them.
    pub fn into_stream(self) -> io::Result<Box<dyn Read + Send>> {
        let Self { mut head, file } = self;
        let mut rest: Box<dyn Read + Send> = Box::new(file);
        if head.starts_with(b"\x1f\x8b") {
            rest = Box::new(MultiGzDecoder::new(Cursor::new(head).chain(rest)));
            head = head_of(&mut rest)?;
        }
        let refuse = |reason: &str| Err(io::Error::new(io::ErrorKind::InvalidData, reason));
        let encoding = match head[..] {
            [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => {
                return refuse("it is in UTF-32; save it as UTF-8");
            }
            [0xff, 0xfe, ..] | [1..=0x7f, 0, 1..=0xff, 0, ..] => Some(UTF_16LE),
            [0xfe, 0xff, ..] | [0, 1..=0x7f, 0, 1..=0xff, ..] => Some(UTF_16BE),
            [0xd0, 0xcf, 0x11, 0xe0, ..] => {
                return refuse("it is an old or a locked workbook; save it as .xlsx or CSV");
            }
            _ if head.contains(&0) => {
                return refuse("it is not text (plain or gzipped), a .npz file or a .mat file");
            }
            _ => None,
        };
        let mut decoder = DecodeReaderBytesBuilder::new();
        decoder.encoding(encoding).utf8_passthru(true).strip_bom(true);
        Ok(Box::new(decoder.build(Cursor::new(head).chain(rest))))
    }

    /// The whole text, with `\n` ending each line.
    pub fn into_text(self, path: &Path) -> Result<Text> {
        let mut bytes = Vec::new();
        self.into_stream()
            .and_then(|stream| stream.take(MAX_TEXT_BYTES + 1).read_to_end(&mut bytes))
            .map_err(|error| Error::access("read", path, error))?;
        if bytes.len() as u64 > MAX_TEXT_BYTES {
            return Err(Error::new(path, Cause::TextTooLong(MAX_TEXT_BYTES >> 20)));
        }
        let text = decode(&bytes);
        Ok(Text { is_guessed: matches!(text, Cow::Owned(_)), text: tidy(&text) })
    }
}

fn head_of(reader: &mut impl Read) -> io::Result<Vec<u8>> {
    let mut head = Vec::new();
    reader.take(HEAD_BYTES).read_to_end(&mut head)?;
    Ok(head)
}

/// UTF-8, or else Windows-1252. Keys and numbers are ASCII, so a wrong guess changes no result.
pub fn decode(bytes: &[u8]) -> Cow<'_, str> {
    match str::from_utf8(bytes) {
        Ok(text) => Cow::Borrowed(text),
        Err(_) => WINDOWS_1252.decode_without_bom_handling(bytes).0,
    }
}

/// Undoes what editors and pasting do to plain text: line ends, odd spaces and the minus sign.
pub fn tidy(text: &str) -> String {
    let plain = |character| match character {
        '\r' => Some('\n'),
        '\u{a0}' | '\u{2009}' | '\u{202f}' | '\u{3000}' => Some(' '),
        '\u{2212}' => Some('-'),
        '\u{feff}' | '\u{200b}' | '\u{1a}' => None,
        other => Some(other),
    };
    text.replace("\r\r\n", "\n").replace("\r\n", "\n").chars().filter_map(plain).collect()
}

/// A piece of the user's text for a message: short, and free of control characters.
pub fn quoted(text: &str) -> String {
    const MOST: usize = 60;
    let shown = text.chars().take(MOST).map(|c| if c.is_control() { ' ' } else { c });
    let more = if text.chars().nth(MOST).is_some() { "…" } else { "" };
    format!("`{}{more}`", shown.collect::<String>())
}

/// The first few of the user's `names`, for a message.
pub fn listed<T: AsRef<str>>(names: &[T]) -> String {
    const MOST: usize = 12;
    let shown: Vec<_> = names.iter().take(MOST).map(|name| quoted(name.as_ref())).collect();
    match names.len() {
        0 => "nothing".to_owned(),
        1..=MOST => shown.join(", "),
        count => format!("{} and {} more", shown.join(", "), count - MOST),
    }
}
