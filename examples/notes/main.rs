//! Axle with a service of its own: `cargo run --example notes -- serve --demo`.

mod notes;

fn main() -> std::process::ExitCode {
    axle::Axle::new().migrations(notes::migrations()).service_with(notes::service).run()
}
