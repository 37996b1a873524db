//! The executive's protocol, over loopback connections to servers that the target starts.
//!
//! After `>`, the input is what a client sends. After `<`, it is what a server sends.

#![no_main]

mod replies;
mod requests;
mod rules;

use baton_sim_fuzz::{fixture, in_bounded_memory, sow};

libfuzzer_sys::fuzz_target!(init: sow("protocol", seeds()), |input: &[u8]| {
    in_bounded_memory(1 << 20, input, || match input {
        [b'>', bytes @ ..] => requests::check(bytes),
        [b'<', bytes @ ..] => replies::check(bytes),
        _ => {}
    });
});

const TOKEN: &str = "sesame";

/// Each side of the fixture, a session longer than the server's buffer, and the true replies to the target's model.
fn seeds() -> [String; 4] {
    let conversation = std::fs::read_to_string(fixture("three_phase/protocol-1.txt")).unwrap();
    let side = |mark| conversation.split_inclusive('\n').filter_map(|line| line.strip_prefix(mark)).collect::<String>();
    let requests = side("> ").replacen('\n', &format!(" {TOKEN}\n"), 1);
    let long = requests.replace("ping\n", &format!("commit 5 9.{} 0\ncancel 5\n", "0".repeat(1010)).repeat(5));
    [format!(">{requests}"), format!(">{long}"), format!("<{}", side("< ")), format!("<{}", replies::true_ones())]
}
