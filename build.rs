//! Names the two things that depend on the target. `--cfg baton_portable` turns the Linux code off, and
//! `--cfg baton_no_coroutines` the coroutines, so that the fallbacks can be tested on any machine.

fn main() {
    let cfg = |name: &str| std::env::var(format!("CARGO_CFG_{name}"));
    let windows = cfg("WINDOWS").is_ok();
    // The same targets as the dependency on corosensei in Cargo.toml.
    let ported = match cfg("TARGET_ARCH").unwrap_or_default().as_str() {
        "x86_64" | "x86" => windows || cfg("UNIX").is_ok(),
        "aarch64" | "riscv64" | "loongarch64" => cfg("UNIX").is_ok(),
        _ => false,
    };
    if ported && cfg("BATON_NO_COROUTINES").is_err() {
        println!("cargo::rustc-cfg=baton_coroutines");
    }
    if cfg("TARGET_OS").is_ok_and(|os| os == "linux") && cfg("BATON_PORTABLE").is_err() {
        println!("cargo::rustc-cfg=baton_linux");
    }
    println!("cargo::rerun-if-changed=build.rs");
}
