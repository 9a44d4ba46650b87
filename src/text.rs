//! Users' text files, however they were saved.

use std::cell::Cell;
use std::fs::File;
use std::io::Read;
use std::path::Path;
use std::sync::Once;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::error::{Error, Result};

const LARGEST_FILE: u64 = 64 << 20;

pub fn read_bytes(path: &Path) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(LARGEST_FILE + 1).read_to_end(&mut bytes))
        .map_err(|cause| Error::cannot_read(path, cause))?;
    if bytes.len() as u64 > LARGEST_FILE {
        let message = format!("{} is larger than the limit of {} MB", path.display(), LARGEST_FILE >> 20);
        return Err(Error::input(message).note("check that this is the right file, or cut it down to what is used"));
    }
    Ok(bytes)
}

pub fn read(path: &Path) -> Result<String> {
    read_bytes(path).map(|bytes| decode(&bytes))
}

/// Unicode text with `\n` line ends. What is neither UTF-8 nor UTF-16 is Windows-1252, a superset of Latin-1.
pub fn decode(bytes: &[u8]) -> String {
    let head = &bytes[..bytes.len().min(400)];
    let mostly_zero = |first| head.iter().skip(first).step_by(2).filter(|&&byte| byte == 0).count() > head.len() / 4;
    let encoding = match Encoding::for_bom(bytes) {
        Some((marked, _)) => marked,
        None if mostly_zero(1) => UTF_16LE,
        None if mostly_zero(0) => UTF_16BE,
        None if std::str::from_utf8(bytes).is_ok() => UTF_8,
        None => WINDOWS_1252,
    };
    let text = encoding.decode(bytes).0;
    let text = text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}');
    text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n")
}

/// "1 cell", "2 cells".
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// Of the name that `text` starts with, or zero; likewise for a number.
pub fn name_length(text: &str) -> usize {
    match text.bytes().next() {
        Some(first) if first.is_ascii_digit() => 0,
        _ => text.bytes().take_while(|&byte| byte.is_ascii_alphanumeric() || byte == b'_').count(),
    }
}

pub fn number_length(text: &str) -> usize {
    let bytes = text.as_bytes();
    let after_digits = |from: usize| from + bytes[from..].iter().take_while(|byte| byte.is_ascii_digit()).count();
    let whole = after_digits(0);
    let end = if bytes.get(whole) == Some(&b'.') { after_digits(whole + 1) } else { whole };
    if whole == 0 && end <= 1 {
        return 0;
    }
    match bytes[end..] {
        [b'e' | b'E' | b'd' | b'D', b'0'..=b'9', ..] => after_digits(end + 1),
        [b'e' | b'E' | b'd' | b'D', b'+' | b'-', b'0'..=b'9', ..] => after_digits(end + 2),
        _ => end,
    }
}

/// Runs a library's reader on a user's file. `None` if the file made it panic, which is then not printed.
pub fn guarded<T>(read: impl FnOnce() -> T) -> Option<T> {
    thread_local!(static IS_GUARDED: Cell<bool> = const { Cell::new(false) });
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let usual = std::panic::take_hook();
        std::panic::set_hook(Box::new(move |panic| {
            if !IS_GUARDED.get() {
                usual(panic)
            }
        }));
    });
    IS_GUARDED.set(true);
    let result = std::panic::catch_unwind(std::panic::AssertUnwindSafe(read));
    IS_GUARDED.set(false);
    result.ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_encoding_and_line_end_gives_the_same_text() {
        let text = "// Bäurle\nvar y;\n";
        let utf16 =
            |to_bytes: fn(u16) -> [u8; 2], text: &str| text.encode_utf16().flat_map(to_bytes).collect::<Vec<_>>();
        let saved = [
            format!("\u{feff}{text}").into_bytes(),
            text.replace('\n', "\r\n").into_bytes(),
            text.replace('\n', "\r").into_bytes(),
            WINDOWS_1252.encode(text).0.into_owned(),
            utf16(u16::to_le_bytes, text),
            utf16(u16::to_be_bytes, text),
            utf16(u16::to_le_bytes, &format!("\u{feff}{text}")),
        ];
        for bytes in saved {
            assert_eq!(decode(&bytes), text);
        }
    }
}
