//! The one-pass path gives the tree's bytes and refusals, however its input is cut.
#![no_main]

use axle_html_encoder::HtmlEncoder;
use axle_json::{Transcoder, read_reply, write};

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((&size, bytes)) = input.split_first() else { return };
    let tree = str::from_utf8(bytes).ok().and_then(|text| read_reply(text).ok());
    let expected = tree.map(|tree| write(&tree, Some(&HtmlEncoder)));

    let (mut transcoder, mut out) = (Transcoder::new(None), Vec::new());
    let mut chunks = bytes.chunks(usize::from(size) + 1);
    let pushed = chunks.try_for_each(|it| transcoder.push(it, &HtmlEncoder, &mut out));
    let finished = pushed.and_then(|()| transcoder.finish(&HtmlEncoder, &mut out));

    assert_eq!(finished.ok().map(|()| out), expected);
});
