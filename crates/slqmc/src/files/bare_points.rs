//! Numbers as NumPy and MATLAB print them, such as `1.` and `.5`, which TOML and JSON forbid.

/// `text` with a 0 on the empty side of each such point, if it has any. Quoted text and comments
/// stay as they are, and so do the lines.
pub(super) fn completed(text: &str) -> Option<String> {
    let (bytes, mut places) = (text.as_bytes(), Vec::new());
    let is_digit = |place: usize| bytes.get(place).is_some_and(u8::is_ascii_digit);
    // Where the present word starts, and the byte that ends the present string or comment.
    let (mut word, mut closer, mut is_escaped) = (0, None, false);
    for (place, &byte) in bytes.iter().enumerate() {
        match (closer, byte) {
            (Some(_), _) if std::mem::take(&mut is_escaped) => {}
            (Some(b'"'), b'\\') => is_escaped = true,
            (Some(end), _) if byte == end => (closer, word) = (None, place + 1),
            (Some(_), _) => {}
            (None, b'"' | b'\'') => closer = Some(byte),
            (None, b'#') => closer = Some(b'\n'),
            (None, b'.') if (word..place).rev().all(is_digit) => {
                match (word < place, is_digit(place + 1)) {
                    (true, false) => places.push(place + 1),
                    (false, true) => places.push(place),
                    _ => {}
                }
            }
            (None, b'=' | b':' | b'[' | b',' | b'+' | b'-' | b' ' | b'\t' | b'\n') => {
                word = place + 1
            }
            _ => {}
        }
    }
    let starts = [0].into_iter().chain(places.iter().copied());
    let ends = places.iter().copied().chain([text.len()]);
    let pieces: Vec<_> = starts.zip(ends).map(|(start, end)| &text[start..end]).collect();
    (pieces.len() > 1).then(|| pieces.join("0"))
}

#[cfg(test)]
mod tests {
    use super::completed;

    #[test]
    fn only_numbers_are_completed() {
        let text = "a.b = [1., -.5, 2.e-3, 1.5] # 1. step\nc1.d = \"a \\\" 1. b\"\ne = .25";
        let whole = "a.b = [1.0, -0.5, 2.0e-3, 1.5] # 1. step\nc1.d = \"a \\\" 1. b\"\ne = 0.25";
        assert_eq!(completed(text).as_deref(), Some(whole));
        assert_eq!(completed(whole), None);
    }
}
