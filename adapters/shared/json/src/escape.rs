//! Writes text as a JSON string.

use crate::classify::{Class, first_block};

/// Appends text as a JSON string, with the same escapes as serde_json writes.
pub fn write_string(text: &str, out: &mut Vec<u8>) {
    out.push(b'"');
    let (blocks, tail) = text.as_bytes().as_chunks::<16>();
    for block in blocks {
        write_block(*block, block.len(), out);
    }
    // Most texts are short and need no escape, and padding one to a block would cost more.
    if tail.iter().all(|&byte| byte >= b' ' && byte != b'"' && byte != b'\\') {
        out.extend_from_slice(tail);
    } else {
        write_block(first_block(tail), tail.len(), out);
    }
    out.push(b'"');
}

/// Appends the first `length` bytes of a block, with their escapes.
#[inline(always)]
fn write_block(block: [u8; 16], length: usize, out: &mut Vec<u8>) {
    let in_text = (1 << length) - 1;
    let mut escaped = (Class::Escaped.in_block(block) & in_text) as u16;
    // Any byte that needs an escape and is not `"` or `\` is a control character.
    let has_control_character = u64::from(escaped) != Class::Quoting.in_block(block);
    if has_control_character {
        return write_bytes(&block[..length], out);
    }
    // Copying whole blocks and cutting the excess back is quicker than copying varying lengths.
    let padded: [u8; 48] = first_block(&block);
    let start = out.len();
    out.extend_from_slice(&padded);
    let written = &mut out[start..];
    let mut backslashes = 0;
    while escaped != 0 {
        let position = escaped.trailing_zeros() as usize;
        written[position + backslashes] = b'\\';
        backslashes += 1;
        written[position + backslashes..][..16].copy_from_slice(&padded[position..][..16]);
        escaped &= escaped - 1;
    }
    out.truncate(start + length + backslashes);
}

/// Appends bytes one at a time, which a block with a control character needs.
fn write_bytes(bytes: &[u8], out: &mut Vec<u8>) {
    for &byte in bytes {
        match byte {
            b'"' | b'\\' => out.extend_from_slice(&[b'\\', byte]),
            b'\n' => out.extend_from_slice(b"\\n"),
            b'\r' => out.extend_from_slice(b"\\r"),
            b'\t' => out.extend_from_slice(b"\\t"),
            0x08 => out.extend_from_slice(b"\\b"),
            0x0c => out.extend_from_slice(b"\\f"),
            ..b' ' => out.extend_from_slice(format!("\\u{byte:04x}").as_bytes()),
            _ => out.push(byte),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_string_is_escaped_as_serde_json_escapes_it() {
        for character in ('\0'..='\u{ff}').chain(['\u{2028}', '😀']) {
            for position in 0..34 {
                let text = format!(
                    "{}{character}b{}",
                    "a".repeat(position),
                    String::from(character).repeat(position)
                );
                let mut written = Vec::new();
                write_string(&text, &mut written);
                assert_eq!(written, serde_json::to_vec(&text).unwrap());
            }
        }
    }
}
