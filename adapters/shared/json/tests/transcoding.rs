//! Compares the streaming transcoder with the tree-based parser and writer, and tests field
//! selection.
#![cfg(test)]

use std::borrow::Cow;
use std::sync::Mutex;

use axle_domain::ports::OutputEncoder;
use axle_json::{Engine, Fields, Transcoder, read_reply, write, write_reply};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

/// An encoder that changes some strings and records every string that it receives.
#[derive(Default)]
struct SpyEncoder(Mutex<Vec<String>>);

impl OutputEncoder for SpyEncoder {
    fn encode<'a>(&self, text: &'a str) -> Cow<'a, str> {
        self.0.lock().unwrap().push(text.to_owned());
        if text.contains('<') { text.replace('<', "\"lt").into() } else { text.trim_end().into() }
    }
}

/// An encoder that puts every string except plain ones in parentheses, and so allows the fast path.
struct MarkingEncoder;

impl OutputEncoder for MarkingEncoder {
    fn encode<'a>(&self, text: &'a str) -> Cow<'a, str> {
        let is_plain = text.chars().all(|c| matches!(c, ' '..='~') && !"&<>".contains(c));
        if is_plain { text.into() } else { format!("({text})").into() }
    }

    fn keeps_plain_text(&self) -> bool {
        true
    }
}

/// An encoder that changes every character that the rewriting of strings allows it to change.
struct CharacterEncoder;

impl OutputEncoder for CharacterEncoder {
    fn encode<'a>(&self, text: &'a str) -> Cow<'a, str> {
        let is_noncharacter =
            |c| matches!(c, '\u{fdd0}'..='\u{fdef}') || u32::from(c) & 0xfffe == 0xfffe;
        let changes = |c: char| {
            "&<>".contains(c) || is_noncharacter(c) || (c.is_control() && !"\t\n\r".contains(c))
        };
        text.chars()
            .map(|c| if changes(c) { format!("\"{}\"", u32::from(c)) } else { c.into() })
            .collect()
    }

    fn keeps_plain_text(&self) -> bool {
        true
    }

    fn encodes_each_character(&self) -> bool {
        true
    }
}

/// Hides an encoder's promises, so that every token takes the general path.
struct WithoutFastPaths<E>(E);

impl<E: OutputEncoder> OutputEncoder for WithoutFastPaths<E> {
    fn encode<'a>(&self, text: &'a str) -> Cow<'a, str> {
        self.0.encode(text)
    }
}

fn transcode(
    bytes: &[u8],
    chunk_size: usize,
    fields: &str,
    encoder: &dyn OutputEncoder,
) -> Option<Vec<u8>> {
    let mut transcoder = Transcoder::new(Fields::parse(fields));
    let mut out = Vec::new();
    for chunk in bytes.chunks(chunk_size) {
        transcoder.push(chunk, encoder, &mut out).ok()?;
    }
    transcoder.finish(encoder, &mut out).ok()?;
    Some(out)
}

/// Generates documents with a `~` wherever white space is allowed.
fn documents() -> impl Strategy<Value = String> {
    let string = r#""([ab]|[a-c ]{0,40}|([a-c <>&é😀\x7f\x85\x9f°中，\u{fdd0}\u{ffff}\u{1fffe}]|\\u(00e9|FFFE|4E2d|009f)|\\["\\/bnrt]|\\u00[0-7][0-9a-f]|\\ud83d\\ude00|\\ud83d|\\ude00){0,30})""#;
    let number = r"-?(0|[1-9][0-9]{0,25})(\.[0-9]{1,3})?([eE][+-]?[0-9]{1,3})?";
    let leaf = prop_oneof![string, number, "true|false|null|NaN|-?Infinity"];
    leaf.prop_recursive(4, 24, 4, move |inner| {
        let member = (string, inner.clone()).prop_map(|(name, value)| format!("{name}~:~{value}"));
        prop_oneof![
            prop::collection::vec(inner, 0..4).prop_map(|items| format!("[{}]", items.join("~,~"))),
            prop::collection::vec(member, 0..4)
                .prop_map(|members| format!("{{~{}}}~", members.join(","))),
        ]
    })
}

proptest! {
    #![proptest_config(Config { cases: 3000, rng_seed: RngSeed::Fixed(8259), failure_persistence: None, ..Config::default() })]

    #[test]
    fn the_transcoder_matches_the_tree_writer_for_any_chunk_size(
        document in documents(),
        whitespace in prop::sample::select(&["", "", " ", "\t\r\n", "\n     "][..]),
        corruption in prop::option::of((any::<prop::sample::Index>(), prop::sample::select(&b"\"\\,:[]{}0-.eN \n\x01\xff\xc3"[..]))),
        chunk_size in prop_oneof![1..8_usize, 8..100_usize, Just(10_000)],
    ) {
        let mut bytes = document.replace('~', whitespace).into_bytes();
        if let Some((at, byte)) = corruption {
            *at.get_mut(&mut bytes) = byte;
        }
        let tree_spy = SpyEncoder::default();
        let stream_spy = SpyEncoder::default();

        let tree = str::from_utf8(&bytes).ok().and_then(|text| read_reply(text).ok());
        let written = |encoder| tree.as_ref().map(|tree| write(tree, Some(encoder)));
        let expected = written(&tree_spy);

        prop_assert_eq!(transcode(&bytes, chunk_size, "", &MarkingEncoder), written(&MarkingEncoder));
        prop_assert_eq!(transcode(&bytes, chunk_size, "", &CharacterEncoder), written(&CharacterEncoder));
        let enveloped = [br#"{"response":"#, &bytes[..], b"}                "].concat();
        let is_valid = str::from_utf8(&enveloped).is_ok_and(|text| read_reply(text).is_ok());
        for fields in ["a", "*.b,b"] {
            let selected = transcode(&enveloped, chunk_size, fields, &CharacterEncoder);
            prop_assert_eq!(selected.is_some(), is_valid);
            prop_assert_eq!(selected, transcode(&enveloped, chunk_size, fields, &WithoutFastPaths(CharacterEncoder)));
        }
        prop_assert_eq!(&transcode(&bytes, chunk_size, "", &stream_spy), &expected);
        prop_assert!(expected.is_none() || stream_spy.0.into_inner()? == tree_spy.0.into_inner()?);
    }

    #[test]
    fn a_typed_reply_encodes_strings_as_the_tree_writer_does(text in r#"[a-c ]{0,40}[<>&"\\é\x7f\n]?[a-c ]{0,20}"#) {
        let reply = serde_json::json!({ &text: &text });
        let source = format!(r#"{{"response":{reply}}}"#);
        let tree = read_reply(&source).unwrap();
        let members = [("response", reply)];
        let spy = SpyEncoder::default();

        prop_assert_eq!(write_reply(&members, &MarkingEncoder), write(&tree, Some(&MarkingEncoder)));
        write_reply(&members, &spy);
        prop_assert_eq!(spy.0.into_inner()?, ["response", &text, &text]);
    }
}

#[test]
fn every_character_is_rewritten_as_the_encoder_would_whether_it_is_escaped_or_not() {
    // Beyond the first plane, only the ends of each plane are special.
    let characters =
        ('\0'..=char::MAX).filter(|c| *c <= '\u{ffff}' || (u32::from(*c) + 4) & 0xffff < 8);
    for character in characters {
        let escaped: String = character
            .encode_utf16(&mut [0; 2])
            .iter()
            .map(|unit| format!("\\u{unit:04x}"))
            .collect();
        let document = format!(r#"[{},"{escaped}"]"#, serde_json::json!(character));
        let encoded = CharacterEncoder.encode(&character.to_string()).into_owned();

        let transcoded = transcode(document.as_bytes(), 100, "", &CharacterEncoder);

        assert_eq!(transcoded, serde_json::to_vec(&[&encoded, &encoded]).ok(), "{character:?}");
    }
}

#[test]
fn the_transcoder_and_the_parser_have_the_same_nesting_limit() {
    for (depth, is_read) in [(64, true), (65, false)] {
        let text = "[".repeat(depth) + &"]".repeat(depth);
        let passes = |encoder| transcode(text.as_bytes(), 7, "", encoder).is_some();
        let spy = SpyEncoder::default();
        assert_eq!(
            [passes(&spy), passes(&MarkingEncoder), read_reply(&text).is_ok()],
            [is_read; 3]
        );
    }
}

#[test]
fn half_of_a_surrogate_pair_is_replaced_in_a_reply_and_refused_in_a_request() {
    let spy = SpyEncoder::default();
    for (escaped, text) in [
        (r"cut \ud83d", "cut \u{fffd}"),
        (r"\ude00 cut", "\u{fffd} cut"),
        (r"\ud83d\u0041", "\u{fffd}A"),
        (r"\ud83d\ud83d\ude00", "\u{fffd}😀"),
        (r"\ude00\ud83d", "\u{fffd}\u{fffd}"),
        (r"\ud83d\\ude00", "\u{fffd}\\ude00"),
    ] {
        let reply = format!(r#"{{"{escaped}":"{escaped}"}}"#);
        let expected = serde_json::json!({ text: text }).to_string().into_bytes();

        assert_eq!(write(&read_reply(&reply).unwrap(), None), expected, "{escaped}");
        assert_eq!(transcode(reply.as_bytes(), 1, "", &spy), Some(expected), "{escaped}");
        assert!(Engine::Lenient.read(&reply).is_err() && Engine::Strict.read(&reply).is_err());
    }
    for malformed in [r#""\ud83d\u12""#, r#""\ud83d\q""#, "\"\\ud83d\n\""] {
        assert!(read_reply(malformed).is_err(), "{malformed}");
        assert_eq!(transcode(malformed.as_bytes(), 1, "", &spy), None, "{malformed}");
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
        let selected = transcode(reply.as_bytes(), 3, fields, &SpyEncoder::default()).unwrap();
        assert_eq!(
            String::from_utf8(selected).unwrap(),
            format!(r#"{{"a":{{"b":1}},"response":{kept}}}"#)
        );
    }
}

#[test]
fn a_star_selects_every_member_at_its_level() {
    let response = r#"{"n":1,"data":[{"a":{"id":2,"x":3},"b":{"id":4,"x":5}}],"*":{"a":6,"c":7}}"#;
    let reply = format!(r#"{{"response":{response}}}"#);
    for (fields, kept) in [
        ("*", response),
        ("data.a.id,*", response),
        ("data.*", r#"{"data":[{"a":{"id":2,"x":3},"b":{"id":4,"x":5}}]}"#),
        ("data.*.id", r#"{"data":[{"a":{"id":2},"b":{"id":4}}]}"#),
        ("data.*.id,data.a.x", r#"{"data":[{"a":{"id":2,"x":3},"b":{"id":4}}]}"#),
        ("*.a.id,data.b.x", r#"{"n":1,"data":[{"a":{"id":2},"b":{"x":5}}],"*":{"a":6}}"#),
        ("d*", "{}"),
    ] {
        let selected = transcode(reply.as_bytes(), 3, fields, &SpyEncoder::default()).unwrap();
        let expected = format!(r#"{{"response":{kept}}}"#);
        assert_eq!(String::from_utf8(selected).unwrap(), expected, "{fields}");
    }
}

#[test]
fn the_response_member_is_located_in_the_output() {
    for (reply, fields, expected) in [
        (r#"{"response":{"a":"<","b":[1]}}"#, "", Some(r#"{"a":"(<)","b":[1]}"#)),
        (r#"{ "x" : 1 , "response" : [ 2 ] , "y" : {"response":3} , "z":4 } "#, "", Some("[2]")),
        (r#"{"response":1,"x":2,"response":null}"#, "", Some("null")),
        (r#"{"response":{"a":1,"b":2},"x":3}"#, "b", Some(r#"{"b":2}"#)),
        (r#"{"x":{"response":1},"y":"response"}"#, "", None),
        (r#"["response",{"response":1}]"#, "", None),
    ] {
        for chunk_size in [1, 7, reply.len()] {
            let mut transcoder = Transcoder::new(Fields::parse(fields));
            let mut out = Vec::new();
            for chunk in reply.as_bytes().chunks(chunk_size) {
                transcoder.push(chunk, &MarkingEncoder, &mut out).unwrap();
            }
            transcoder.finish(&MarkingEncoder, &mut out).unwrap();

            let found = transcoder.response_range(&out).map(|range| &out[range]);
            assert_eq!(found, expected.map(str::as_bytes), "{reply}");
        }
    }
}
