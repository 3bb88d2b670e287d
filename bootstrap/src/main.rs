//! The `axle` binary.

/// The binary uses mimalloc, because glibc's allocator slows down once a full token cache has
/// fragmented its heap.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    axle::Axle::new().run()
}
