//! The `framegate` command.

use std::process::ExitCode;

/// Reading a document makes many small allocations, on several threads.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> ExitCode {
    framegate::cli::run()
}
