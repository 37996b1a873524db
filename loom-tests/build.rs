//! Makes `src/engine/shim.rs` swap in loom's threads, locks and thread-locals, with no RUSTFLAGS.

fn main() {
    println!("cargo::rustc-cfg=baton_loom");
    println!("cargo::rerun-if-changed=build.rs");
}
