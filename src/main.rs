fn main() -> std::process::ExitCode {
    mlcc::main()
}
