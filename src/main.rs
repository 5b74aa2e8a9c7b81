//! The `sogmc` command.

#[global_allocator]
static ALLOCATOR: sogmc::cli::Allocator = sogmc::cli::Allocator;

fn main() -> std::process::ExitCode {
    sogmc::cli::main()
}
