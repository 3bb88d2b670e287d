//! The reader never panics, agrees with serde_json on valid JSON, and writes only valid JSON.
#![no_main]

use axle_json::{Engine, Envelope, to_float, to_integer, write};
use serde_json::Value;

libfuzzer_sys::fuzz_target!(|text: &str| {
    let (lenient, strict) = (Engine::Lenient.read(text), Engine::Strict.read(text));
    if let Ok(strict) = &strict {
        assert_eq!(lenient.as_ref(), Ok(strict));
    }
    match (serde_json::from_str::<Value>(text), &strict) {
        (Ok(reference), Ok(value)) => {
            assert_eq!(serde_json::from_slice::<Value>(&write(value, None)).unwrap(), reference);
        }
        (Ok(_), Err(error)) => assert!(error.to_string().contains("nesting")),
        // serde_json has no room for some numbers, whose digits Axle keeps.
        (Err(error), Ok(_)) => assert!(error.to_string().contains("out of range")),
        (Err(_), Err(_)) => {}
    }

    if let Ok(value) = lenient {
        let written = String::from_utf8(write(&value, None)).unwrap();
        assert_eq!(write(&Engine::Strict.read(&written).unwrap(), None), written.as_bytes());
        let _ = Envelope::try_from(value);
    }
    if let Some(integer) = to_integer(text) {
        assert_eq!(to_float(text), Some(integer as f64));
    }
});
