fn main() -> std::process::ExitCode {
    aodv_conform::run_command_line()
}
