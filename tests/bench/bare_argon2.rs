//! Prints the hashes per second of Argon2id alone at Axle's default costs, in memory used again.
#![expect(clippy::disallowed_methods, clippy::print_stdout, reason = "it is a stopwatch")]

use std::hint::black_box;
use std::time::Instant;

use argon2::{Algorithm, Argon2, Block, Params, Version};

const HASHES: u32 = 80;

fn main() -> Result<(), argon2::Error> {
    let params = Params::new(19 << 10, 2, 1, None)?;
    let mut memory = vec![Block::default(); params.block_count()];
    let argon2 = Argon2::new(Algorithm::Argon2id, Version::V0x13, params);
    let began = Instant::now();
    for _ in 0..HASHES {
        let hash = &mut [0; 32];
        argon2.hash_password_into_with_memory(b"userguide", &[7; 16], hash, &mut memory)?;
        black_box(hash);
    }
    println!("{}", f64::from(HASHES) / began.elapsed().as_secs_f64());
    Ok(())
}
