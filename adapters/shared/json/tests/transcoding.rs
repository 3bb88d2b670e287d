//! The one-pass path against the tree, and the selection of fields.
#![cfg(test)]

use std::borrow::Cow;
use std::sync::Mutex;

use axle_domain::ports::OutputEncoder;
use axle_json::{Fields, Transcoder, read_reply, write, write_reply};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

/// Changes some strings, and remembers all that it is shown.
#[derive(Default)]
struct Witness(Mutex<Vec<String>>);

impl OutputEncoder for Witness {
    fn encode<'a>(&self, text: &'a str) -> Cow<'a, str> {
        self.0.lock().unwrap().push(text.to_owned());
        if text.contains('<') { text.replace('<', "\"lt").into() } else { text.trim_end().into() }
    }
}

/// Changes every string but the plain ones, which it need not be shown.
struct Marker;

impl OutputEncoder for Marker {
    fn encode<'a>(&self, text: &'a str) -> Cow<'a, str> {
        let is_plain = text.chars().all(|c| matches!(c, ' '..='~') && !"&<>".contains(c));
        if is_plain { text.into() } else { format!("({text})").into() }
    }

    fn keeps_plain_text(&self) -> bool {
        true
    }
}

fn transcode(
    bytes: &[u8],
    size: usize,
    fields: &str,
    encoder: &dyn OutputEncoder,
) -> Option<Vec<u8>> {
    let (mut transcoder, mut out) = (Transcoder::new(Fields::parse(fields)), Vec::new());
    bytes.chunks(size).try_for_each(|it| transcoder.push(it, encoder, &mut out)).ok()?;
    transcoder.finish(encoder, &mut out).ok().map(|()| out)
}

/// With `~` where white space may stand.
fn documents() -> impl Strategy<Value = String> {
    let string = r#""([a-c ]{0,40}|([a-c <>&é😀\x7f]|\\["\\/bnrt]|\\u00[0-7][0-9a-f]|\\ud83d\\ude00){0,30})""#;
    let number = r"-?(0|[1-9][0-9]{0,25})(\.[0-9]{1,3})?([eE][+-]?[0-9]{1,3})?";
    let leaf = prop_oneof![string, number, "true|false|null|NaN|-?Infinity"];
    leaf.prop_recursive(4, 24, 4, move |inner| {
        let member = (string, inner.clone()).prop_map(|(name, value)| format!("{name}~:~{value}"));
        prop_oneof![
            prop::collection::vec(inner, 0..4).prop_map(|it| format!("[{}]", it.join("~,~"))),
            prop::collection::vec(member, 0..4).prop_map(|it| format!("{{~{}}}~", it.join(","))),
        ]
    })
}

proptest! {
    #![proptest_config(Config { cases: 3000, rng_seed: RngSeed::Fixed(8259), failure_persistence: None, ..Config::default() })]

    #[test]
    fn it_gives_the_trees_bytes_and_refusals_however_the_input_is_cut(
        document in documents(),
        blank in prop::sample::select(&["", "", " ", "\t\r\n"][..]),
        damage in prop::option::of((any::<prop::sample::Index>(), prop::sample::select(&b"\"\\,:[]{}0-.eN \n\x01\xff\xc3"[..]))),
        size in prop_oneof![1..8_usize, 8..100_usize, Just(10_000)],
    ) {
        let mut bytes = document.replace('~', blank).into_bytes();
        if let Some((at, byte)) = damage {
            *at.get_mut(&mut bytes) = byte;
        }
        let (of_tree, of_pass) = (Witness::default(), Witness::default());

        let tree = str::from_utf8(&bytes).ok().and_then(|text| read_reply(text).ok());
        let written = |encoder| tree.as_ref().map(|tree| write(tree, Some(encoder)));
        let expected = written(&of_tree);

        prop_assert_eq!(transcode(&bytes, size, "", &Marker), written(&Marker));
        prop_assert_eq!(&transcode(&bytes, size, "", &of_pass), &expected);
        prop_assert!(expected.is_none() || of_pass.0.into_inner()? == of_tree.0.into_inner()?);
    }

    #[test]
    fn a_typed_reply_has_the_trees_strings(text in r#"[a-c ]{0,40}[<>&"\\é\x7f\n]?[a-c ]{0,20}"#) {
        let reply = serde_json::json!({ &text: &text });
        let source = format!(r#"{{"response":{reply}}}"#);
        let (tree, members) = (read_reply(&source).unwrap(), [("response", reply)]);
        let witness = Witness::default();

        prop_assert_eq!(write_reply(&members, &Marker), write(&tree, Some(&Marker)));
        write_reply(&members, &witness);
        prop_assert_eq!(witness.0.into_inner()?, ["response", &text, &text]);
    }
}

#[test]
fn the_limit_on_nesting_is_the_trees() {
    for (depth, is_read) in [(64, true), (65, false)] {
        let text = "[".repeat(depth) + &"]".repeat(depth);
        let passes = |encoder| transcode(text.as_bytes(), 7, "", encoder).is_some();
        let witness = Witness::default();
        assert_eq!([passes(&witness), passes(&Marker), read_reply(&text).is_ok()], [is_read; 3]);
    }
}

#[test]
fn fields_are_selected_inside_the_response_alone() {
    let reply = r#"{"a":{"b":1},"response":{"status":"OK","n":[1],"data":[{"id":1,"x":{"y":[{"z":2,"w":3}]}},[{"id":4}],5]}}"#;
    for (fields, kept) in [
        ("status,data.id", r#"{"status":"OK","data":[{"id":1},[{"id":4}],5]}"#),
        (" data.x.y.z ,,unknown", r#"{"data":[{"x":{"y":[{"z":2}]}},[{}],5]}"#),
        ("data.x.y.z,data.x", r#"{"data":[{"x":{"y":[{"z":2,"w":3}]}},[{}],5]}"#),
        ("unknown", "{}"),
    ] {
        let selected = transcode(reply.as_bytes(), 3, fields, &Witness::default()).unwrap();
        assert_eq!(
            String::from_utf8(selected).unwrap(),
            format!(r#"{{"a":{{"b":1}},"response":{kept}}}"#)
        );
    }
}
