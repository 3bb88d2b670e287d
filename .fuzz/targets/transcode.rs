//! The transcoder gives the tree's bytes and refusals, however its input is cut, both on its
//! vectorised fast paths and on the general path that they fall back to.
#![no_main]

use std::borrow::Cow;

use axle_domain::ports::OutputEncoder;
use axle_html_encoder::HtmlEncoder;
use axle_json::{Fields, Transcoder, read_reply, write};

/// Encodes as [`HtmlEncoder`] does, but makes fewer of the promises that the fast paths need.
struct Fallback {
    keeps_plain_text: bool,
}

impl OutputEncoder for Fallback {
    fn encode<'a>(&self, text: &'a str) -> Cow<'a, str> {
        HtmlEncoder.encode(text)
    }

    fn keeps_plain_text(&self) -> bool {
        self.keeps_plain_text
    }
}

fn tree_of(bytes: &[u8]) -> Option<Vec<u8>> {
    Some(write(&read_reply(str::from_utf8(bytes).ok()?).ok()?, Some(&HtmlEncoder)))
}

fn transcode(bytes: &[u8], size: u8, fields: &str, encoder: &dyn OutputEncoder) -> Option<Vec<u8>> {
    let (mut transcoder, mut out) = (Transcoder::new(Fields::parse(fields)), Vec::new());
    for chunk in bytes.chunks(usize::from(size) + 1) {
        transcoder.push(chunk, encoder, &mut out).ok()?;
    }
    transcoder.finish(encoder, &mut out).ok().map(|()| out)
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((&size, bytes)) = input.split_first() else { return };
    let expected = tree_of(bytes);
    assert_eq!(transcode(bytes, size, "", &HtmlEncoder), expected);

    let enveloped = [br#"{"response":"#, bytes, b"}"].concat();
    let selected = transcode(&enveloped, size, "a,b.*.a", &HtmlEncoder);
    assert_eq!(selected.is_some(), tree_of(&enveloped).is_some());

    for keeps_plain_text in [true, false] {
        let fallback = Fallback { keeps_plain_text };
        assert_eq!(transcode(bytes, size, "", &fallback), expected);
        assert_eq!(transcode(&enveloped, size, "a,b.*.a", &fallback), selected);
    }
});
