//! The `sogmc` command.

fn main() -> std::process::ExitCode {
    sogmc::cli::main()
}
