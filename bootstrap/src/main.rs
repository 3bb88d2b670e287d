//! The `axle` binary.

fn main() -> std::process::ExitCode {
    axle::Axle::new().run()
}
