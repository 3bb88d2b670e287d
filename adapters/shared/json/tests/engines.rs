//! Seeded property tests of the two engines, with serde_json as the reference.

use axle_json::{Engine, MAX_DEPTH, write};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use serde_json::Value as Json;

fn json() -> impl Strategy<Value = Json> {
    let leaf = prop_oneof![
        Just(Json::Null),
        any::<bool>().prop_map(Json::from),
        any::<i64>().prop_map(Json::from),
        any::<f64>().prop_map(Json::from),
        any::<Vec<char>>().prop_map(|chars| Json::from(String::from_iter(chars))),
    ];
    leaf.prop_recursive(5, 48, 6, |inner| {
        prop_oneof![
            prop::collection::vec(inner.clone(), 0..6).prop_map(Json::from),
            prop::collection::vec((".{0,6}", inner), 0..6).prop_map(Json::from_iter),
        ]
    })
}

/// Generates texts from the fragments that are significant to the parser.
fn near_json() -> impl Strategy<Value = String> {
    let pieces = "{ } [ ] {a: , ; : = => \" ' \\ \\u \\ud83d \\ude00 / // /* */ # \n \u{c} é 😀 “ null 1 )]}'\n";
    let pieces: Vec<_> = pieces.split(' ').chain([" "]).collect();
    prop::collection::vec(prop::sample::select(pieces), 0..24).prop_map(|pieces| pieces.concat())
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 2000,
        rng_seed: RngSeed::Fixed(8259),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn the_engines_agree_with_each_other_and_with_serde_json(value in json(), pretty: bool) {
        let text = if pretty { format!("{value:#}") } else { value.to_string() };
        let lenient = Engine::Lenient.read(&text).unwrap();

        prop_assert_eq!(&Engine::Strict.read(&text).unwrap(), &lenient);
        prop_assert_eq!(String::from_utf8(write(&lenient, None)).unwrap(), value.to_string());
    }

    #[test]
    fn whatever_is_read_is_written_as_strict_json(text in prop_oneof![near_json(), any::<String>()]) {
        match Engine::Lenient.read(&text) {
            Ok(value) => {
                let written = String::from_utf8(write(&value, None)).unwrap();
                prop_assert!(Engine::Strict.read(&written).is_ok());
            }
            Err(_) => prop_assert!(Engine::Strict.read(&text).is_err()),
        }
    }
}

#[test]
fn nesting_stops_at_the_limit() {
    let nested = |depth| "[".repeat(depth) + &"]".repeat(depth);
    for engine in [Engine::Lenient, Engine::Strict] {
        assert!(engine.read(&nested(MAX_DEPTH)).is_ok());
        for depth in [MAX_DEPTH + 1, 500_000] {
            assert!(engine.read(&nested(depth)).unwrap_err().to_string().contains("64 levels"));
        }
    }
}

#[test]
fn an_error_gives_the_line_and_the_column_in_characters() {
    let error = Engine::Lenient.read("{\n é: 1 2}").unwrap_err().to_string();
    assert!(error.starts_with("bad JSON at line 2, column 7:"), "{error}");
}
